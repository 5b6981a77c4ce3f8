"""The subtypes against each column of the sample sheet."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=(
        "associations.tsv",
        "association_counts.tsv",
        "association_quartiles.tsv",
        "patients.tsv",
        "table_1.tsv",
    ),
    figures=("associations",),
    attributes={"associations": "associations.tsv", "table_1": "table_1.tsv"},
    worksheets=(
        Worksheet(
            "Table 1",
            "table_1.tsv",
            "Each clinical column by subtype: counts with the percentage of the known values, or "
            "medians with quartiles, the missing values, and the test.",
        ),
        Worksheet(
            "Associations",
            "associations.tsv",
            "The test of each sample-sheet column against the subtypes. The effect size runs from"
            " 0 to 1.",
        ),
    ),
)
