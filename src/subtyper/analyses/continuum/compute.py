"""The main axes along which samples differ by degree, with their genes and clinical relations.

They are the principal components of what is left once each distinct group's mean is removed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from subtyper.analyses.declaration import Findings
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.enrichment.collections import Genes
from subtyper.clinical import relate_scores
from subtyper.genes.names import list_genes
from subtyper.matrix import blocks, group_sums, standardised, take
from subtyper.preprocess.embedding import NEGLIGIBLE
from subtyper.significance import false_discovery_rates
from subtyper.subtyping import Subtyping
from subtyper.threads import serial_blas

AXES = 3
DRAWN_GENES = 7
"""Of each end of an axis."""
SUMMARY_COLUMNS = ["axis", "share", "high_end", "low_end", "genes_up", "genes_down"]


@dataclass(frozen=True)
class Continuum(Findings):
    """Where gaps part all subtypes there is no axis, and no table has a row."""

    scores: pd.DataFrame
    """Samples x axes, in standard deviations from the mean of the sample's distinct group."""
    summary: pd.DataFrame
    """A row per axis: its share of the variable genes' variance, and a title for each end."""
    genes: pd.DataFrame
    """The genes that follow each axis, by falling slope."""
    gene_sets: pd.DataFrame
    associations: pd.DataFrame
    survival: pd.DataFrame
    heatmaps: dict[str, pd.DataFrame]
    """By axis: its top genes by name x the drawn samples by position, in the order of the axis."""


@serial_blas()
def analyse(subtyping: Subtyping) -> Continuum:
    cohort, partition, drawn = subtyping.cohort, subtyping.partition, subtyping.drawn
    adata, genes = cohort.adata, subtyping.analysis(enrichment.analyse).genes
    groups, usual = partition.distinct[partition.labels], ~partition.outlier
    is_continuous = partition.k == 1 or partition.n_distinct < partition.k
    scores, variances = main_axes(cohort.components, groups, usual, AXES if is_continuous else 0)
    names = [f"A{number + 1}" for number in range(len(variances))]
    slopes, correlations, p_values = regress_genes(adata.X, scores, groups, usual)
    # An axis has no sign of its own, so its high end is the one with the stronger genes.
    signs = np.where((slopes**3).sum(axis=0) < 0, -1, 1)
    scores, slopes, correlations = scores * signs, slopes * signs, correlations * signs

    table = _following(names, slopes, correlations, p_values, genes)
    ends = {name: _ends(table[table["axis"] == name]) for name in names}
    ranking = pd.DataFrame(0.0, genes.symbols.index, names)
    for name, rows in table.groupby("axis"):
        ranking.loc[rows["gene"], name] = rows["slope"].to_numpy()
    enriched = genes.enrich(ranking)
    titles = genes.axis_titles(scores, slopes, correlations, ranking, enriched)
    total = cohort.components[usual, 0].var() / cohort.embedding.variance_explained[0]
    summary = [
        (name, variance / total, *titles[name], *map(_top, ends[name]))
        for name, variance in zip(names, variances, strict=True)
    ]

    heatmaps = {}
    for place, (name, (up, down)) in enumerate(ends.items()):
        shown = [*up["gene"][:DRAWN_GENES], *down["gene"][:DRAWN_GENES][::-1]]
        order = drawn[np.argsort(scores[drawn, place], kind="stable")]
        values = take(adata.X, order, adata.var_names.get_indexer(shown))
        centred = _within(values.T, groups[order], usual[order]).T
        heatmaps[name] = pd.DataFrame(standardised(centred), list(genes.names[shown]), order)
    by_sample = pd.DataFrame(scores, cohort.sample_ids, names)
    associations, survival = relate_scores(
        subtyping.sheet, by_sample, genes.settings, cohort.library_size, cohort.samples
    )
    axes = pd.DataFrame(summary, columns=SUMMARY_COLUMNS)
    tables = {
        "axis_scores.tsv": (by_sample if names else by_sample[:0]).reset_index(),
        "axis_summary.tsv": axes,
        "axis_genes.tsv": table,
        "axis_enrichment.tsv": enriched.rename(columns={"group": "axis"}),
        "axis_associations.tsv": associations,
        "axis_survival.tsv": survival,
    }
    return Continuum(
        by_sample, axes, table, enriched, associations, survival, heatmaps, tables=tables
    )


