"""The subtypes in other studies: validation cohorts, and comparisons of cohorts."""

VALIDATION_FILES = (
    "subtypes.tsv",
    "validation.tsv",
    "centroid_correlations.tsv",
    "marker_expression.tsv",
    "associations.tsv",
    "association_counts.tsv",
    "association_quartiles.tsv",
    "survival.tsv",
    "survival_curves.tsv",
    "survival_adjusted.tsv",
    "patients.tsv",
    "scores.tsv",
    "score_effects.tsv",
    "score_survival.tsv",
    "signature_calls.tsv",
    "report.html",
)
COMPARISON_FILES = (
    "subtypes.tsv",
    "replication.tsv",
    "matches.tsv",
    "markers.tsv",
    "survival.tsv",
    "survival_curves.tsv",
    "panel.tsv",
    "panel_curve.tsv",
    "model.h5ad",
    "report.html",
)
