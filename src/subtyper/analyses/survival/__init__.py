"""Survival by subtype."""

from subtyper.analyses.declaration import Analysis, Worksheet

ANALYSIS = Analysis(
    tables=(
        "survival.tsv",
        "survival_curves.tsv",
        "survival_adjusted.tsv",
        "survival_pairs.tsv",
        "survival_at_times.tsv",
    ),
    figures=(r"survival_\d+", r"forest_\d+"),
    attributes={"survival": "survival.tsv", "survival_pairs": "survival_pairs.tsv"},
    worksheets=(
        Worksheet(
            "Survival",
            "survival.tsv",
            "A row per endpoint and subtype: events, the median with its 95% interval, the "
            "unadjusted hazard ratio, the log-rank test, the restricted mean up to the horizon, "
            "the concordance index, and the test of proportional hazards.",
        ),
        Worksheet(
            "Survival at times",
            "survival_at_times.tsv",
            "Kaplan-Meier estimates with 95% intervals. They are empty beyond a subtype's follow-"
            "up.",
        ),
        Worksheet(
            "Survival pairs",
            "survival_pairs.tsv",
            "The log-rank test of each pair of subtypes. The FDR is over the pairs of one "
            "endpoint.",
        ),
        Worksheet(
            "Adjusted Cox model",
            "survival_adjusted.tsv",
            "A row per term of the Cox model with covariates. subtype_p tests whether the "
            "subtypes add to the covariates.",
        ),
    ),
)
