"""Fit one centroid model to many subsamples in one batch, for stability and cross-validation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.centroid import make_starts
from subtyper.cluster.checks import as_matrix, check_choice, check_count
from subtyper.cluster.em import run_em
from subtyper.cluster.features import Features
from subtyper.cluster.labels import number_by_size
from subtyper.cluster.models import SHAPES
from subtyper.cluster.options import Options
from subtyper.cluster.samples import standardise
from subtyper.cluster.scoring import best_components
from subtyper.errors import SubtyperError
from subtyper.threads import serial_blas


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
        features = Features(samples.z, options.shape(model, samples.scale), chosen)
        winners = run_em(features, [k], make_starts(samples, [k], options, chosen), options)
        coefficients = winners.gaussians.coefficients.reshape(len(usable), k, -1)
        found = np.array([best_components(features.all_scores(rows)) for rows in coefficients])
    labels[usable] = number_by_size(found, winners.runs.k)[0].take(samples.places, 1)
    labels[usable[winners.gaussians.broken]] = -1
    return labels
