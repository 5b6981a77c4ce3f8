"""The output folder: one run at a time, and nothing left over from a run that was killed."""

import errno
import fcntl
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from subtyper.errors import SubtyperError
from subtyper.workflow.plan import CohortPlan
from subtyper.workflow.stages import ERROR, FIGURES, WORK

OWN = ".subtyper"
"""The folder of the lock, and of the config and the log of the latest `subtyper run`."""
LAUNCHED = "SUBTYPER_LAUNCHED"
"""Set for a Snakemake that `subtyper run` started, which holds the lock and reports for it."""

_PARTIAL = re.compile(r"\.[0-9a-f]{12}\.partial(\.\w+)?")


@contextmanager
def claim(out: Path) -> Iterator[IO[str]]:
    """Hold the output folder.

    Unlike Snakemake's lock, this one ends with its process, so a killed run needs no unlocking,
    and it also holds against a run from another working directory.
    """
    try:
        (out / OWN).mkdir(parents=True, exist_ok=True)
        lock = (out / OWN / "lock").open("a")
    except OSError as error:
        raise SubtyperError(
            f"Cannot write to {out}: {error.strerror}. Choose another folder with --out or `out`."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Any other error means a file system without locks, which must not stop every run.
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise SubtyperError(
                    f"Another run is writing to {out}, and has locked it. Wait for it to end, or "
                    "choose another folder with --out or `out`."
                ) from None
        yield lock


def tidy(plans: Iterable[CohortPlan]) -> None:
    """Remove the errors and the half-written files of earlier runs."""
    for plan in plans:
        if not plan.refusal:
            (plan.folder / WORK / ERROR).unlink(missing_ok=True)
            for folder in (plan.folder, plan.folder / WORK, plan.folder / FIGURES):
                for path in folder.glob(".*.partial*"):
                    if _PARTIAL.fullmatch(path.name):
                        path.unlink(missing_ok=True)


def check_figures(plans: Iterable[CohortPlan]) -> None:
    """Make up for what Snakemake does not see in a directory of outputs."""
    for plan in plans:
        if not plan.refusal:
            if plan.lacks_a_figure():
                plan.stamp(list(plan.stages)[-1]).unlink(missing_ok=True)
            # Snakemake copies the directory before a job updates it. The copy of a job that was
            # killed would stop every later one.
            figures = plan.folder / FIGURES
            backup = Path(".snakemake", "backups", figures.relative_to(figures.anchor))
            if backup.resolve().is_relative_to(Path(".snakemake").resolve()):
                shutil.rmtree(backup, ignore_errors=True)
