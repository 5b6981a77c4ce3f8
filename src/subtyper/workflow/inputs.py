"""The user's files: which a stage reads, and how to tell that one has changed."""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from subtyper.config.loading import paths_in
from subtyper.config.settings import Cohort
from subtyper.errors import SubtyperError
from subtyper.io import input_files
from subtyper.io.alterations.study import alteration_files
from subtyper.workflow.stages import Stage

# Every start of Snakemake, on a cluster every job, reads this much to look for changes.
HASHED_BYTES = 32 << 20
_ALTERATIONS = ("mutations", "copy_number", "alterations.sequenced")


class Input(NamedTuple):
    role: str
    """The dotted key that names the file or its folder."""
    path: Path


def paths_of(cohort: Cohort, stage: Stage) -> list[Input]:
    """The files and folders that a stage reads, as the settings name them."""
    keys = tuple(f"{key}." for key in stage.files)
    return [Input(role, path) for role, path in paths_in(cohort) if f"{role}.".startswith(keys)]


def inputs_of(cohort: Cohort, stage: Stage) -> list[Input]:
    """The same, with each folder replaced by those of its files that are read."""
    inputs = [
        Input(role, file)
        for role, path in paths_of(cohort, stage)
        if role not in _ALTERATIONS
        for file in (input_files(path) if _is_matrix(role) and path.is_dir() else [path])
    ]
    if "mutations" in stage.files:  # a cBioPortal study brings files that no setting names
        mutations = alteration_files(cohort.model_copy(update={"copy_number": []}))
        for file in alteration_files(cohort):
            inputs.append(Input("mutations" if file in mutations else "copy_number", file))
    return inputs


def check_readable(role: str, path: Path) -> None:
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise SubtyperError(f"{path}, given as `{role}`, does not exist. Check the path.")
    if not os.access(path, os.R_OK):
        raise SubtyperError(f"{path}, given as `{role}`, cannot be read. Check its permissions.")
    if not (path.is_file() or (path.is_dir() and (_is_matrix(role) or role in _ALTERATIONS[:2]))):
        kind = "a folder" if path.is_dir() else "a pipe or a device"
        raise SubtyperError(f"{path}, given as `{role}`, is {kind}. Give a file.")


def fingerprint(inputs: list[Input]) -> list[Any]:
    """What changes whenever a file does, even if it keeps its size and its date."""
    states = [(str(path.absolute()), path.stat()) for _, path in inputs]
    # No ordinary tool can set the time of the last change of status.
    marks = [(path, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in states]
    if sum(state.st_size for _, state in states) > HASHED_BYTES:
        return marks
    return [(mark[0], _remembered_sha256(*mark)) for mark in marks]


def checksums(inputs: Iterable[Input]) -> list[dict[str, str]]:
    """The entries of `inputs` in `summary.json`."""
    return [{"role": role, "path": str(path), "sha256": _sha256(path)} for role, path in inputs]


def _is_matrix(role: str) -> bool:
    return role.endswith("expression") or role.startswith("layers.")


@cache
def _remembered_sha256(path: str, *_state: int) -> str:
    return _sha256(Path(path))


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
