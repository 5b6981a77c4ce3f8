"""Whether a gap or a gradient lies between neighbouring subtypes."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("boundaries.tsv", "boundary_scores.tsv"),
    figures=("boundaries",),
    attributes={"boundaries": "boundaries.tsv"},
)
