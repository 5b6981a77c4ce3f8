"""Each subtype in turn: its size, title, markers, gene sets and members."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("subtype_summary.tsv",),
    figures=(r"markers_[CS]\d+(\.\d+)?",),
)
