"""The entry points: one fit, a grid of models and K, or one model on many subsamples."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.centroid import Grid, fit_centroids, kmeans_labels, make_starts
from subtyper.cluster.distances import needs_subset
from subtyper.cluster.em.batch import Features
from subtyper.cluster.em.estep import TIE
from subtyper.cluster.em.loop import run_em
from subtyper.cluster.hierarchical import Trees, check_linkage, divisive_partitions
from subtyper.cluster.mixture import Fit, failed_fit, first_best
from subtyper.cluster.models import DEFAULT_PRIOR, MODELS, SHAPES, TREE_MODELS, Options
from subtyper.cluster.samples import (
    Samples,
    as_matrix,
    check_choice,
    check_count,
    number_by_size,
    standardise,
)
from subtyper.cluster.scoring import partition_fits
from subtyper.cluster.spectral import spectral_partitions
from subtyper.errors import SubtyperError
from subtyper.threads import serial_blas


def fit(
    x: ArrayLike,
    model: str = "full",
    k: int = 5,
    restarts: int = 20,
    seed: int = 0,
    max_iter: int = 200,
    tol: float = 1e-5,
    *,
    start: str | ArrayLike = "kmeans++",
    e_step: str = "soft",
    prior: float = DEFAULT_PRIOR,
    beta: float | None = None,
    distance: str = "euclidean",
    height: float | None = None,
    threads: int | None = None,
) -> Fit:
    """Cluster the rows of x. A fit that cannot be made comes back with the status "failed".

    Args:
        x: Samples in rows, with no missing values.
        model: A centroid model (kmeans, mahalanobis_kmeans, soft_kmeans, tied_spherical,
            spherical, tied_diagonal, diagonal, tied, full), agglomerative_ and a linkage (single,
            complete, average, centroid, ward), divisive or spectral.
        k: The number of clusters.
        restarts: The number of starts. The best objective wins.
        seed: Fixes every random choice.
        max_iter: The most iterations of a restart.
        tol: A restart stops when an EM step gains less than this per sample. With 0, each ends
            where exactly `max_iter` iterations of plain EM, without momentum, take it.
        start: For centroid models: kmeans++, random, farthest, dendrogram, or a label per sample.
        e_step: For mixtures and soft_kmeans: soft, hard or stochastic.
        prior: The pseudo-samples that keep a component from collapsing. 0 is maximum likelihood.
        beta: For soft_kmeans: the stiffness, 1 / (2 variance). It is estimated if None.
        distance: For agglomerative models: euclidean, squared_euclidean, manhattan, mahalanobis,
            pearson, cosine, spearman, absolute_pearson or squared_pearson.
        height: For agglomerative models: cut the tree here instead of into k clusters.
        threads: The most threads to use; by default the available cores. It changes no result.

    Returns:
        The best restart, with its labels, responsibilities, log-likelihood and BIC.

    Raises:
        SubtyperError: If an argument is invalid.

    Example:
        >>> from subtyper.cluster import fit
        >>> x = [[0, 0], [0, 1], [1, 0], [9, 9], [9, 8]]
        >>> fit(x, model="spherical", k=2).labels
        array([0, 0, 0, 1, 1])
        >>> min([1, 2, 3], key=lambda k: fit(x, "kmeans", k).bic)
        2
    """
    options = Options(
        restarts, seed, max_iter, tol, start, e_step, prior, beta, distance, height, threads
    )
    return next(iter(_fit_all(x, [model], [k], options).values()))


def fit_grid(
    x: ArrayLike, models: Iterable[str], ks: Iterable[int], *arguments: Any, **settings: Any
) -> list[Fit]:
    """Every model at every K, with K varying fastest. The other arguments are those of `fit`.

    Starts, trees and embeddings are shared, yet each result equals that of `fit` to the last bit.
    """
    models, ks = list(models), list(ks)
    fits = {
        key[:2]: fit
        for key, fit in _fit_all(x, models, ks, Options(*arguments, **settings)).items()
    }
    return [fits[model, k] for model in models for k in ks]


def screen_grid(
    x: np.ndarray, models: list[str], ks: list[int], dimensions: list[int], **settings: Any
) -> Grid:
    """Every model at every K on each of the rising numbers of leading columns, for the search.

    See `Options.screen`. No fit depends on the other K, nor, beyond one dimension, on other models.
    """
    return _fit_all(
        x[:, : dimensions[-1]], models, ks, Options(**settings, screen=True), dimensions
    )


def _fit_all(
    x: ArrayLike,
    models: list[str],
    ks: list[int],
    options: Options,
    dimensions: list[int] | None = None,
) -> Grid:
    for model in models:
        check_choice("model", model, MODELS)
        if model in TREE_MODELS:
            check_linkage(TREE_MODELS[model], options.distance)
    for k in ks:
        check_count("k", k)
    samples = standardise(as_matrix(x), dimensions)
    wanted = sorted({int(k) for k in ks})
    possible = [k for k in wanted if k <= samples.n_distinct]

    too_few = f"k is more than the {samples.n_distinct} distinct samples; lower k"
    fits = {
        (model, k, d): failed_fit(model, k, len(samples.z), too_few)
        for model, k, d in product(models, wanted[len(possible) :], samples.dimensions)
    }
    unique = list(dict.fromkeys(models))
    centroid_models = [model for model in unique if model in SHAPES]
    linkages = [TREE_MODELS[model] for model in unique if model in TREE_MODELS]
    with serial_blas():
        trees = [
            Trees(samples.x[samples.order, :d], linkages, options.seed, options.distance)
            for d in (samples.dimensions if linkages else [])
        ]
        if centroid_models and possible:
            ward = trees if "ward" in linkages and options.distance == "euclidean" else []
            fits |= fit_centroids(centroid_models, samples, possible, options, ward)
        for model in unique:
            model_ks = wanted if model in TREE_MODELS and options.height is not None else possible
            if model_ks and model not in SHAPES:
                fits |= _fit_partitions(model, samples, trees, model_ks, options)
    return fits


def _fit_partitions(
    model: str, samples: Samples, trees: list[Trees], ks: list[int], options: Options
) -> Grid:
    """Fit a method that gives only labels, and score them as k-means is scored."""
    partitions: dict[tuple[int, int], np.ndarray | None] = {}
    for subset, d in enumerate(samples.dimensions):
        labels_by_k: Sequence[np.ndarray | None]
        if model == "divisive":
            labels_by_k = divisive_partitions(
                samples.z[:, :d], ks, lambda z: kmeans_labels(z, 2, options)
            )
        elif model == "spectral":
            labels_by_k = spectral_partitions(samples.z[:, :d], ks, options.seed)
        else:
            labels_by_k = list(trees[subset].partitions(TREE_MODELS[model], ks, options.height))
        partitions.update(zip([(k, subset) for k in ks], labels_by_k, strict=True))
    features = Features(samples.z, SHAPES["kmeans"], dimensions=samples.dimensions)
    approximate = model != "divisive" and needs_subset(features.n)
    made = {cell: labels for cell, labels in sorted(partitions.items()) if labels is not None}
    subsets = [subset for _, subset in made]
    scored = partition_fits(
        model, samples, features, [*made.values()], subsets, options, approximate
    )
    fits = dict(zip(made, scored, strict=True))
    return {
        (model, k, samples.dimensions[subset]): fits.get((k, subset))
        or failed_fit(model, k, features.n, f"the method finds fewer than {k} clusters; lower k")
        for k, subset in partitions
    }


def fit_subsamples(
    x: ArrayLike,
    masks: ArrayLike,
    model: str = "kmeans",
    k: int = 2,
    restarts: int = 3,
    seed: int = 0,
    screen: bool = True,
    **settings: Any,
) -> np.ndarray:
    """(B, n) labels of all samples from a fit to each row of the boolean (B, n) `masks`.

    `settings` are those of `fit`. A fit that fails gives a row of -1. The prior takes its scale
    from all of x; nothing else about a held-out sample reaches its fit.
    """
    check_choice("centroid model", model, SHAPES)
    check_count("k", k)
    options = Options(restarts, seed, screen=screen, **settings)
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
        starts = make_starts(samples, [k], options, chosen)
        ks, subsets = np.full(len(usable), k), np.arange(len(usable))
        winners = run_em(features, ks, subsets, starts, options, labels_only=True)
        coefficients = winners.gaussians.coefficients.reshape(len(usable), k, -1)
        assigned = np.array([first_best(features.all_scores(rows), TIE) for rows in coefficients])
    labels[usable] = number_by_size(assigned, winners.runs.k)[0].take(samples.places, 1)
    labels[usable[winners.gaussians.broken]] = -1
    return labels
