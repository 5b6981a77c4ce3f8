"""A score for each sample and gene set: the mean z-score of the set's genes (Lee et al. 2008).

The genes' means and standard deviations are those of the training cohort. So a score is a fixed
linear function of a sample's values, and does not depend on the other samples in its file.
"""

import numpy as np
from scipy import sparse

from subtyper.genes.annotation import Identity
from subtyper.genes.sets import HALLMARKS, MARKERS, GeneSets, bundled_sets
from subtyper.matrix import blocks

FEWEST_GENES, LEAST_SHARE = 5, 0.1
"""A set is scored if this many of its genes were measured, and this share of them."""
LEAST_PRESENT = 0.5
"""A sample gets a score if it has this share of the genes that the training cohort had."""


def scored_collections(cohort: Identity) -> list[GeneSets]:
    """The bundled collections that get scores."""
    return [bundled_sets(MARKERS, cohort), bundled_sets(HALLMARKS, cohort)]


def has_enough_genes(sets: GeneSets) -> np.ndarray:
    """Which sets can be scored."""
    return (sets.sizes >= FEWEST_GENES) & (sets.sizes >= LEAST_SHARE * sets.listed)


def mean_weights(sets: GeneSets) -> sparse.csr_array:
    """Sets x rows of the cohort, for the mean of each set. A gene's probes share its weight."""
    rows = np.flatnonzero(sets.genes >= 0)
    genes = sets.genes[rows]
    shape = (sets.members.shape[1], len(sets.genes))
    probes = sparse.csr_array((1 / np.bincount(genes)[genes], (genes, rows)), shape)
    return sparse.csr_array(
        sparse.diags_array(1 / np.maximum(sets.sizes, 1)) @ sets.members @ probes
    )


def score_samples(
    x: np.ndarray, weights: sparse.csr_array, means: np.ndarray, deviations: np.ndarray
) -> np.ndarray:
    """Samples x sets.

    Args:
        x: Samples x genes, on a log scale. A missing value is NaN, and is left out of the mean.
        weights: Sets x genes, as `mean_weights` gives them.
        means: Of each gene, in the training cohort.
        deviations: Likewise, its standard deviation.
    """
    used = np.unique(weights.indices)
    weights, means, deviations = weights[:, used], means[used], deviations[used]
    scales = np.divide(1, deviations, out=np.zeros(len(used)), where=deviations > 0)
    scores = np.empty((len(x), weights.shape[0]))
    for rows in blocks(len(x), len(used)):
        z = (x[rows].take(used, axis=1) - means) * scales
        missing = np.isnan(z)
        if missing.any():
            present = ~missing @ weights.T
            present[present < LEAST_PRESENT - 1e-9] = np.nan
            scores[rows] = np.where(missing, 0, z) @ weights.T / present
        else:
            scores[rows] = z @ weights.T
    return scores
