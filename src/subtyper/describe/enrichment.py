"""Gene sets that hold more of a gene list than chance would put there."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse, special

from subtyper.config.settings import DescribeSettings
from subtyper.describe.significance import false_discovery_rates
from subtyper.genes.ids import match_key
from subtyper.genes.names import naming_schemes

COLUMNS = [
    *("group", "direction", "collection", "gene_set", "overlap", "list_size", "set_size"),
    *("background", "fold_enrichment", "p_value", "fdr", "genes"),
]


def enrich(
    lists: Mapping[tuple[str, str], Sequence[str]],
    collection: str,
    gene_sets: Mapping[str, Collection[str]],
    symbols: pd.Series,
    settings: DescribeSettings,
) -> tuple[pd.DataFrame, list[str]]:
    """Hypergeometric tests of each (group, direction) list of gene ids, and any warning.

    The background is the measured genes; the probes of one gene count once. The FDR covers every
    set tested for a list, though sets that share no gene with it get no row.
    """
    keyed = {name: {match_key(gene) for gene in genes} for name, genes in gene_sets.items()}
    known = set().union(*keyed.values())
    keys = max(naming_schemes(symbols), key=lambda scheme: len(known.intersection(scheme)))
    background = pd.Index(keys.unique())
    measured = {gene: position for position, gene in enumerate(background)}
    members = {
        name: [measured[gene] for gene in genes if gene in measured]
        for name, genes in keyed.items()
    }
    smallest, largest = settings.min_set_size, settings.max_set_size
    tested = {name: genes for name, genes in members.items() if smallest <= len(genes) <= largest}
    if not tested:
        example = min(known, default="nothing")
        return pd.DataFrame(columns=COLUMNS), [
            f"No gene set of {collection} has {smallest} to {largest} measured genes, so none was "
            f"tested. It names genes like {example}; the cohort names them like {keys.iloc[0]}. "
            "Use gene sets with the cohort's kind of id, or give gene symbols with read.genes."
        ]
    sizes = np.array([len(genes) for genes in tested.values()])
    incidence = sparse.csr_array(
        (
            np.ones(sizes.sum(), dtype=bool),
            np.concatenate([*tested.values()]),
            [0, *sizes.cumsum()],
        ),
        shape=(len(tested), len(background)),
    ).tocsc()
    names = np.array(list(tested), dtype=object)
    shown = symbols.where(symbols != "", symbols.index.to_series())
    tables = []
    for (group, direction), ids in lists.items():
        listed = keys[list(ids)].drop_duplicates()
        hits = incidence[:, background.get_indexer(listed)].tocsr()
        hits.sort_indices()
        overlap = np.diff(hits.indptr)
        if not overlap.any():
            continue
        p_values = upper_tail(overlap, len(background), sizes, len(listed))
        genes = shown[listed.index].to_numpy()[hits.indices]
        table = pd.DataFrame(
            {
                "gene_set": names,
                "overlap": overlap,
                "set_size": sizes,
                "fold_enrichment": overlap / len(listed) / (sizes / len(background)),
                "p_value": p_values,
                "fdr": false_discovery_rates(p_values),
                "genes": [", ".join(part) for part in np.split(genes, hits.indptr[1:-1])],
            }
        ).assign(group=group, direction=direction, collection=collection)
        table = table.assign(list_size=len(listed), background=len(background))
        tables.append(table[overlap > 0].sort_values("p_value", kind="stable")[COLUMNS])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS), []


def upper_tail(overlap: np.ndarray, total: int, sizes: np.ndarray, drawn: int) -> np.ndarray:
    """P(at least `overlap`). One table per set size is far faster than scipy's sum per set."""
    distinct, position = np.unique(sizes, return_inverse=True)
    counts = np.arange(drawn + 1)
    log_chances = (
        _log_choose(distinct[:, None], counts)
        + _log_choose(total - distinct[:, None], drawn - counts)
        - _log_choose(np.array(total), np.array(drawn))
    )
    tails = np.cumsum(np.exp(log_chances)[:, ::-1], axis=1)[:, ::-1]
    return np.minimum(tails[position, overlap], 1)


def _log_choose(n: np.ndarray, r: np.ndarray) -> np.ndarray:
    # gammaln is infinite at zero and below, which gives impossible counts no chance.
    return (
        special.gammaln(n + 1) - special.gammaln(r + 1) - special.gammaln(np.maximum(n - r + 1, 0))
    )
