"""The output folder: one run at a time, and no files left over from earlier runs."""

import errno
import fcntl
import re
import shutil
from pathlib import Path
from typing import IO

from subtyper.analyses import is_own_figure
from subtyper.config.settings import COMPARE
from subtyper.errors import SubtyperError
from subtyper.workflow.stages import (
    ALL_STAGES,
    FIGURES,
    GROUPS,
    MEMBERS,
    STAGES,
    VALIDATION,
    WORK,
)

OWN = ".subtyper"
"""The folder of the lock, and of the config and the log of the latest `subtyper run`."""
LAUNCHED = "SUBTYPER_LAUNCHED"
"""Set for a Snakemake that `subtyper run` started, which holds the lock and reports for it."""

_FIGURE_LIST = f"{WORK}/figures.txt"
_PARTIAL = re.compile(r"\.[0-9a-f]{12}\.partial(\.\w+)?")


def claim(out: Path) -> IO[str]:
    """Lock the output folder until the file that is returned is closed.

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
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means a file system without locks, which must not stop every run.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            lock.close()
            raise SubtyperError(
                f"Another run is writing to {out}, and has locked it. Wait for it to end, or "
                "choose another folder with --out or `out`."
            ) from None
    return lock


def remove_leftovers(folder: Path) -> None:
    """Remove what the failed or killed jobs of an earlier run left in a cohort's folder."""
    for place in (folder, folder / WORK, folder / FIGURES):
        for path in place.glob(".*.partial*"):
            if _PARTIAL.fullmatch(path.name):
                path.unlink(missing_ok=True)
    for path in folder.glob(f"{WORK}/*.error"):
        path.unlink(missing_ok=True)


def remove_backup(folder: Path) -> None:
    """Snakemake copies figures/ before a job updates it, and fails if a killed run left a copy."""
    figures = folder / FIGURES
    backup = Path(".snakemake", "backups", figures.relative_to(figures.anchor))
    if backup.resolve().is_relative_to(Path(".snakemake").resolve()):
        shutil.rmtree(backup, ignore_errors=True)


def keep_earlier_subtypes(folder: Path) -> None:
    """Older releases kept no record of their groups, against which names and merges are checked."""
    if (folder / "subtypes.tsv").exists() and not (folder / GROUPS).exists():
        (folder / WORK).mkdir(exist_ok=True)
        shutil.copyfile(folder / "subtypes.tsv", folder / WORK / "earlier_subtypes.tsv")


def remove_results(folder: Path, stage: str) -> None:
    """Remove the results of a stage, and all that were made from them. The user's files stay.

    A job does this first. Should the run then fail, or no longer include a validation cohort or a
    comparison, no old table or figure can contradict the new ones.
    """
    outdated = list(STAGES)[list(STAGES).index(stage) :] if stage in STAGES else [stage]
    for name in outdated:
        for file in ALL_STAGES[name].results:
            (folder / file).unlink(missing_ok=True)
    remove_figures(folder)
    if "select" in outdated:
        for work in folder.glob(f"{VALIDATION}/*/{WORK}"):
            remove_results(work.parent, "validate")
    if "describe" in outdated:
        for members in folder.parent.glob(f"{COMPARE}/*/{WORK}/{MEMBERS}"):
            if folder.name in members.read_text(encoding="utf-8").splitlines():
                remove_results(members.parents[1], "compare")


def remove_figures(folder: Path) -> None:
    for path in [folder / _FIGURE_LIST, *_own_figures(folder)]:
        path.unlink(missing_ok=True)


def record_figures(folder: Path) -> None:
    """Note which figures were drawn: Snakemake does not look into a directory of outputs."""
    (folder / _FIGURE_LIST).write_text("\n".join(path.name for path in _own_figures(folder)))


def lacks_a_figure(folder: Path) -> bool:
    try:
        names = (folder / _FIGURE_LIST).read_text().splitlines()
    except OSError:
        return False
    return not all((folder / FIGURES / name).exists() for name in names)


def _own_figures(folder: Path) -> list[Path]:
    return [path for path in folder.glob(f"{FIGURES}/*") if is_own_figure(path)]
