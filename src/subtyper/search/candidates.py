"""Fit every model at every K and number of dimensions, and score all on the same data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import cycle
from typing import Any

import numpy as np

from subtyper.cluster import Fit, Mixture, fit_grid, score_partitions
from subtyper.cluster.fitting import screen_grid
from subtyper.cluster.models import SHAPES, TREE_MODELS
from subtyper.cluster.scoring import score_leading
from subtyper.cluster.spectral import cut_graph
from subtyper.config.settings import Settings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.preprocess.embedding import Embedding
from subtyper.search.grid import grid
from subtyper.threads import map_threads, serial_blas

# Smaller fits spend their time in Python, where threads only get in each other's way.
THREADED_FROM = 300
# Each this many samples make the work of another task. In fewer tasks, more of it is shared.
SAMPLES_PER_TASK = 400
KS_PER_TASK = 8
ANY_DISTANCE = ("agglomerative_single", "agglomerative_complete", "agglomerative_average")
GRAPH_SHAPES = ("tied_spherical", "tied")

Grid = dict[tuple[str, int, int], Fit]
"""By model, K and dimensions."""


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
    ks, asked = grid(embedding, settings), settings.fit.dimensions
    dimensions = usable_dimensions(asked, points)
    # Many groups do not fit into few dimensions: beyond the edge, only the most are tried.
    many = [
        k
        for k in ks
        if k > THRESHOLDS.default_largest_k
        and embedding.most_groups
        and settings.fit.height is None
    ]
    most = (
        usable_dimensions([points.shape[1]], points)
        if max(asked) >= THRESHOLDS.components
        else dimensions
    )
    tasks: list[Callable[[], list[Candidate]]] = [partial(_fit_single, points, models)]
    if "spectral" in models:
        tasks.append(partial(_fit_graph, embedding, sorted({*dimensions, most[-1]}), ks))
    shares = np.array_split(dimensions, min(len(dimensions), 1 + len(points) // SAMPLES_PER_TASK))
    for group, group_ks in _groups([k for k in ks[1:] if k not in many], settings):
        tasks += [
            partial(_fit_models, points, share.tolist(), group, group_ks, settings)
            for share in reversed(shares)
        ]
    for at in reversed(range(0, len(many), KS_PER_TASK)):
        tasks += [
            partial(_fit_models, points, most[-1:], group, group_ks, settings)
            for group, group_ks in _groups(many[at : at + KS_PER_TASK], settings)
        ]
    with serial_blas():
        threads = threads if len(points) >= THREADED_FROM else 1
        results = map_threads(lambda task: task(), tasks[part::parts], threads)
    return [candidate for candidates in results for candidate in candidates]


def usable_dimensions(asked: list[int], points: np.ndarray) -> list[int]:
    """Those that the components and the samples allow; else the most that they allow."""
    most = max(1, min(points.shape[1], len(points) // THRESHOLDS.samples_per_dimension))
    return sorted({min(d, most) for d in asked})


def engine_options(model: str, settings: Settings) -> dict[str, Any]:
    """The arguments of `cluster.fit` for a model."""
    options = settings.fit.model_dump(exclude={"models", "dimensions"})
    distance = settings.fit.distance if model in ANY_DISTANCE else "euclidean"
    return options | {"distance": distance, "seed": THRESHOLDS.search_seed, "threads": 1}


def rest_log_likelihood(variances: np.ndarray, residuals: np.ndarray) -> float:
    """Of the trailing components under one Gaussian. Principal components are uncorrelated."""
    return float(-0.5 * (np.log(2 * np.pi * variances) + residuals**2 / variances).sum())


def discriminants(points: np.ndarray) -> dict[str, Any]:
    """How a graph's partition assigns samples: one covariance, with a pseudo-sample per axis."""
    return {"shape": "tied", "prior": points.shape[1]}


