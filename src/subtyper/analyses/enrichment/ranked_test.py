"""Gene sets whose genes crowd an end of a ranking.

Each of the top genes weighs log(list size / rank), and a set scores the sum of its genes' weights.
The p-value is that of as many random genes, discounted for the correlation within a set.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import sparse, special

from subtyper.config.sections.describe import DescribeSettings
from subtyper.genes.annotation import identify, why_unknown
from subtyper.genes.ids import are_numbers
from subtyper.genes.sets import BUNDLED, ONTOLOGY, REACTOME, GeneSets, bundled_sets, match_sets
from subtyper.significance import false_discovery_rates

COLUMNS = [
    *("group", "direction", "collection", "gene_set", "overlap", "list_size", "set_size"),
    *("background", "fold_enrichment", "p_value", "fdr", "genes"),
    *("accession", "similar_sets", "folded_into"),
]
CORRELATION = 0.005
"""Assumed between the genes of a set. CAMERA (Wu and Smyth 2012) assumes 0.01 in limma, which
loses true terms in benchmarks/enrichment.py and spares no false one."""
SHOWN_P = 0.001
"""A bundled set gets a row from this p-value, or from the FDR below."""
FDR = 0.05
MOST_FOLDED = 1000
"""Only this many of a list's best sets are compared with each other."""


