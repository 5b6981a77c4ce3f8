"""Fit one centroid model to many subsamples in one batch, for stability and cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.centroid import best_runs, make_starts
from subtyper.cluster.checks import as_matrix, check_choice, check_count
from subtyper.cluster.features import Features
from subtyper.cluster.models import SHAPES
from subtyper.cluster.mstep import MStep
from subtyper.cluster.options import Options
from subtyper.cluster.samples import by_falling_size, standardise
from subtyper.cluster.threads import serial_blas
from subtyper.errors import SubtyperError


def fit_subsamples(
    x: ArrayLike,
    masks: ArrayLike,
    model: str = "kmeans",
    k: int = 2,
    restarts: int = 3,
    seed: int = 0,
    **settings: Any,
) -> np.ndarray:
    """(B, n) labels of all samples from a fit to each row of the boolean (B, n) `masks`.

    `settings` are those of `fit`. A fit that fails gives a row of -1. The prior takes its scale
    from all of x; nothing else about a held-out sample reaches its fit.
    """
    check_choice("centroid model", model, SHAPES)
    check_count("k", k)
    options = Options(restarts, seed, **settings)
    samples = standardise(as_matrix(x))
    n, chosen = len(samples.z), np.asarray(masks)
    if chosen.dtype != bool or chosen.ndim != 2 or chosen.shape[1] != n:
        raise SubtyperError(
            f"masks is {chosen.dtype} of shape {chosen.shape}. "
            f"Give booleans with a row per subsample and {n} columns."
        )
    labels = np.full(chosen.shape, -1)
    usable = np.flatnonzero(chosen.sum(axis=1) >= k)
    if not len(usable) or samples.n_distinct < k:
        return labels
    chosen = chosen[usable].take(samples.order, axis=1)

    with serial_blas():
        features = Features(samples.z, options.shape(model, samples.scale))
        m_step = MStep(features, options.prior, chosen)
        starts = make_starts(samples, [k], options, chosen)
        runs, outcomes, _ = best_runs(features, m_step, [k], starts, options, chosen)
        gaussians = m_step(np.concatenate([outcome.moments for outcome in outcomes]), runs)
        coefficients = gaussians.coefficients.reshape(len(runs), k, -1)
        nearest = np.empty(chosen.shape, np.intp)
        for index, span in enumerate(features.spans):
            scores = np.empty((len(runs), k, span.stop - span.start))
            features.scores(coefficients, features.block(index), scores)
            nearest[:, span] = scores.argmax(axis=1)
    for row, outcome, found in zip(usable, outcomes, nearest, strict=True):
        if outcome.objective > -np.inf:
            labels[row, samples.order] = np.argsort(by_falling_size(found, k))[found]
    return labels
