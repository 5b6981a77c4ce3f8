"""Fit centroid models for several K at once, and keep the best restart of each."""

from dataclasses import replace
from functools import cache

import numpy as np

from subtyper.cluster.em.batch import Features
from subtyper.cluster.em.loop import Winners, run_em
from subtyper.cluster.em.mstep import EMPTY_BELOW
from subtyper.cluster.em.starts import Starts, pick_centres
from subtyper.cluster.hierarchical import Trees
from subtyper.cluster.mixture import Fit, failed_fit, unchecked_mixture
from subtyper.cluster.models import SHAPES, Options, Shape
from subtyper.cluster.samples import Samples, as_labels, renumbered, standardise
from subtyper.cluster.scoring import collapse_reason, gaussian_fits
from subtyper.errors import SubtyperError

EMPTY_REASON = "a cluster lost all its samples; lower k or add restarts"
# Padding of this many features x samples costs as much as the Python calls of a batch of its own.
MOST_PADDING = 33_000
# In one dimension every covariance is spherical, so the search fits these only once.
SAME_ON_A_LINE = {
    "tied_diagonal": "tied_spherical",
    "tied": "tied_spherical",
    "diagonal": "spherical",
    "full": "spherical",
}

Grid = dict[tuple[str, int, int], Fit]
"""Fits by model, K and number of dimensions."""


def make_starts(
    samples: Samples,
    ks: list[int],
    options: Options,
    masks: np.ndarray | None = None,
    ward: list[Trees] | None = None,
    whiten: bool = False,
) -> Starts:
    """The starts for every K and subset.

    If `ward` is a list, Ward's tree of each subset gives one more start. An empty list builds them.
    Starts on principal components cut along the longest axes. So they miss subtypes that lie side
    by side across a stronger, continuous factor, unless they are chosen on `whiten`ed components.
    """
    scales = samples.z.std(axis=0) if whiten else np.ones(samples.z.shape[1])
    scales[scales == 0] = 1
    z, dimensions = samples.z / scales, samples.dimensions * (1 if masks is None else len(masks))
    if isinstance(options.start, str) and options.start != "dendrogram":
        seen = np.arange(z.shape[1]) < np.reshape(dimensions, (-1, 1, 1, 1))
        centres = z[pick_centres(z, max(ks), options, masks, dimensions)] * seen
        forms = np.concatenate([-0.5 * (centres**2).sum(3, keepdims=True), centres / scales], 3)
        if ward is None:
            return Starts(options.restarts, forms)
        ward = ward or [Trees(z[:, :d], ["ward"], options.seed) for d in dimensions]
        cuts = np.stack([trees.partitions("ward", ks) for trees in ward], 1)
        return Starts(options.restarts + 1, forms, dict(zip(ks, cuts, strict=True)))
    cuts = np.full((len(ks), len(dimensions), len(z)), -1)
    for subset, d in enumerate(dimensions):
        mask = slice(None) if masks is None else masks[subset]
        if isinstance(options.start, str):
            cuts[:, subset, mask] = Trees(z[mask, :d], ["ward"], options.seed).partitions(
                "ward", ks
            )
        else:
            cuts[:, subset, mask] = [_given_start(samples, k, options)[mask] for k in ks]
    # From one partition, only a stochastic E-step can end in different places.
    count = options.restarts if options.e_step == "stochastic" else 1
    return Starts(count, partitions=dict(zip(ks, cuts, strict=True)))


def _given_start(samples: Samples, k: int, options: Options) -> np.ndarray:
    labels = as_labels(options.start, len(samples.z), "start")[samples.order]
    if labels.max() + 1 != k:
        raise SubtyperError(
            f"start has {labels.max() + 1} clusters, but k is {k}. Make them agree."
        )
    return renumbered(labels, k)


