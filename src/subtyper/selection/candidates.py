"""Fit every model at every K and number of dimensions, and score all on the same data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from subtyper.cluster import Fit, Mixture, fit_grid, score_partitions
from subtyper.cluster.models import SHAPES
from subtyper.cluster.spectral import cut_graph
from subtyper.config.settings import Settings
from subtyper.preprocess.embedding import Embedding
from subtyper.selection.policy import usable_ks
from subtyper.threads import map_threads, serial_blas

# With fewer samples for each dimension, any partition can be made to look separated.
SAMPLES_PER_DIMENSION = 4
# Smaller fits spend their time in Python, where threads only get in each other's way.
THREADED_FROM = 300
GEOMETRIC_TREES = ("agglomerative_centroid", "agglomerative_ward")
GRAPH_SHAPES = ("tied_spherical", "tied")


@dataclass(frozen=True, eq=False, repr=False)
class Candidate:
    """A fit to the leading components, scored as a model of all components."""

    model: str
    dimensions: int
    shape: str
    """The centroid model whose mixture scores the fit."""
    fit: Fit
    """On the leading components of the searched samples, without responsibilities."""
    log_likelihood: float
    n_parameters: int
    assigner: Mixture | None
    """Gives any sample its subtype, from as many leading components as it has dimensions."""

    @property
    def k(self) -> int:
        return self.fit.k

    @property
    def labels(self) -> np.ndarray:
        return self.fit.labels

    @cached_property
    def bic(self) -> float:
        return float(-2 * self.log_likelihood + self.n_parameters * math.log(len(self.labels)))

    @property
    def aic(self) -> float:
        return -2 * self.log_likelihood + 2 * self.n_parameters


def fit_part(
    embedding: Embedding, settings: Settings, part: int = 0, parts: int = 1, threads: int = 1
) -> list[Candidate]:
    """One of `parts` shares of the fits. Together they are the same for any number of parts."""
    points, models = embedding.points, settings.fit.models
    ks = usable_ks(settings.k, len(embedding.components))
    dimensions = usable_dimensions(settings.fit.dimensions, points)
    # One Gaussian is the same model on any number of leading components.
    tasks: list[Callable[[], list[Candidate]]] = [
        partial(_fit_models, points, 1, models, [1], settings)
    ]
    if "spectral" in models:
        tasks.append(partial(_fit_graph, embedding, dimensions, ks))
    for group in _groups([model for model in models if model != "spectral"]):
        tasks += [partial(_fit_models, points, d, group, ks[1:], settings) for d in dimensions]
    with serial_blas():
        threads = threads if len(points) >= THREADED_FROM else 1
        found = map_threads(lambda task: task(), tasks[part::parts], threads)
    return [candidate for candidates in found for candidate in candidates]


def usable_dimensions(asked: list[int], points: np.ndarray) -> list[int]:
    """Those that the components and the samples allow; else the most that they allow."""
    most = max(1, min(points.shape[1], len(points) // SAMPLES_PER_DIMENSION))
    return sorted({min(d, most) for d in asked})


def engine_options(model: str, settings: Settings) -> dict[str, Any]:
    """The arguments of `cluster.fit` for a model."""
    options = settings.fit.model_dump(exclude={"models", "dimensions"})
    distance = "euclidean" if model in GEOMETRIC_TREES else settings.fit.distance
    return options | {"distance": distance, "seed": settings.seed, "threads": 1}


def rest_log_likelihood(variances: np.ndarray, residuals: np.ndarray) -> float:
    """Of the trailing components under one Gaussian. Principal components are uncorrelated."""
    return float(-0.5 * (np.log(2 * np.pi * variances) + residuals**2 / variances).sum())


def discriminants(points: np.ndarray) -> dict[str, Any]:
    """How a graph's partition assigns samples: one covariance, with a pseudo-sample per axis."""
    return {"shape": "tied", "prior": points.shape[1]}


def _groups(models: list[str]) -> list[list[str]]:
    """The models that can be fitted together, sharing their starts."""
    groups: dict[str, list[str]] = {}
    for model in models:
        kind = "centroid" if model in SHAPES else "ward" if model in GEOMETRIC_TREES else "other"
        own = model == "tied" or (model in SHAPES and SHAPES[model].covariance == "full")
        groups.setdefault(model if own else kind, []).append(model)
    return list(groups.values())


