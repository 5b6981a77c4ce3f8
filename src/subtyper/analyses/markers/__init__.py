"""The genes that tell each subtype from all other samples."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("markers.tsv",),
    matrices=("marker_expression.tsv",),
    figures=("marker_heatmap",),
    attributes={"markers": "markers.tsv"},
    worksheets=(
        Worksheet(
            "Markers",
            "markers.tsv",
            "Each subtype's strongest markers against all other samples, up to 500 in each "
            "direction. The effect size is in standard deviations, and the p-value is from a "
            "moderated t test. It is optimistic where the same data defined the subtypes.",
        ),
    ),
)
