"""Calls of published subtypes, crossed with the cohort's."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("signature_calls.tsv",),
)
