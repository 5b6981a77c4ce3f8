"""Why a job failed, in one message that says what to change.

A job writes a blank error file as it starts, and removes it when it succeeds. It puts the cause of
a failure over the blanks, which needs no free space. So a file that stays blank belongs to a job
that was killed, and one without even the blanks to a job that found the disk full.
"""

import os
import re
from pathlib import Path

from subtyper.errors import SubtyperError
from subtyper.pipeline import DOING
from subtyper.workflow.stages import WORK

RESUME = "Finished steps are kept."
BLANK = " " * 2000

_MORE_MEMORY = (
    "Give the run more memory (`ulimit -v`, or the limit of its container), or run fewer jobs at "
    "once with --cores 1. On a cluster, raise the request: -- --set-resources {rule}:mem_mb=N."
)
_DISK = (
    "The disk ran out of space while {doing}. Free some space or raise your quota, or choose "
    "another output folder."
)
# What Python, the system and the numerical libraries say when they run short, and what to raise.
_SHORTAGES = {
    r"No space left on device|Disk quota exceeded|\d+ requested and \d+ written": _DISK,
    "File too large": "A file outgrew the limit on its size while {doing}. Raise `ulimit -f`.",
    "Too many open files": "Too many files were open while {doing}. Raise `ulimit -n`.",
    "can't start new thread|pthread_create|thread.*Resource temporarily unavailable"
    "|BlockingIOError|fork: .*Resource temporarily unavailable|Thread creation failed": (
        "No more threads could be started while {doing}. Raise the limit on processes "
        "(`ulimit -u`) or on memory (`ulimit -v`), or use fewer threads with --cores 1."
    ),
    "MemoryError|Cannot allocate memory|bad_alloc|[Mm]emory allocation.* failed|out of memory"
    "|failed to map segment|cannot allocate memory": "Memory ran out while {doing}. "
    + _MORE_MEMORY,
    "SIGTERM|SIGXCPU": (
        "The job was stopped while {doing}, most likely at a time limit. Raise `ulimit -t` or, on "
        "a cluster, the request: -- --set-resources {rule}:runtime=MINUTES."
    ),
    "BrokenProcessPool|SIGKILL": (
        "The job was killed while {doing}, most likely because memory ran out. " + _MORE_MEMORY
    ),
    "KeyboardInterrupt": "The job was interrupted while {doing}. Run again to resume.",
}


def shortage(evidence: str, stage: str | None = None) -> str | None:
    """The message for the resource that ran out, if an error or a log shows one.

    Without a stage, the evidence comes from Snakemake itself.
    """
    for signs, message in _SHORTAGES.items():
        if re.search(signs, evidence):
            doing = DOING[stage] if stage else "running Snakemake"
            return f"{message.format(doing=doing, rule=stage or 'RULE')} {RESUME}"
    return None


def explain(error: BaseException, stage: str, log: Path) -> str:
    """The message for an error that ended a job."""
    # The text of a SubtyperError may quote the user's data, so only its cause is evidence.
    cause = error.__context__ if isinstance(error, SubtyperError) else error
    evidence = f"{type(cause).__name__}: {cause}"
    if isinstance(error, KeyboardInterrupt):  # OpenBLAS prints its trouble, and then interrupts
        evidence += _read(log)
    if message := shortage(evidence, stage):
        return message
    if isinstance(error, SubtyperError):
        return str(error)
    if isinstance(error, ModuleNotFoundError):
        return (
            f"The Python package {error.name} is not installed. Install Subtyper's dependencies, "
            "with `pip install .` in its repository, or run Snakemake with --sdm conda."
        )
    if isinstance(error, OSError) and error.errno:
        return (
            f"A file could not be read or written while {DOING[stage]}: "
            f"{os.strerror(error.errno)}. Check the disk and its permissions, and run again."
        )
    return (
        f"A fault in Subtyper showed while {DOING[stage]} ({evidence}). "
        f"Please report it with {log.absolute()}."
    )


def failure_in(folder: Path) -> str | None:
    """Why a job failed in a cohort's folder during the latest run, if one did."""
    for path in sorted(folder.glob(f"{WORK}/*.error")):
        if (text := _read(path)).strip():
            return text.strip()
        last_words = _read(folder / "logs" / f"{path.stem}.log")
        evidence = f"{last_words} SIGKILL" if text else "No space left on device"
        return shortage(evidence, path.name.partition(".")[0])
    return None


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
