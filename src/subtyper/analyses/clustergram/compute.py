"""The clustergram's two trees, and the modules of genes that rise and fall together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list

from subtyper.analyses.declaration import Findings
from subtyper.analyses.tables import wide
from subtyper.cluster import cut_tree, linkage_tree
from subtyper.genes.names import list_genes
from subtyper.matrix import standardised, take
from subtyper.subtyping import Subtyping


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


@dataclass(frozen=True)
class Modules(Findings):
    clustergram: Clustergram


def analyse(subtyping: Subtyping) -> Modules:
    cohort, settings, drawn = subtyping.cohort, subtyping.settings.describe, subtyping.drawn
    ranking = np.argsort(cohort.adata.var["variance_rank"].to_numpy())
    variable = ranking[: settings.clustergram_genes]
    gram = cluster_genes(
        take(cohort.adata.X, drawn, variable),
        cohort.symbols.iloc[variable],
        subtyping.partition.categorical[drawn],
        settings.modules or int(np.clip(subtyping.partition.k + 2, 4, 12)),
    )
    rows, columns = leaves(gram.gene_tree), leaves(gram.sample_tree)
    genes, samples = gram.genes.iloc[rows], cohort.sample_ids.to_numpy(object)[drawn[columns]]
    tables = {
        "clustergram.tsv": wide(list(genes["gene"]), samples, gram.values[np.ix_(rows, columns)]),
        "modules.tsv": cohort.with_descriptions(genes),
        "module_summary.tsv": gram.modules,
    }
    note = (
        f"Heatmaps, marker plots and gene modules use {len(drawn):,} of the {cohort.adata.n_obs:,} "
        "samples, evenly spaced along the first principal component within each subtype."
    )
    return Modules(gram, tables=tables, notes=[note] if len(drawn) < cohort.adata.n_obs else [])


def leaves(tree: np.ndarray) -> np.ndarray:
    """The order of a tree's leaves, of which there may be only one."""
    return leaves_list(tree) if len(tree) else np.zeros(1, dtype=int)


def cluster_genes(
    values: np.ndarray, symbols: pd.Series, subtypes: pd.Categorical, count: int
) -> Clustergram:
    """Ward trees over a genes x samples matrix, the genes' cut into `count` modules."""
    scores = standardised(values)
    # Euclidean distance between standardised genes is a function of their correlation.
    gene_tree = linkage_tree(scores, "ward")
    sample_tree = linkage_tree(values.T, "ward")
    order = leaves(gene_tree)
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