def fit_centroids(
    models: list[str], samples: Samples, ks: list[int], options: Options, ward: list[Trees]
) -> Grid:
    """Each model's fit for each K and number of dimensions. `ward` has its trees, if built."""

    @cache
    def starts(whiten: bool) -> Starts:
        trees = [] if whiten else ward
        also_ward = whiten or (options.screen and options.start == "kmeans++")
        return make_starts(samples, ks, options, None, trees if also_ward else None, whiten)

    fits: Grid = {}
    for model in sorted(models, key=SAME_ON_A_LINE.__contains__):
        shape, n = options.shape(model, samples.scale), len(samples.z)
        # A full covariance needs more samples than dimensions in each cluster.
        limited = options.screen and shape.covariance == "full" and not shape.tied
        for group in _side_by_side(samples.dimensions, shape, n):
            cells = [(k, d) for k in ks for d in group if not limited or k * (d + 1) <= n]
            if options.screen and (twin := SAME_ON_A_LINE.get(model)) in models:
                fits |= {(model, k, d): _as(model, fits[twin, k, d]) for k, d in cells if d == 1}
                cells = [(k, d) for k, d in cells if d > 1]
            if not cells:
                continue
            widest, whiten = group[-1], options.screen and model == "tied"
            lengths = np.clip(samples.dimensions, group[0], widest).tolist()
            features = Features(samples.z[:, :widest], shape, dimensions=lengths)
            k, d = map(np.array, zip(*cells, strict=True))
            winners = run_em(
                features, k, np.searchsorted(samples.dimensions, d), starts(whiten), options
            )
            scored = _fits(model, shape, samples, features, winners, options)
            fits.update(zip([(model, *cell) for cell in cells], scored, strict=True))
    return fits


def _as(model: str, fit: Fit) -> Fit:
    """A spherical fit in one dimension, with the name and the form of another model."""
    if fit.mixture is None:
        return replace(fit, model=model)
    form = (-1, 1, 1) if SHAPES[model].covariance == "full" else (-1, 1)
    weights, means, variances = fit.mixture.weights, fit.mixture.means, fit.mixture.covariances
    mixture = unchecked_mixture(weights, means, variances.reshape(form))
    return replace(fit, model=model, mixture=mixture)


def _side_by_side(dimensions: list[int], shape: Shape, n: int) -> list[list[int]]:
    """The dimensions that are fitted side by side, padded with zeros to the most of them."""
    groups: list[list[int]] = []
    for d in reversed(dimensions):
        size = shape.covariance_size
        spare = groups[-1][-1] - d + size(groups[-1][-1]) - size(d) if groups else np.inf
        if spare * (n + 300) > MOST_PADDING:
            groups.append([])
        groups[-1].insert(0, d)
    return groups


def _fits(
    model: str,
    shape: Shape,
    samples: Samples,
    features: Features,
    winners: Winners,
    options: Options,
) -> list[Fit]:
    runs, details = winners.runs, []
    units = samples.log_unit(features.dimensions[runs.subset])
    objectives = winners.objectives + units[:, None]
    for trace, converged, row, unit in zip(
        winners.traces, winners.converged, objectives, units, strict=True
    ):
        if options.tol == 0 and converged:
            trace = np.pad(trace, (0, options.max_iter - len(trace)), "edge")
        trace = trace + unit
        details.append({"converged": bool(converged), "trace": trace, "restart_objectives": row})
    scored = gaussian_fits(
        model, shape, samples, features, runs, winners.gaussians, details, options
    )
    emptied = np.minimum.reduceat(winners.counts, runs.first) <= EMPTY_BELOW
    return [
        fit
        or failed_fit(
            model,
            k,
            features.n,
            EMPTY_REASON if empty else collapse_reason(features, options.prior),
            objectives.shape[1],
        )
        for fit, k, empty in zip(scored, runs.k.tolist(), emptied, strict=True)
    ]


def kmeans_labels(x: np.ndarray, k: int, options: Options) -> np.ndarray | None:
    """The k-means step of another method: only the labels, or None if x has no k clusters."""
    if k == 1:
        return np.zeros(len(x), np.intp)
    samples = standardise(x)
    if samples.n_distinct < k:
        return None
    plain = Options(
        options.restarts, options.seed, options.max_iter, options.tol, threads=options.threads
    )
    [fit] = fit_centroids(["kmeans"], samples, [k], plain, []).values()
    return fit.labels if fit.labels.max() == k - 1 else None
