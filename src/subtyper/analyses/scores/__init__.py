"""Hallmark, immune and stromal scores: of each sample, by subtype, and against survival."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=("scores.tsv", "score_effects.tsv", "score_survival.tsv"),
    figures=("score_heatmap",),
    attributes={"scores": "scores.tsv"},
    worksheets=(
        Worksheet(
            "Scores",
            "scores.tsv",
            "Each sample's immune, stromal, proliferation and gene-set scores.",
        ),
        Worksheet(
            "Scores by subtype",
            "score_effects.tsv",
            "Each score in a subtype against all other samples, with the effect size in standard "
            "deviations.",
        ),
    ),
)
