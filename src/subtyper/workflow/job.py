"""What every script shares: its log, its settings, its intermediates and its way of failing."""

import gc
import os
import pickle
import resource
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from subtyper.config.loading import paths_in
from subtyper.config.settings import COMPARE, Cohort
from subtyper.errors import SubtyperError
from subtyper.io import atomic_path
from subtyper.pipeline import DOING
from subtyper.workflow.inputs import checksums, inputs_of
from subtyper.workflow.stages import ALL_STAGES, ERROR, MEMBERS, VALIDATION, WORK, with_later


class Job:
    """A script's view of the `snakemake` object."""

    def __init__(self, snakemake: Any, stage: str) -> None:
        self.input, self.output = snakemake.input, snakemake.output
        self.wildcards, self.threads = snakemake.wildcards, snakemake.threads
        self.folder = Path(snakemake.input.stamp).parents[1]
        self.settings = _only(snakemake.params.settings)
        self.stage = stage

    @property
    def share(self) -> tuple[int, int]:
        """Which part of a split stage this is, from 0, and of how many."""
        return int(self.wildcards.part) - 1, int(self.wildcards.parts)

    def checksums(self) -> list[dict[str, str]]:
        """Of the user's files that the stage reads."""
        return checksums(inputs_of(paths_in(self.settings)))

    def remove_outdated(self) -> None:
        """Should the run stop here, no result of earlier settings or inputs may pass for new."""
        for stage in with_later(self.stage)[1:]:
            for name in ALL_STAGES[stage].results:
                (self.folder / name).unlink(missing_ok=True)
        if "select" in with_later(self.stage):
            for work in self.folder.glob(f"{VALIDATION}/*/{WORK}"):
                for name in ALL_STAGES["validate"].results:
                    (work.parent / name).unlink(missing_ok=True)
        if "describe" in with_later(self.stage):
            for members in self.folder.parent.glob(f"{COMPARE}/*/{WORK}/{MEMBERS}"):
                if self.folder.name in members.read_text(encoding="utf-8").splitlines():
                    for name in ALL_STAGES["compare"].results:
                        (members.parents[1] / name).unlink(missing_ok=True)
        for stamp in (self.folder / WORK).glob(f"{self.stage}.*.stamp"):
            if stamp.name != Path(self.input.stamp).name:
                stamp.unlink(missing_ok=True)


@contextmanager
def running(snakemake: Any, stage: str) -> Iterator[Job]:
    """Send all output to the log, and leave the cause of a failure where the run will show it."""
    log, started = Path(snakemake.log[0]), time.monotonic()
    with log.open("w") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    job = Job(snakemake, stage)
    try:
        job.remove_outdated()
        yield job
    except Exception as error:
        message = _explain(error, stage, log)
        with suppress(OSError):  # the disk may be full
            (job.folder / WORK / ERROR).write_text(message, encoding="utf-8", errors="replace")
            print(message if isinstance(error, SubtyperError) else traceback.format_exc())
        sys.exit(1)
    print(f"Done in {time.monotonic() - started:.1f} s, with at most {_peak_megabytes():,} MB.")
    gc.freeze()  # or Python would collect everything once more as it exits


def save(value: Any, path: str) -> None:
    """Store an intermediate. Its stamp ties it to the code that wrote it."""
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        pickle.dump(value, file, protocol=5)


def load(path: str) -> Any:
    try:
        with Path(path).open("rb") as file:
            return pickle.load(file)
    except (pickle.UnpicklingError, EOFError):
        raise _damaged(path) from None


def load_matrix(path: str) -> np.ndarray:
    """Map a matrix, so that a job pays only for the part that it reads."""
    try:
        return np.asarray(np.load(path, mmap_mode="r"))
    except (ValueError, EOFError):
        raise _damaged(path) from None


def _damaged(path: str) -> SubtyperError:
    return SubtyperError(f"{Path(path).absolute()} is damaged. Delete it, and run again.")


def _only(settings: dict[str, Any]) -> Cohort:
    """Settings in which any other key is an error to read, rather than silently its default."""
    cohort = Cohort.model_validate({"expression": ""} | settings)
    for key in Cohort.model_fields.keys() - settings.keys():
        del cohort.__dict__[key]
    return cohort


def _explain(error: Exception, stage: str, log: Path) -> str:
    doing = DOING[stage]
    if isinstance(error, SubtyperError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"Memory ran out while {doing}. Run again with more; finished steps are kept."
    if isinstance(error, OSError) and error.errno:
        return (
            f"A file could not be read or written while {doing}: {os.strerror(error.errno)}. "
            "Check the disk's space and permissions, and run again to resume."
        )
    return (
        f"A fault in Subtyper showed while {doing} ({type(error).__name__}: {error}). "
        f"Please report it with {log.absolute()}."
    )


def _peak_megabytes() -> int:
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return peak // (2**20 if sys.platform == "darwin" else 2**10)
