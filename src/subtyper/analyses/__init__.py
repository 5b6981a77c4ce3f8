"""What describes a partition. Each analysis is one folder, and is listed here once.

docs/contributing.md shows how to add one. Planning a workflow reads this list, so the folders'
`__init__.py` must not import numpy.
"""

import re
from importlib import import_module
from pathlib import Path

from subtyper.analyses.declaration import Analysis

_IN_REPORT_ORDER = (
    "clustergram",
    "markers",
    "subtypes",
    "enrichment",
    "lookup",
    "scores",
    "alterations",
    "layers",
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
PDF_CREATOR = "Subtyper report"


def is_own_figure(path: Path) -> bool:
    """Whether an analysis may have written this file of `figures/`. Others are the user's."""
    patterns = (pattern for each in ANALYSES.values() for pattern in each.figures)
    if not any(re.fullmatch(pattern, path.stem) for pattern in patterns):
        return False
    if path.suffix == ".pdf":  # users save PDFs of their own there, under the same names
        return path.is_file() and f"({PDF_CREATOR})".encode() in path.read_bytes()
    return path.suffix in (".png", ".svg")
