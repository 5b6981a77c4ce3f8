"""Fit a centroid model for several K at once, and keep the best restart of each."""

from dataclasses import replace

import numpy as np

from subtyper.cluster.checks import as_labels
from subtyper.cluster.em import Outcome, run_em
from subtyper.cluster.features import Features
from subtyper.cluster.mstep import MStep
from subtyper.cluster.options import Options
from subtyper.cluster.result import Fit, failed_fit
from subtyper.cluster.runs import Runs
from subtyper.cluster.samples import Samples, by_falling_size, standardise
from subtyper.cluster.scoring import collapse_reason, mixture_fit, run_mixture
from subtyper.cluster.starts import PartitionStarts, Starts, pick_centres
from subtyper.cluster.trees import tree_partitions
from subtyper.errors import SubtyperError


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
            cuts = tree_partitions(samples.z[mask], "ward", ks, Options(seed=options.seed))
        else:
            cuts = [_given_start(samples, k, options)[mask] for k in ks]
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
    return np.argsort(by_falling_size(labels, k))[labels]


def best_runs(
    features: Features,
    m_step: MStep,
    ks: list[int],
    starts: Starts,
    options: Options,
    masks: np.ndarray | None = None,
) -> tuple[Runs, list[Outcome], np.ndarray]:
    """For each K and subset: the winning run, its outcome, and every restart's objective."""
    repeats_itself = isinstance(starts, PartitionStarts) and options.e_step != "stochastic"
    restarts = 1 if repeats_itself else options.restarts
    runs = Runs.of(ks, restarts, masks)
    outcomes = run_em(features, m_step, runs, starts, options)
    objectives = np.array([outcome.objective for outcome in outcomes]).reshape(-1, restarts)
    winners = objectives.argmax(axis=1) + restarts * np.arange(len(objectives))
    return runs.select(winners), [outcomes[winner] for winner in winners], objectives


def fit_centroids(
    model: str, samples: Samples, ks: list[int], starts: Starts, options: Options
) -> list[Fit]:
    shape = options.shape(model, samples.scale)
    features = Features(samples.z, shape)
    m_step = MStep(features, options.prior)
    runs, outcomes, objectives = best_runs(features, m_step, ks, starts, options)
    gaussians = m_step(np.concatenate([outcome.moments for outcome in outcomes]), runs)
    # Objectives are log-likelihoods of the standardised samples until this is added.
    unit = -samples.z.size * np.log(samples.scale)

    fits = []
    for position, (k, outcome) in enumerate(zip(ks, outcomes, strict=True)):
        if outcome.objective == -np.inf:
            reason = (
                "a cluster lost all its samples; lower k or add restarts"
                if outcome.empty
                else collapse_reason(features, options.prior)
            )
            fits.append(failed_fit(model, k, features.n, reason, objectives.shape[1]))
            continue
        fit = mixture_fit(model, samples, shape, run_mixture(gaussians, runs, position, shape))
        fits.append(
            replace(
                fit,
                converged=outcome.converged,
                trace=outcome.trace + unit,
                restart_objectives=objectives[position] + unit,
            )
        )
    return fits


def kmeans_labels(x: np.ndarray, k: int, options: Options) -> np.ndarray | None:
    """The k-means step of another method: only the labels, or None if x has no k clusters."""
    samples = standardise(x)
    if samples.n_distinct < k:
        return None
    plain = Options(
        options.restarts, options.seed, options.max_iter, options.tol, threads=options.threads
    )
    [fit] = fit_centroids("kmeans", samples, [k], make_starts(samples, [k], plain), plain)
    return fit.labels if fit.labels.max() == k - 1 else None
