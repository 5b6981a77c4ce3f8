"""What each omics layer adds: its weight, the subtypes that it finds alone, and its markers."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("layers.tsv", "layer_subtypes.tsv", "layer_markers.tsv"),
    figures=("layer_heatmap",),
    attributes={"layers": "layers.tsv", "layer_markers": "layer_markers.tsv"},
    worksheets=(
        Worksheet(
            "Layers",
            "layers.tsv",
            "Each omics layer's weight in the search, the groups that it shows alone, and their "
            "adjusted Rand index with the subtypes.",
        ),
        Worksheet(
            "Layer markers",
            "layer_markers.tsv",
            "The features of each further layer that tell a subtype from the other samples.",
        ),
    ),
)
