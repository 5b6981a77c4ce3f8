"""The variable genes by the samples, and the modules of genes that vary together."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("modules.tsv", "module_summary.tsv"),
    matrices=("clustergram.tsv",),
    figures=("clustergram",),
)
