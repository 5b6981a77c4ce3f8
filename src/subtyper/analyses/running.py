"""Running the declared analyses, and gathering their tables, warnings and report sections."""

from collections.abc import Iterator
from importlib import import_module
from types import ModuleType

import pandas as pd

from subtyper.analyses import ANALYSES
from subtyper.analyses.declaration import Findings, Point, SampleColumn, Section
from subtyper.analyses.tables import six_digits
from subtyper.subtyping import Subtyping


def findings(subtyping: Subtyping) -> dict[str, Findings]:
    """Run every analysis that has not run yet."""
    return {name: _findings_of(subtyping, name) for name in ANALYSES if ANALYSES[name].files}


def table(subtyping: Subtyping, file_name: str) -> pd.DataFrame:
    """One table as it is written. Only the analyses that it needs are run."""
    name = next(name for name, analysis in ANALYSES.items() if file_name in analysis.files)
    rows = _findings_of(subtyping, name).tables[file_name]
    return rows.copy() if file_name in ANALYSES[name].matrices else six_digits(rows)


def warnings(subtyping: Subtyping) -> list[str]:
    """All of a cohort's warnings, in the order in which they are shown."""
    later = [warning for each in findings(subtyping).values() for warning in each.warnings]
    return list(dict.fromkeys([*first_warnings(subtyping), *subtyping.warnings, *later]))


def first_warnings(subtyping: Subtyping) -> list[str]:
    """Those that can undo the whole finding. The report never folds them away."""
    return [warning for each in findings(subtyping).values() for warning in each.first_warnings]


def notes(subtyping: Subtyping) -> list[str]:
    """The approximations that the analyses made."""
    return [note for each in findings(subtyping).values() for note in each.notes]


def sections(subtyping: Subtyping) -> list[Section]:
    """The analyses' parts of the report."""
    return [section for module in _having("sections") for section in module.sections(subtyping)]


def points(subtyping: Subtyping) -> list[Point]:
    """What the analyses say on the first screen."""
    return [point for module in _having("points") for point in module.points(subtyping)]


def subtype_notes(subtyping: Subtyping) -> dict[str, list[str]]:
    """By name, the lines that stand beside each subtype's title."""
    lines: dict[str, list[str]] = {name: [] for name in subtyping.partition.names}
    for module in _having("subtype_notes"):
        for name, line in module.subtype_notes(subtyping):
            lines[name].append(line)
    return lines


def sample_columns(subtyping: Subtyping) -> list[SampleColumn]:
    """What the analyses know of each sample."""
    modules = _having("sample_columns")
    return [column for module in modules for column in module.sample_columns(subtyping)]


def methods(subtyping: Subtyping) -> tuple[str, list[str]]:
    """What the analyses did, as a paragraph for a paper, and the works that it cites."""
    text = " ".join(line for module in _having("methods") for line in module.methods(subtyping))
    works = {key: work for each in _having("REFERENCES") for key, work in each.REFERENCES.items()}
    return text, [work for key, work in works.items() if key in text]


def _findings_of(subtyping: Subtyping, name: str) -> Findings:
    return subtyping.analysis(import_module(f"subtyper.analyses.{name}.compute").analyse)


def _having(attribute: str) -> Iterator[ModuleType]:
    modules = (import_module(f"subtyper.analyses.{name}.section") for name in ANALYSES)
    return (module for module in modules if hasattr(module, attribute))