def enrich(
    scores: pd.DataFrame,
    symbols: pd.Series,
    collections: Iterable[GeneSets],
    settings: DescribeSettings,
) -> pd.DataFrame:
    """The rows of enrichment.tsv: each contrast's `up` and `down` sets, best first.

    Args:
        scores: Genes x contrasts, such as fold changes or loadings; 0 where a gene is not to be
            listed. It has a row for every gene of the cohort, since those are the background.
        symbols: For the same genes, by id; empty where unknown.
        collections: Gene sets over the same genes.
        settings: The sizes of the lists and the sets.
    """
    shown = symbols.where(symbols != "", symbols.index.to_series()).to_numpy(object)
    tables = [table for sets in collections for table in _enrich(scores, shown, sets, settings)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def enrich_modules(
    genes: pd.DataFrame,
    modules: list[str],
    symbols: pd.Series,
    collections: Iterable[GeneSets],
    settings: DescribeSettings,
) -> pd.DataFrame:
    """The same for the rows of modules.tsv: a module's most typical genes weigh most."""
    scores = pd.DataFrame(0.0, symbols.index, modules)
    for module, rows in genes.groupby("module"):
        scores.loc[rows["gene"], module] = 1 + rows["correlation"].to_numpy()
    return enrich(scores, symbols, collections, settings).assign(direction="module")


def best_sets(enrichment: pd.DataFrame, group: str, count: int) -> list[dict]:
    """A subtype's or a module's best gene sets at a 5% FDR, up to `count` in each direction."""
    rows = enrichment[(enrichment["group"] == group) & (enrichment["fdr"] <= FDR)]
    rows = rows[rows["folded_into"] == ""]
    rows = rows.sort_values(["direction", "p_value"], ascending=[False, True], kind="stable")
    return rows.groupby("direction").head(count).to_dict("records")


def collections_for(
    symbols: pd.Series,
    given: Mapping[str, Mapping[str, Collection[str]]],
    annotation: bool,
    settings: DescribeSettings,
) -> tuple[list[GeneSets], list[str]]:
    """The user's collections or else the bundled ones, if a set can be tested; and warnings."""
    collections, warnings = [], []
    for name, sets in given.items():
        collections.append(match_sets(name, sets, symbols, annotation))
        if not _testable(collections[-1], settings).any():
            warnings.append(
                f"No gene set of {name} has {settings.min_set_size} to {settings.max_set_size} "
                "measured genes, so none was tested. It names genes like "
                f"{min(map(min, sets.values()))}; the cohort names them like {symbols.index[0]}. "
                "Use gene sets with the cohort's kind of id, or give gene symbols with read.genes."
            )
    if annotation and not given:
        ids = symbols.index.to_numpy(object)
        found = identify(ids, symbols.to_numpy())
        # A probe plainly needs a table of symbols, but these ids would seem to need none.
        if (found.species == "other" or are_numbers(ids)) and (why := why_unknown(ids, found)):
            warnings.append(why)
        collections += [bundled_sets(name, found) for name in (ONTOLOGY, REACTOME)]
    return [sets for sets in collections if _testable(sets, settings).any()], warnings


def _testable(sets: GeneSets, settings: DescribeSettings) -> np.ndarray:
    """Which sets have enough measured genes, and not too many."""
    return (settings.min_set_size <= sets.sizes) & (sets.sizes <= settings.max_set_size)


def _enrich(
    scores: pd.DataFrame, shown: np.ndarray, sets: GeneSets, settings: DescribeSettings
) -> Iterator[pd.DataFrame]:
    tested = np.flatnonzero(_testable(sets, settings))
    if not len(tested):
        return
    members, total = sets.members[tested].tocsc(), sets.members.shape[1]
    sizes = members.sum(axis=1)
    rows = np.flatnonzero(sets.genes >= 0)
    # The probes of a gene count once, by their mean: the best would favour genes with many.
    by_gene = scores.iloc[rows].groupby(sets.genes[rows]).mean()
    shown = shown[rows[np.unique(sets.genes[rows], return_index=True)[1]]]
    lists = {}
    for group, column in by_gene.items():
        for direction, values in (("up", column.to_numpy()), ("down", -column.to_numpy())):
            listed, weights = _top(values, settings.enrichment_genes)
            if len(listed):
                p_values = upper_tail(members[:, listed] @ weights, sizes, weights, total)
                lists[group, direction] = listed, weights, p_values
    if not lists:
        return
    # The FDR holds within each list, and over all: else one of many lists passes by chance.
    overall = false_discovery_rates(np.concatenate([p for _, _, p in lists.values()]))
    for ((group, direction), (listed, weights, p_values)), floor in zip(
        lists.items(), overall.reshape(len(lists), -1), strict=True
    ):
        fdr = np.maximum(false_discovery_rates(p_values), floor)
        hits = members[:, listed].tocsr()
        overlap = np.diff(hits.indptr)
        wanted = (p_values <= SHOWN_P) | (fdr <= FDR) if sets.name in BUNDLED else overlap > 0
        order = np.flatnonzero(wanted)[np.argsort(p_values[wanted], kind="stable")]
        names, leaders = sets.sets[tested[order]], np.arange(len(order))
        compared = order[(p_values[order] <= SHOWN_P) | (fdr[order] <= FDR)][:MOST_FOLDED]
        leaders[: len(compared)] = _fold(hits[compared], weights)
        leads = leaders == np.arange(len(order))
        similar = pd.Series(names[~leads]).groupby(leaders[~leads]).agg("; ".join)
        kept = np.flatnonzero(leads | (sets.name not in BUNDLED))
        at, genes = order[kept], shown[listed]
        if len(at):
            yield pd.DataFrame(
                {
                    "group": group,
                    "direction": direction,
                    "collection": sets.name,
                    "gene_set": names[kept],
                    "overlap": overlap[at],
                    "list_size": len(listed),
                    "set_size": sizes[at],
                    "background": total,
                    "fold_enrichment": overlap[at] / len(listed) / (sizes[at] / total),
                    "p_value": p_values[at],
                    "fdr": fdr[at],
                    "genes": [
                        ", ".join(genes[hits.indices[hits.indptr[row] : hits.indptr[row + 1]]])
                        for row in at
                    ],
                    "accession": sets.accessions[tested[at]],
                    "similar_sets": similar.reindex(kept, fill_value="").to_numpy(object),
                    "folded_into": np.where(leads, "", names[leaders])[kept],
                }
            )


def _top(values: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The highest positive values' places and weights. Ties share a rank, and are in or out."""
    listed = np.flatnonzero(values > 0)
    listed = listed[np.argsort(-values[listed], kind="stable")]
    falling = -values[listed]
    ranks = (np.searchsorted(falling, falling) + np.searchsorted(falling, falling, "right")) / 2
    listed, ranks = listed[ranks < most], ranks[ranks < most]
    return listed, np.log(len(listed) / ranks)


def upper_tail(sums: np.ndarray, sizes: np.ndarray, weights: np.ndarray, total: int) -> np.ndarray:
    """The chance that `sizes` of `total` genes weigh `sums` or more; genes not listed weigh 0.

    The weights are too skewed for a normal approximation, so this uses the saddlepoint's r*.
    """
    # The tilts that take a gene's mean weight from its own up to the highest weight.
    tilts = np.append(0, np.geomspace(0.01, 30, 100) / weights[0] * 3)
    tilted = np.exp(tilts[:, None] * (weights - weights[0]))
    mass = tilted.sum(axis=1) + (total - len(weights)) * np.exp(-tilts * weights[0])
    mean = (tilted * weights).sum(axis=1) / mass
    spread = np.sqrt(np.maximum((tilted * weights**2).sum(axis=1) / mass - mean**2, 0))
    rate = np.maximum(tilts * (mean - weights[0]) - np.log(mass / total), 1e-300)
    root, observed = np.sqrt(2 * rate), sums / sizes
    # Genes are drawn without replacement, and vary together.
    effective_size = sizes / np.maximum(1 - sizes / total, 1e-9) / (1 + (sizes - 1) * CORRELATION)
    r = np.interp(observed, mean, root) * np.sqrt(effective_size)
    skew = np.interp(observed, mean[1:], np.maximum(tilts * spread / root, 0.3)[1:])
    z = r + np.log(skew) / np.maximum(r, 1)
    # The top weights are far apart, which a smooth curve misses: one gene may reach the sum alone.
    alone = 1 - (1 - np.searchsorted(-weights, -sums * (1 - 1e-9), "right") / total) ** sizes
    return np.where(observed > mean[0] * (1 + 1e-9), np.maximum(special.ndtr(-z), alone), 1.0)


def _fold(hits: sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    """For sets from best to worst: the first unfolded set that has half its weight, or itself."""
    shared = (hits.multiply(weights) @ hits.T.astype(float)).toarray()
    covers = shared >= shared.diagonal() / 2
    leaders = np.full(len(shared), -1)
    for row in range(len(shared)):
        if leaders[row] < 0:
            leaders[covers[row] & (leaders < 0)] = row
    return leaders