def _following(
    names: list[str],
    slopes: np.ndarray,
    correlations: np.ndarray,
    p_values: np.ndarray,
    genes: Genes,
) -> pd.DataFrame:
    """The rows of axis_genes.tsv, from what `regress_genes` gives."""
    limits, fdr = genes.settings, np.empty(p_values.shape)
    for place, column in enumerate(p_values.T):
        fdr[:, place] = false_discovery_rates(column)
    # As large as the correlation of a marker with membership of one of two equal subtypes.
    least = limits.marker_effect / np.hypot(limits.marker_effect, 2)
    follows = (fdr <= limits.marker_fdr) & (np.abs(correlations) >= least) & (slopes != 0)
    gene, axis = np.nonzero(follows)
    table = pd.DataFrame(
        {
            "axis": np.array(names, object)[axis],
            "gene": genes.symbols.index[gene],
            "symbol": genes.symbols.to_numpy()[gene],
            "direction": np.where(slopes[follows] > 0, "up", "down"),
            "slope": slopes[follows],
            "correlation": correlations[follows],
            "p_value": p_values[follows],
            "fdr": fdr[follows],
        }
    )
    return table.iloc[np.lexsort((-slopes[follows], axis))].reset_index(drop=True)


def main_axes(
    components: np.ndarray, groups: np.ndarray, usual: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's standardised scores, and the axes' variances. Only `usual` samples set them."""
    residuals = _within(components, groups, usual)
    variances, vectors = np.linalg.eigh(residuals[usual].T @ residuals[usual] / usual.sum())
    count = min(most, int((variances > NEGLIGIBLE * components.var(axis=0).max()).sum()))
    variances, vectors = variances[::-1][:count], vectors[:, ::-1][:, :count]
    return residuals @ vectors / np.sqrt(variances), variances


def _within(values: np.ndarray, groups: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Rows less the mean of their group's usual rows."""
    residuals = values.astype(float)
    for group in np.unique(groups):
        members = groups == group
        residuals[members] -= residuals[members & usual if usual[members].any() else members].mean(
            axis=0
        )
    return residuals


def regress_genes(
    x: np.ndarray, scores: np.ndarray, groups: np.ndarray, usual: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Genes x axes: the slope on each score of `main_axes`, the correlation, and its p-value.

    All are within the groups, and over the usual samples.
    """
    products = np.zeros((x.shape[1], scores.shape[1]))
    if not products.size:
        return products, products, products
    present, codes = np.unique(groups[usual], return_inverse=True)
    apart = np.full(len(groups), len(present))
    apart[usual] = codes
    sums, squares = (each[:-1] for each in group_sums(x, apart, len(present) + 1))
    scatter = (squares - sums**2 / np.bincount(codes)[:, None]).sum(axis=0)
    for rows in blocks(*x.shape):
        products += x[rows].T.astype(float) @ (scores[rows] * usual[rows, None])
    # What is left of a flat gene is rounding.
    varies = (scatter > 1e-12 * squares.sum(axis=0))[:, None]
    slopes = np.where(varies, products / len(codes), 0)
    correlations = (slopes / np.sqrt(np.where(varies, scatter[:, None], 1) / len(codes))).clip(
        -1, 1
    )
    df = max(1, len(codes) - len(present) - 1)
    return slopes, correlations, special.betainc(df / 2, 0.5, 1 - correlations**2)


def _ends(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The genes that rise along an axis and those that fall, each with the steepest first."""
    return rows[rows["slope"] > 0], rows[rows["slope"] < 0][::-1]


def _top(rows: pd.DataFrame) -> str:
    return "".join(list_genes(rows[:30], "axis", 5))
