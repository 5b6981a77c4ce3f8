"""Why this K: the evidence of the search."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=(
        "criteria_by_k.tsv",
        "k_opinions.tsv",
        "labels_by_k.tsv",
        "method_agreement.tsv",
        "convergence.tsv",
        "null_test.tsv",
    ),
    matrices=("consensus.tsv",),
    figures=("bic", "null_test", "criteria", "nesting", "consensus", "agreement", "convergence"),
)
