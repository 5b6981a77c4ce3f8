"""Fit centroid models for several K at once, and keep the best restart of each."""

import numpy as np

from subtyper.cluster.em.batch import Features
from subtyper.cluster.em.loop import Winners, run_em
from subtyper.cluster.em.mstep import EMPTY_BELOW
from subtyper.cluster.em.starts import PartitionStarts, Starts, pick_centres
from subtyper.cluster.hierarchical import Trees
from subtyper.cluster.mixture import Fit, failed_fit
from subtyper.cluster.models import Options, Shape
from subtyper.cluster.samples import Samples, as_labels, renumbered, standardise
from subtyper.cluster.scoring import collapse_reason, gaussian_fits
from subtyper.errors import SubtyperError

EMPTY_REASON = "a cluster lost all its samples; lower k or add restarts"


def make_starts(
    samples: Samples, ks: list[int], options: Options, masks: np.ndarray | None = None
) -> Starts:
    """The starts for every K and subset, which all centroid models share."""
    if isinstance(options.start, str) and options.start != "dendrogram":
        return pick_centres(samples.z, max(ks), options, masks)
    n = len(samples.z)
    labels = {}
    for subset, mask in enumerate(np.ones((1, n), bool) if masks is None else masks):
        if isinstance(options.start, str):
            cuts = Trees(samples.z[mask], Options(seed=options.seed)).partitions("ward", ks)
        else:
            cuts = np.array([_given_start(samples, k, options)[mask] for k in ks])
        for k, cut in zip(ks, cuts, strict=True):
            labels[k, subset] = np.full(n, -1)
            labels[k, subset][mask] = cut
    return PartitionStarts(labels)


def _given_start(samples: Samples, k: int, options: Options) -> np.ndarray:
    labels = as_labels(options.start, len(samples.z), "start")[samples.order]
    if labels.max() + 1 != k:
        raise SubtyperError(
            f"start has {labels.max() + 1} clusters, but k is {k}. Make them agree."
        )
    return renumbered(labels, k)


def fit_centroids(
    models: list[str], samples: Samples, ks: list[int], options: Options
) -> dict[str, list[Fit]]:
    """Each model's fit for each K."""
    starts = make_starts(samples, ks, options)
    shapes = {model: options.shape(model, samples.scale) for model in models}
    # In one dimension every covariance is spherical, so several models are the same.
    alike: dict[Shape, list[str]] = {}
    for model, shape in shapes.items():
        plainest = shape._replace(covariance="spherical") if samples.z.shape[1] == 1 else shape
        alike.setdefault(plainest, []).append(model)

    fits = {}
    for plainest, names in alike.items():
        features = Features(samples.z, plainest)
        winners = run_em(features, ks, starts, options)
        for model in names:
            fits[model] = _fits(model, shapes[model], samples, features, winners, options)
    return fits


def _fits(
    model: str,
    shape: Shape,
    samples: Samples,
    features: Features,
    winners: Winners,
    options: Options,
) -> list[Fit]:
    runs, objectives = winners.runs, winners.objectives + samples.log_unit
    details = []
    for trace, converged, row in zip(winners.traces, winners.converged, objectives, strict=True):
        if options.tol == 0 and converged:
            trace = np.pad(trace, (0, options.max_iter - len(trace)), "edge")
        trace = trace + samples.log_unit
        details.append({"converged": bool(converged), "trace": trace, "restart_objectives": row})
    found = gaussian_fits(model, shape, samples, features, runs, winners.gaussians, details)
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
        for fit, k, empty in zip(found, runs.k.tolist(), emptied, strict=True)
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
    [fit] = fit_centroids(["kmeans"], samples, [k], plain)["kmeans"]
    return fit.labels if fit.labels.max() == k - 1 else None
