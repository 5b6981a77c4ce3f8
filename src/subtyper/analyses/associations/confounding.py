"""Warnings that the subtypes follow something other than the disease."""

import pandas as pd

from subtyper.analyses.markers.contrasts import top_markers
from subtyper.genes.names import display_names
from subtyper.genes.sex import sex_markers

PARTLY, MOSTLY = 0.5, 0.7
"""Effect sizes. Their squares are about a quarter and a half of the variation."""

_ADVICE = {
    "batch": "They may be technical. If the batches hold similar patients, name the column in "
    "preprocess.batch and run again.",
    "library size": "They may reflect sequencing depth or sample quality.",
    "sample quality": "They may be technical. To remove a measure of quality, name the column in "
    "preprocess.adjust and run again.",
    "sex": "Unless the disease differs by sex, keep the genes of the sex chromosomes from being "
    "clustered: leave preprocess.cluster_sex_genes off, give the symbols of probes in read.genes, "
    "or list the genes in preprocess.exclude_genes.",
}


def confounders(tests: pd.DataFrame) -> pd.DataFrame:
    """The rows of associations.tsv for a technical column or sex that the subtypes follow."""
    # Among hundreds of columns, the floor of a permutation test keeps its FDR high.
    sure = (tests["fdr"] <= 0.05) | (tests["p_value"] <= 0.005)
    return tests[sure & (tests["effect_size"] >= PARTLY) & tests["role"].isin(list(_ADVICE))]


def confounding_warnings(tests: pd.DataFrame, markers: pd.DataFrame) -> list[str]:
    """At most one warning for each kind of technical column, and for sex."""
    strong, classes = confounders(tests), tests[tests["role"] == "known class"]
    warnings = []
    # The first screen shows only the first warnings, and depth is the least expected cause.
    by_role = sorted(strong.groupby("role", sort=False), key=lambda each: each[0] != "library size")
    for role, rows in by_role:
        effect = rows["effect_size"].max()
        named = [f"{name}, " for name in rows["column"][:1] if name.lower() != role]
        others = f"; also {', '.join(rows['column'][1:4])}" if len(rows) > 1 else ""
        closer = classes["column"][classes["effect_size"] > effect]
        advice = _ADVICE[role]
        if len(closer):
            advice = (
                f"They follow {closer.iloc[0]} more closely, but where the two overlap, their "
                "effects cannot be told apart."
            )
        warnings.append(
            f"The subtypes {'mostly' if effect >= MOSTLY else 'partly'} follow {role} "
            f"({''.join(named)}effect size {effect:.2f}{others}). {advice}"
        )
    if "sex" not in set(strong["role"]):
        warnings += _marked_by_sex(markers)
    return warnings


def _marked_by_sex(markers: pd.DataFrame) -> list[str]:
    """The markers give sex away even when the sample sheet does not record it."""
    for subtype, top in top_markers(markers, 5).groupby("subtype", sort=False):
        is_sex_gene = sex_markers(top["gene"].to_numpy(), top["symbol"].to_numpy()) != 0
        found = display_names(top)[is_sex_gene].unique()
        if len(found) >= 3:
            return [
                f"The top markers of {subtype} are genes of the sex chromosomes "
                f"({', '.join(found[:4])}), so it may follow sex. {_ADVICE['sex']}"
            ]
    return []
