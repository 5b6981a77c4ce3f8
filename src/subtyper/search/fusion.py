"""Weigh further omics layers, and fuse them with the expression.

A layer counts by how much of its variation leaves a trace in the expression. Noise leaves none, and
neither does a batch effect of the layer's own. The search sees the layers in two forms. Their
neighbour graphs are averaged. And their confirmed components stand beside the genes in one matrix,
for the mixtures, the null test and the boundaries. docs/omics.md gives the reasons.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from subtyper.config.thresholds import THRESHOLDS
from subtyper.preprocess.embedding import (
    LayerValues,
    VariableGenes,
    principal_axes,
    shuffled,
)
from subtyper.preprocess.layers import Layer
from subtyper.threads import serial_blas

SEED = THRESHOLDS.search_seed


@dataclass(frozen=True)
class Weight:
    """How much a layer counts beside the expression, which counts 1."""

    value: float
    confirmed: float
    """The share of its variation that the expression confirms."""
    whole: bool
    """Its other variation counts too."""


@serial_blas()
def fuse(genes: VariableGenes, layers: Sequence[Layer]) -> tuple[VariableGenes, list[Weight]]:
    """The expression with the layers that count, and the weight of each layer."""
    n, order = len(genes.values), shuffled(genes.values, SEED)
    if genes.patients is not None:  # a patient's samples may share one column of a layer
        order = order[np.sort(np.unique(genes.patients[order], return_index=True)[1])]
    some = genes.values[order[: THRESHOLDS.layer_most_patients]]
    variance = principal_axes(some, THRESHOLDS.components)(some).var(axis=0).sum()
    weights, joined, blocks, tested = [], [], [], []
    for layer in layers:
        present = np.isin(np.arange(n), layer.rows)
        reference = order[present[order]][: THRESHOLDS.layer_most_patients]
        rows = np.searchsorted(layer.rows, reference)
        weight, scores, rest = _weigh(layer, rows, genes.values[reference])
        weights.append(weight)
        if weight.value:
            # Each layer starts with the expression's variance, and keeps the part that counts.
            block = np.zeros((n, scores.shape[1] + rest.shape[1]))
            block[present] = np.hstack([scores, rest]) * np.sqrt(variance)
            borrowed, drawn = _filled(block, scores.shape[1], present, reference, genes.values)
            joined.append(LayerValues(layer.clustered, present, weight.value))
            blocks.append(borrowed)
            tested.append(drawn)
    if not joined:
        return genes, weights
    # The null test judges the less clustered of two versions of a cohort.
    other = genes.values if genes.before_quantiles is None else genes.before_quantiles
    has_other = genes.before_quantiles is not None or not all(each.present.all() for each in joined)
    joint = replace(
        genes,
        values=np.hstack([genes.values, *blocks], dtype=np.float32),
        before_quantiles=np.hstack([other, *tested], dtype=np.float32) if has_other else None,
        layers=(LayerValues(genes.values, np.ones(n, bool), 1.0), *joined),
    )
    return joint, weights


def _weigh(
    layer: Layer, reference: np.ndarray, expression: np.ndarray
) -> tuple[Weight, np.ndarray, np.ndarray]:
    """A layer's weight, its scores on the directions that count, and its features' residuals.

    `reference` picks independent rows of the layer, and `expression` has their expression. Scores
    and residuals are scaled so that the layer's leading components have a total variance of 1.
    """
    values = layer.clustered
    if (
        len(reference) < THRESHOLDS.layer_fewest_patients
        or not np.ptp(values[reference], axis=0).any()
    ):
        return Weight(0.0, 0.0, False), values[:, :0], values[:, :0]
    # The last component stands for the layer's noise, so a small layer must not be used up.
    pca = principal_axes(values[reference], min(THRESHOLDS.components, len(reference) // 2))
    components = pca(values)
    scale = np.sqrt(components[reference].var(axis=0).sum())
    rest = (values - pca.centre - components @ pca.loadings.T) / scale
    components /= scale
    variances = components[reference].var(axis=0)
    standardised = components / np.sqrt(variances)
    traced = _traced_directions(standardised[reference] / np.sqrt(len(reference)), expression)
    noise = variances[-1] if len(variances) > 2 else 0.0
    confirmed = float(np.average((traced**2).sum(axis=1), weights=variances - noise + 1e-12))
    if (fixed := layer.fixed_weight) is not None:
        above_noise = max(2, (variances > 2 * noise).sum())
        scores, weak = np.hsplit(components * np.sqrt(fixed), [above_noise])
        return Weight(fixed, confirmed, True), scores, np.hstack([weak, rest * np.sqrt(fixed)])
    # The components' projection on the traced directions, on its own principal axes.
    axes, spreads, _ = np.linalg.svd(traced.T * np.sqrt(variances), full_matrices=False)
    scores = standardised @ traced @ axes * spreads
    scores *= np.sign((scores[reference] ** 3).sum(axis=0))  # whatever the order of the samples
    # The other directions are only shrunk to the level of the noise: the test misses weak ones.
    others = standardised - standardised @ traced @ traced.T
    return Weight(confirmed**0.5, confirmed, False), scores, np.hstack([others * noise**0.5, rest])


def _traced_directions(components: np.ndarray, expression: np.ndarray) -> np.ndarray:
    """The combinations of a layer's orthonormal components along which the expression varies.

    A direction is traced if samples that are close along it have more similar expression than
    chance allows, as in the global test of Goeman et al. (2004). The result is components x
    directions, with orthonormal columns.
    """
    similarity, n = _similarity(expression), len(expression) - 1
    eigenvalues = np.linalg.eigvalsh(similarity)[1:]
    deviations = eigenvalues - eigenvalues.mean()
    # The first three moments of the statistic for a random direction.
    variance = 2 * (deviations**2).sum() / (n * (n + 2)) + 1e-30
    skewness = 8 * (deviations**3).sum() / (n * (n + 2) * (n + 4)) / variance**1.5
    level = THRESHOLDS.layer_false_trace / components.shape[1]
    needed = scipy.stats.pearson3.isf(level, skewness, eigenvalues.mean(), np.sqrt(variance))

    statistics = components.T @ similarity @ components
    passed = np.flatnonzero(statistics.diagonal() > needed)
    # Components mix a batch with subtypes of the same strength, and this rotation parts them.
    rotated, rotation = np.linalg.eigh(statistics[np.ix_(passed, passed)])
    return np.eye(len(statistics))[:, passed] @ rotation[:, rotated > needed]


def _similarity(expression: np.ndarray) -> np.ndarray:
    """Samples x samples, centred. Neither one strong factor nor one far sample dominates it."""
    centred = expression - expression.mean(axis=0, dtype=np.float64)
    variances, vectors = np.linalg.eigh(centred @ centred.T)
    points = vectors * variances.clip(0) ** 0.25
    points /= np.linalg.norm(points, axis=1, keepdims=True) + 1e-30
    points -= points.mean(axis=0)
    return points @ points.T


def _filled(
    block: np.ndarray,
    n_scores: int,
    present: np.ndarray,
    known: np.ndarray,
    expression: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Two versions of a layer's scores and residuals, with rows for the samples that lack it.

    A ridge regression among the `known` samples predicts the scores from the expression. That alone
    would put such samples between two subtypes, and make a group of them. So in the first version,
    each adds the error of a sample with a like prediction (a local residual draw). To the null
    test such ties look like clusters, so the second has the prediction plus Gaussian noise.
    """
    if not len(lacking := np.flatnonzero(~present)):
        return block, block
    lacking = lacking[shuffled(expression[lacking], SEED)]
    centre = expression[known].mean(axis=0, dtype=np.float64)
    predictors, targets = expression[known] - centre, block[known, :n_scores]
    products = predictors @ predictors.T
    inverse = np.linalg.inv(products + (products.diagonal().mean() + 1e-12) * np.eye(len(known)))
    predicted = (expression[lacking] - centre) @ (predictors.T @ inverse @ targets)
    errors = inverse @ targets / inverse.diagonal()[:, None]  # each with its own sample left out

    nearest = scipy.spatial.KDTree(targets - errors).query(predicted, THRESHOLDS.layer_donors)[1]
    offered = errors[nearest]
    typical = ((offered - offered.mean(axis=1, keepdims=True)) ** 2).sum(axis=2).argmin(axis=1)
    borrowed, drawn = block.copy(), block.copy()
    borrowed[lacking, :n_scores] = predicted + offered[np.arange(len(lacking)), typical]
    mixing = np.random.default_rng([SEED, 3]).normal(size=(len(lacking), len(known)))
    drawn[lacking] = mixing @ np.hstack([errors, block[known, n_scores:]]) / np.sqrt(len(known))
    drawn[lacking, :n_scores] += predicted
    return borrowed, drawn
