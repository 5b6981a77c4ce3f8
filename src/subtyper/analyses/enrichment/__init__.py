"""The gene sets that the markers and modules are enriched for, and the subtypes' titles."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("enrichment.tsv",),
    attributes={"enrichment": "enrichment.tsv"},
    worksheets=(
        Worksheet(
            "Gene sets",
            "enrichment.tsv",
            "The gene sets that are enriched among a subtype's higher (up) or lower (down) "
            "markers, or in a module of genes.",
        ),
    ),
)
