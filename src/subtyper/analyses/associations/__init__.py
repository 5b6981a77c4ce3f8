"""The subtypes against each column of the sample sheet."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=(
        "associations.tsv",
        "association_counts.tsv",
        "association_quartiles.tsv",
        "patients.tsv",
    ),
    figures=("associations",),
    attributes={"associations": "associations.tsv"},
)
