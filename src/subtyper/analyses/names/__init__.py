"""The user's names and merges: the lines that make them, and whether they still fit."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(tables=("subtype_changes.tsv",))
