"""The main axes along which samples differ by degree."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=(
        "axis_scores.tsv",
        "axis_summary.tsv",
        "axis_genes.tsv",
        "axis_enrichment.tsv",
        "axis_associations.tsv",
        "axis_survival.tsv",
    ),
    figures=("continuum",),
)
