"""Each subtype in turn: its size, title, markers, gene sets and members."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("subtype_summary.tsv",),
    figures=(r"markers_[CS]\d+(\.\d+)?",),
    worksheets=(
        Worksheet(
            "Subtypes",
            "subtype_summary.tsv",
            "A row per subtype: its size, its stability under resampling (mean Jaccard index), "
            "its numbers of markers, its top genes and its title.",
        ),
    ),
)