def _fit_models(
    points: np.ndarray, d: int, models: list, ks: list[int], settings: Settings
) -> list[Candidate]:
    options = engine_options(models[0], settings)
    leading = points[:, :d]
    if ks == [1]:
        fits = fit_grid(leading, ["spherical"], ks, prior=0, restarts=1, threads=1)
        [single] = _scored(fits, points, d)
        return [replace(single, model=model) for model in models]
    if models[0] in ("full", "mahalanobis_kmeans"):
        # A full covariance needs more samples than dimensions in each cluster.
        ks = [k for k in ks if k * (d + 1) <= len(points)]
    if options["height"] is not None and models[0] not in SHAPES:
        trees = [model for model in models if model != "divisive"]
        fits = fit_grid(leading, trees, ks[:1], **options)
        fits += fit_grid(leading, sorted(set(models) - set(trees)), ks, **options)
    elif models == ["tied"]:
        fits = _fit_tied(leading, ks, options)
    else:
        fits = fit_grid(leading, models, ks, **options)
    return _scored(fits, points, d)


def _fit_tied(leading: np.ndarray, ks: list[int], options: dict) -> list[Fit]:
    """Fit on whitened components, which changes only the starts of this model.

    Starts on the raw components cut along the longest axes, and so miss subtypes that lie side by
    side across a stronger, continuous factor.
    """
    scales = leading.std(axis=0)
    unit = -len(leading) * np.log(scales).sum()
    starts = dict.fromkeys([options["start"], "dendrogram"])
    tries = [fit_grid(leading / scales, ["tied"], ks, **options | {"start": s}) for s in starts]
    fits = []
    for rivals in zip(*tries, strict=True):
        fit = max(rivals, key=lambda rival: rival.restart_objectives.max(initial=-np.inf))
        if mixture := fit.mixture:
            covariances = mixture.covariances * scales * scales[:, None]
            fit = replace(
                fit,
                mixture=Mixture(mixture.weights, mixture.means * scales, covariances),
                log_likelihood=fit.log_likelihood + unit,
                bic=fit.bic - 2 * unit,
                trace=fit.trace + unit,
                restart_objectives=np.concatenate([r.restart_objectives for r in rivals]) + unit,
            )
        fits.append(fit)
    return fits


def _fit_graph(embedding: Embedding, dimensions: list[int], ks: list[int]) -> list[Candidate]:
    """The graph's partitions, each scored by the shape and the dimensions that suit it best."""
    points, partitions, assigners = embedding.points, [], []
    cuts = list(cut_graph(embedding.views, ks).partitions.values())
    for discriminant in score_partitions(points, cuts, **discriminants(points)) if cuts else []:
        if assigner := discriminant.mixture:
            # The few samples that the discriminants place elsewhere move, so `predict` agrees.
            labels = assigner.predict(points)
            sizes = np.bincount(labels, minlength=len(assigner.weights))
            if len(sizes) in ks and sizes.all():
                partitions.append(labels)
                assigners.append(assigner)
    if not partitions:
        return []
    scorings = [
        _scored(score_partitions(points[:, :d], partitions, shape), points, d)
        for shape in GRAPH_SHAPES
        for d in dimensions
    ]
    candidates = []
    for labels, assigner, *scored in zip(partitions, assigners, *scorings, strict=True):
        best = min(scored, key=lambda candidate: np.nan_to_num(candidate.bic, nan=np.inf))
        fit = replace(best.fit, model="spectral", labels=labels.astype(np.int16))
        candidates.append(replace(best, model="spectral", fit=fit, assigner=assigner))
    return candidates


def _scored(fits: list[Fit], points: np.ndarray, d: int) -> list[Candidate]:
    """Fits to the first d components, with one Gaussian for the rest."""
    rest = points[:, d:]
    of_rest = rest_log_likelihood(rest.var(axis=0), rest)
    return [
        Candidate(
            model=fit.model,
            dimensions=d,
            shape=fit.model if fit.model in SHAPES else "kmeans",
            fit=replace(
                fit, labels=fit.labels.astype(np.int16), responsibilities=np.empty((0, fit.k))
            ),
            log_likelihood=fit.log_likelihood + of_rest,
            n_parameters=fit.n_parameters + 2 * rest.shape[1],
            assigner=fit.mixture,
        )
        for fit in fits
    ]
