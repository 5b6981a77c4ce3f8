"""The short gene panel. Its tables are written with the model, of which it is a part."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    figures=("panel_curve",),
    worksheets=(
        Worksheet(
            "Gene panel",
            "panel.tsv",
            "The short gene panel that reproduces the subtypes.",
        ),
    ),
)
