"""Whether each subtype shows again in a cohort that was assigned to the subtypes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.discriminant import FEWEST_MEMBERS, same_gaps, unit_rows
from subtyper.classify.model import CohortModel
from subtyper.classify.ranks import quantiles_of, ranks
from subtyper.matrix import group_means
from subtyper.threads import serial_blas

# Even pure noise correlates a little, since members were picked for their likeness.
CORRELATED, IN_GROUP = 0.5, 0.7
FEWEST_GENES = 50
BLOCK_SAMPLES = 1000
MOST_SAMPLES = 5000
"""In a larger cohort, neighbours are sought among a subset."""


@dataclass(frozen=True, eq=False)
class Reappearance:
    table: pd.DataFrame
    """The rows of `validation.tsv`."""
    correlations: pd.DataFrame
    """Of the new cohort's centroids, in rows, with the training cohort's."""


def offsets_by_rank(model: CohortModel, adata: AnnData) -> np.ndarray:
    """As `Prediction.offsets`, for portable calls: each rank becomes a value of training."""
    symbols = model.recipe.symbols[model.places_among_inputs]
    values = model.values_in(adata, model.profile_genes, symbols)[0].collect()
    for rows in same_gaps(np.isnan(values)):
        if len(shared := np.flatnonzero(~np.isnan(values[rows[0]]))):
            cells, means = np.ix_(rows, shared), model.gene_means[shared]
            usual = quantiles_of(ranks(values[cells]), means, model.deviations[shared])
            values[cells] = usual - means
    return values


@serial_blas()
def reappearance(model: CohortModel, calls: pd.DataFrame, offsets: np.ndarray) -> Reappearance:
    """`calls` and `offsets` are those of a `Prediction`, without the samples that got no call."""
    labels = calls["subtype"].cat.codes.to_numpy()
    sizes = np.bincount(labels, minlength=model.k)
    measured = np.flatnonzero(~np.isnan(offsets).all(axis=0))
    # The clustered genes come first. Another platform may have too few of them.
    measured = measured[
        : max((measured < len(model.genes)).sum(), min(FEWEST_GENES, len(model.genes)))
    ]
    values, trained = offsets[:, measured], model.centroids[:, measured]
    means = np.nanmean(values, axis=0)
    values = np.where(np.isnan(values), means, values)
    # A shift that all samples share says nothing of subtypes. It can be taken out only where
    # there are two to compare, and the training centroids are then centred on the same mix.
    if np.count_nonzero(sizes >= FEWEST_MEMBERS) > 1:
        values, trained = values - means, trained - sizes @ trained / sizes.sum()
    centroids = group_means(values, labels, model.k)
    correlations = unit_rows(centroids) @ unit_rows(trained).T
    correlations[(sizes == 0) | (model.k == 1)] = np.nan
    table = pd.DataFrame(
        {
            "subtype": model.subtypes,
            "n": sizes,
            "share": sizes / sizes.sum(),
            "training_share": model.sizes / model.sizes.sum(),
            "ambiguous": np.bincount(labels[calls["ambiguous"]], minlength=model.k),
            "outliers": np.bincount(labels[calls["outlier"]], minlength=model.k),
            "centroid_correlation": correlations.diagonal(),
            "in_group_proportion": in_group_proportions(values, labels, model.k),
        }
    )
    table["outcome"] = _outcomes(table) if model.k > 1 else ""
    table["subtype_id"] = model.ids()
    names = pd.Index(model.subtypes, name="subtype")
    return Reappearance(table, pd.DataFrame(correlations, names, model.subtypes))


def in_group_proportions(values: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """The share of each subtype whose most correlated other sample is in it too."""
    if len(values) < 2:
        return np.full(k, np.nan)
    order = np.lexsort((values.sum(axis=1), labels))[:: -(-len(values) // MOST_SAMPLES)]
    unit, labels = unit_rows(values[order]), labels[order]
    nearest = []
    for start in range(0, len(unit), BLOCK_SAMPLES):
        similar = unit[start : start + BLOCK_SAMPLES] @ unit.T
        np.fill_diagonal(similar[:, start:], -np.inf)
        nearest.append(similar.argmax(axis=1))
    sizes = np.bincount(labels, minlength=k)
    same = np.bincount(labels, labels[np.concatenate(nearest)] == labels, k)
    return same / np.where(sizes > 0, sizes, np.nan)


def _outcomes(table: pd.DataFrame) -> np.ndarray:
    alike = table["centroid_correlation"] >= CORRELATED
    return np.select(
        [table["n"] < FEWEST_MEMBERS, alike & (table["in_group_proportion"] >= IN_GROUP), alike],
        ["too few", "reappears", "blurred"],
        "not found",
    )


def training_markers(model: CohortModel, measured: np.ndarray, count: int) -> pd.DataFrame:
    """Each subtype's most raised genes in training, of those `measured`, with their `column`."""
    profiles, rows = model.profiles, []
    symbols = model.recipe.symbols[model.places_among_inputs]
    genes = model.profile_genes
    for label, subtype in enumerate(model.subtypes if model.k > 1 else []):
        others = np.where(np.arange(model.k) == label, 0, model.sizes)
        rest = others @ model.centroids / others.sum()
        effects = np.where(measured, (model.centroids[label] - rest) / profiles.spreads, 0)
        top = np.argsort(-effects, kind="stable")[:count]
        rows += [(subtype, genes[at], symbols[at], at) for at in top[effects[top] > 0]]
    return pd.DataFrame(rows, columns=["subtype", "gene", "symbol", "column"])
