"""Hallmark, immune and stromal scores: of each sample, by subtype, and against survival."""

from subtyper.analyses.declaration import Analysis

ANALYSIS = Analysis(
    tables=("scores.tsv", "score_effects.tsv", "score_survival.tsv"),
    figures=("score_heatmap",),
    attributes={"scores": "scores.tsv"},
)
