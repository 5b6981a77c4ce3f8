"""Survival by subtype."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("survival.tsv", "survival_curves.tsv", "survival_adjusted.tsv"),
    figures=(r"survival_\d+",),
    attributes={"survival": "survival.tsv"},
)
