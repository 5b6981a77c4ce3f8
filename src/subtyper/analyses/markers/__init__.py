"""The genes that tell each subtype from all other samples."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("markers.tsv",),
    matrices=("marker_expression.tsv",),
    figures=("marker_heatmap",),
    attributes={"markers": "markers.tsv"},
)
