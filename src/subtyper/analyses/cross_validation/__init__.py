"""How well expression tells given classes apart. It stands in place of "Why this K"."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("cross_validation.tsv", "confusion.tsv", "recall.tsv"),
    figures=("confusion",),
    attributes={"cross_validation": "cross_validation.tsv"},
    worksheets=(
        Worksheet(
            "Held-out calls",
            "cross_validation.tsv",
            "Each sample's given class, and its call by a model that had not seen its patient.",
        ),
        Worksheet("Recall", "recall.tsv", "Each class's recall and precision in cross-validation."),
    ),
)
