"""Calls of published subtypes, crossed with the cohort's."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("signature_calls.tsv",),
    worksheets=(
        Worksheet(
            "Published subtypes",
            "signature_calls.tsv",
            "Each sample's class in each published scheme.",
        ),
    ),
)
