"""Warnings that the subtypes follow something other than the disease."""

import pandas as pd

from subtyper.describe.genes import display_names, naming_schemes
from subtyper.describe.markers import top_markers

PARTLY, MOSTLY = 0.5, 0.7
"""Effect sizes. Their squares are about a quarter and a half of the variation."""

_ADVICE = {
    "batch": "They may be technical. If the batches hold alike patients, correct for batch and "
    "run again.",
    "library size": "They may reflect sequencing depth or sample quality.",
    "sex": "Unless the disease differs by sex, leave out the genes of the sex chromosomes and run "
    "again.",
}
_SEX_GENES = {
    "XIST": "ENSG00000229807",
    "RPS4Y1": "ENSG00000129824",
    "DDX3Y": "ENSG00000067048",
    "KDM5D": "ENSG00000012817",
    "EIF1AY": "ENSG00000198692",
    "UTY": "ENSG00000183878",
    "USP9Y": "ENSG00000114374",
    "ZFY": "ENSG00000067646",
}


def confounding_warnings(tests: pd.DataFrame, markers: pd.DataFrame) -> list[str]:
    """At most one warning each for batch, library size and sex."""
    strong = tests[(tests["fdr"] <= 0.05) & (tests["effect_size"] >= PARTLY)]
    warnings = []
    for role, advice in _ADVICE.items():
        rows = strong[strong["role"] == role]
        if len(rows):
            extent = "mostly" if rows["effect_size"].max() >= MOSTLY else "partly"
            named = ", ".join(
                f"{row.column}, effect size {row.effect_size:.2f}" for row in rows[:1].itertuples()
            )
            others = f"; also {', '.join(rows['column'][1:4])}" if len(rows) > 1 else ""
            warnings.append(f"The subtypes {extent} follow {role} ({named}{others}). {advice}")
    if "sex" not in set(strong["role"]):
        warnings += _marked_by_sex(markers)
    return warnings


def _marked_by_sex(markers: pd.DataFrame) -> list[str]:
    """The markers give sex away even when the sample sheet does not record it."""
    names = {*_SEX_GENES, *_SEX_GENES.values()}
    for subtype, top in top_markers(markers, 5).groupby("subtype", sort=False):
        schemes = naming_schemes(top.set_index("gene")["symbol"])
        is_sex_gene = [bool(names.intersection(keys)) for keys in zip(*schemes, strict=True)]
        found = display_names(top)[is_sex_gene].unique()
        if len(found) >= 3:
            return [
                f"The top markers of {subtype} are genes of the sex chromosomes "
                f"({', '.join(found[:4])}), so it may follow sex. {_ADVICE['sex']}"
            ]
    return []