def _groups(ks: list[int], settings: Settings) -> list[tuple[list[str], list[int]]]:
    """The models that are fitted together, sharing distances and starts, and their K."""
    groups: dict[tuple[bool, bool], list[str]] = {}
    for model in settings.fit.models:
        euclidean = model not in ANY_DISTANCE or settings.fit.distance == "euclidean"
        by_height = model in TREE_MODELS and settings.fit.height is not None
        if model != "spectral" and ks:
            groups.setdefault((euclidean, by_height), []).append(model)
    return [(models, ks[:1] if by_height else ks) for (_, by_height), models in groups.items()]


def _fit_single(points: np.ndarray, models: list) -> list[Candidate]:
    """One Gaussian, which is the same model on any number of leading components."""
    [fit] = fit_grid(points[:, :1], ["spherical"], [1], prior=0, restarts=1, threads=1)
    fit = replace(fit, labels=fit.labels.astype(np.int16), responsibilities=np.empty((0, 1)))
    [single] = _scored([(fit, 1)], points)
    return [replace(single, model=model) for model in models]


def _fit_models(
    points: np.ndarray, dimensions: list[int], models: list[str], ks: list[int], settings: Settings
) -> list[Candidate]:
    grid = screen_grid(points, models, ks, dimensions, **engine_options(models[0], settings))
    if ks[0] > THRESHOLDS.default_largest_k and {"tied", "tied_diagonal"} <= set(models):
        grid |= _from_tied(points, grid)
    return _scored([(fit, d) for (_, _, d), fit in grid.items()], points)


def _from_tied(points: np.ndarray, grid: Grid) -> Grid:
    """The fits of `tied_diagonal` that the partitions of `tied` improve on.

    Under strong factors, only the whitened starts of `tied` find each of many groups. But in so
    many dimensions BIC charges it for a whole covariance matrix.
    """
    better = {}
    for (model, k, d), tied in grid.items():
        if (
            model == "tied"
            and tied.status != "failed"
            and np.bincount(tied.labels, minlength=k).all()
        ):
            [[fit]] = score_leading(points, [tied.labels], "tied_diagonal", [d])
            before = grid["tied_diagonal", k, d].log_likelihood
            if fit.mixture and not fit.log_likelihood <= before:
                labels = fit.mixture.predict(points[:, :d]).astype(np.int16)
                better["tied_diagonal", k, d] = replace(fit, labels=labels)
    return better


def _fit_graph(embedding: Embedding, dimensions: list[int], ks: list[int]) -> list[Candidate]:
    """The graph's partitions, each scored by the shape and the dimensions that suit it best."""
    points, partitions, assigners = embedding.points, [], []
    cuts = list(cut_graph(embedding.graph(), ks).partitions.values())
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
    scorings = [score_leading(points, partitions, shape, dimensions) for shape in GRAPH_SHAPES]
    fits = [fit for by_shape in zip(*scorings, strict=True) for some in by_shape for fit in some]
    scored = _scored(list(zip(fits, cycle(dimensions))), points)
    candidates, each = [], len(GRAPH_SHAPES) * len(dimensions)
    for at, (labels, assigner) in enumerate(zip(partitions, assigners, strict=True)):
        scorings_of_cut = scored[at * each : (at + 1) * each]
        best = min(scorings_of_cut, key=lambda fit: math.inf if math.isnan(fit.bic) else fit.bic)
        fit = replace(best.fit, model="spectral", labels=labels.astype(np.int16))
        candidates.append(replace(best, model="spectral", fit=fit, assigner=assigner))
    return candidates


def _scored(fits: list[tuple[Fit, int]], points: np.ndarray) -> list[Candidate]:
    """Each fit to its number of leading components, with one Gaussian for the rest."""
    variances = points.var(axis=0)
    of_rest = {d: rest_log_likelihood(variances[d:], points[:, d:]) for d in {d for _, d in fits}}
    return [
        Candidate(
            model=fit.model,
            dimensions=d,
            shape=fit.model if fit.model in SHAPES else "kmeans",
            fit=fit,
            log_likelihood=fit.log_likelihood + of_rest[d],
            n_parameters=fit.n_parameters + 2 * (len(variances) - d),
            assigner=fit.mixture,
        )
        for fit, d in fits
    ]
