"""The samples one by one: their principal components, quality and flags."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("embedding.tsv", "variance_explained.tsv", "sample_qc.tsv", "preprocessing.tsv"),
    figures=("pca",),
)
