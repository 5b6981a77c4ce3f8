"""The gene sets that the markers and modules are enriched for, and the subtypes' titles."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("enrichment.tsv",),
    attributes={"enrichment": "enrichment.tsv"},
)
