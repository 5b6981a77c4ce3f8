"""A few words that say what a subtype, a split or an axis is."""

import pandas as pd

from subtyper.genes.ids import is_opaque, is_placeholder

STRONG_FDR = 0.01
TOP_GENES, LEADING_GENES = 20, 3
"""A term names a group only if it holds two of its top genes, and one of the leading ones. Many
genes that are each a little higher make a term significant, but say little of what the group is."""
OWN_SHARE = 0.75
"""A gene names no group whose score is below this share of another's: it is that one's marker."""


def titles(scores: pd.DataFrame, names: pd.Series, enrichment: pd.DataFrame) -> dict[str, str]:
    """For each contrast: "term (GENE, GENE)" if the evidence is strong, and else genes alone.

    Args:
        scores: Genes x contrasts, as `enrich` takes them. Give groups that are siblings together.
        names: For the same genes, the symbol or whatever else to show.
        enrichment: What `enrich` made of the scores.

    Returns:
        By contrast. One that has only lower genes gets "low GENE, ...", and one with none "".
    """
    strong = enrichment[
        (enrichment["fdr"] <= STRONG_FDR)
        & (enrichment["direction"] == "up")
        & (enrichment["folded_into"] == "")
    ].sort_values("p_value", kind="stable")
    found, highest = {}, scores.max(axis=1)
    for group, column in scores.items():
        high = _top_names(column[column >= OWN_SHARE * highest], names)
        low = _top_names(-column, names)
        terms = strong[strong["group"] == group]
        apt = [
            term
            for term, genes in zip(terms["gene_set"], terms["genes"].str.split(", "), strict=True)
            if len({*high} & {*genes}) >= 2 and {*_telling(high)} & {*genes}
        ]
        if apt:
            found[group] = f"{apt[0]} ({', '.join(_telling(high)[:2])})"
        else:
            found[group] = "low " * (bool(low) and not high) + ", ".join(_telling(high or low))
    return found


def _top_names(values: pd.Series, names: pd.Series) -> list[str]:
    top = values[values > 0].sort_values(ascending=False, kind="stable").index[: 5 * TOP_GENES]
    return list(names[top].unique()[:TOP_GENES])


def _telling(names: list[str]) -> list[str]:
    """The first few, those that a reader may know before mere codes."""
    ranked = sorted(names, key=lambda name: (is_opaque(name) or " " in name, is_placeholder(name)))
    return ranked[:LEADING_GENES]
