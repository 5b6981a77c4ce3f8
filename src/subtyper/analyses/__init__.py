"""What describes a partition. Each analysis is one folder, and is listed here once.

docs/contributing.md shows how to add one. Planning a workflow reads this list, so the folders'
`__init__.py` must not import numpy.
"""

import re
from importlib import import_module

from subtyper.analyses.declaration import Analysis

_IN_REPORT_ORDER = (
    "clustergram",
    "markers",
    "subtypes",
    "enrichment",
    "lookup",
    "scores",
    "signatures",
    "survival",
    "associations",
    "cross_validation",
    "panel",
    "names",
    # The evidence, which is folded.
    "boundaries",
    "continuum",
    "levels",
    "choice",
    "samples",
)

ANALYSES: dict[str, Analysis] = {
    name: import_module(f"{__name__}.{name}").ANALYSIS for name in _IN_REPORT_ORDER
}
TABLES = tuple(table for analysis in ANALYSES.values() for table in analysis.files)
"""The files that the analyses write into a cohort's folder."""


def is_own_figure(file_name: str) -> bool:
    """Whether an analysis may have written this file of `figures/`. Others are the user's."""
    stem, _, suffix = file_name.rpartition(".")
    return suffix in ("png", "svg", "pdf") and any(
        re.fullmatch(pattern, stem) for each in ANALYSES.values() for pattern in each.figures
    )
