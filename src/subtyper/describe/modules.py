"""The clustergram's two trees, and the modules of genes that rise and fall together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list

from subtyper.cluster import cut_tree, linkage_tree
from subtyper.genes.names import list_genes
from subtyper.matrix import standardised


@dataclass(frozen=True)
class Clustergram:
    values: np.ndarray
    """Genes x drawn samples, in standard deviations from each gene's mean."""
    gene_tree: np.ndarray
    sample_tree: np.ndarray
    genes: pd.DataFrame
    """A row per row of `values`: gene, symbol, module, and correlation with the module's mean."""
    modules: pd.DataFrame
    """A row per module, from the top: module, n_genes, top_genes, and each subtype's mean."""


def cluster_genes(
    values: np.ndarray, symbols: pd.Series, subtypes: pd.Categorical, count: int
) -> Clustergram:
    """Ward trees over a genes x samples matrix, the genes' cut into `count` modules."""
    scores = standardised(values)
    # Euclidean distance between standardised genes is a function of their correlation.
    gene_tree = linkage_tree(scores, "ward")
    sample_tree = linkage_tree(values.T, "ward")
    order = leaves_list(gene_tree) if len(gene_tree) else np.zeros(1, dtype=int)
    codes = np.empty(len(values), dtype=int)
    codes[order] = pd.factorize(cut_tree(gene_tree, min(count, len(values)))[order])[0]
    profiles = np.array([scores[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
    names = np.array([f"M{code + 1}" for code in range(len(profiles))], dtype=object)
    genes = pd.DataFrame(
        {
            "gene": symbols.index,
            "symbol": symbols.to_numpy(),
            "module": names[codes],
            "correlation": (scores * standardised(profiles)[codes]).mean(axis=1),
        }
    )
    central = genes.sort_values("correlation", ascending=False, kind="stable")
    top = list_genes(central, "module", 8)
    means = pd.DataFrame(profiles.T).groupby(subtypes, observed=True).mean().T
    modules = pd.DataFrame(
        {"module": names, "n_genes": np.bincount(codes), "top_genes": top[names].to_numpy()}
        | {f"mean_{subtype}": column.to_numpy() for subtype, column in means.items()}
    )
    return Clustergram(scores, gene_tree, sample_tree, genes, modules)
