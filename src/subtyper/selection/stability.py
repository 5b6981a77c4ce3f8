"""How a partition holds when the cohort is subsampled. A subsample's labels are -1 outside it."""

import numpy as np

from subtyper.cluster import fit_grid, fit_subsamples, score_partition
from subtyper.cluster.models import SHAPES
from subtyper.config.settings import Settings
from subtyper.selection.candidates import engine_options, graph_assigner
from subtyper.selection.partitions import adjusted_rand, cross_table
from subtyper.selection.resampling import Resampled, spread, subsample
from subtyper.selection.rules import Entry

AMBIGUOUS_BELOW = 0.7
"""The confidence under which a sample is ambiguous, in discovery and in prediction."""
AMBIGUOUS_BETWEEN = (0.1, 0.9)
# Refits have no other K or dimensions to fall back on, so they get more starts.
REFIT_RESTARTS = 20


def repeat_on_subsamples(
    entry: Entry, points: np.ndarray, resampled: Resampled, settings: Settings
) -> list[np.ndarray]:
    """Cluster each subsample afresh, in the way that earned the fit its place."""
    chosen = entry.candidate
    masks = np.array([subsample(len(points), settings, number) for number in resampled.subsamples])
    if not len(masks) or chosen.k == 1:
        return []
    leading = points[:, : chosen.dimensions]
    if entry.matches_graph:
        by_graph = resampled.labels(chosen.k)
        if not entry.separated or reproducibility(chosen.labels, by_graph) > AMBIGUOUS_BETWEEN[1]:
            return by_graph
    model = "tied" if entry.separated else chosen.model
    options = engine_options(model, settings)
    if model not in SHAPES:
        refits = [fit_grid(leading[kept], [model], [chosen.k], **options)[0] for kept in masks]
        found = [spread(refit.labels, kept) for refit, kept in zip(refits, masks, strict=True)]
    else:
        leading = leading / leading.std(axis=0) if model == "tied" else leading
        options["restarts"] = max(options["restarts"], REFIT_RESTARTS)
        found = list(
            np.where(masks, fit_subsamples(leading, masks, model, chosen.k, **options), -1)
        )
    # A refit that fails has found no subtypes, and counts against the fit.
    return [
        labels if labels.max() >= 0 else np.where(kept, 0, -1)
        for labels, kept in zip(found, masks, strict=True)
    ]


def reproducibility(labels: np.ndarray, repeats: list[np.ndarray]) -> float:
    """The mean adjusted Rand index of the repeats with `labels`."""
    scores = [adjusted_rand(labels[repeat >= 0], repeat[repeat >= 0]) for repeat in repeats]
    return float(np.mean(scores)) if scores else np.nan


def jaccard_scores(labels: np.ndarray, k: int, repeats: list[np.ndarray]) -> np.ndarray:
    """For each subtype, the mean Jaccard index of its closest match (Hennig 2007)."""
    totals, counts = np.zeros(k), np.zeros(k)
    for repeat in repeats:
        table = cross_table(labels[repeat >= 0], repeat[repeat >= 0])
        sizes = table.sum(axis=1)
        unions = np.maximum(sizes[:, None] + table.sum(axis=0) - table, 1)
        totals[: len(table)] += (table / unions).max(axis=1)
        counts[: len(table)] += sizes > 0
    return totals / np.where(counts > 0, counts, np.nan)


def consensus_matrix(repeats: list[np.ndarray]) -> np.ndarray:
    """How often two samples fall together when both are drawn; NaN if they never are."""
    drawn = np.array([repeat >= 0 for repeat in repeats], np.float32)
    members = [repeat == np.arange(repeat.max() + 1)[:, None] for repeat in repeats]
    together = np.concatenate(members).astype(np.float32)
    pairs = drawn.T @ drawn
    return together.T @ together / np.where(pairs > 0, pairs, np.float32("nan"))


def ambiguous_share(consensus: np.ndarray) -> float:
    """PAC: the share of pairs that fall together neither nearly always nor nearly never."""
    pairs = consensus[np.triu_indices(len(consensus), 1)]
    pairs = pairs[~np.isnan(pairs)]
    low, high = np.array(AMBIGUOUS_BETWEEN, np.float32)
    return float(((pairs > low) & (pairs <= high)).mean()) if len(pairs) else np.nan


def bagged_probabilities(
    entry: Entry, points: np.ndarray, repeats: list[np.ndarray], samples: np.ndarray
) -> np.ndarray:
    """Samples x subtypes: the posterior, averaged over the mixtures of the repeats.

    A repeat's cluster stands for the subtype that most of its members have.
    """
    chosen = entry.candidate
    assert chosen.assigner is not None
    d = chosen.assigner.means.shape[1]
    total, count = np.zeros((len(samples), chosen.k)), 0
    for repeat in repeats:
        kept = repeat >= 0
        labels = np.unique(repeat[kept], return_inverse=True)[1]
        if chosen.model == "spectral":
            mixture = graph_assigner(points[kept], labels)
        else:
            mixture = score_partition(points[kept, :d], labels, chosen.shape).mixture
        if mixture is not None:
            table = cross_table(mixture.predict(points[kept, :d]), chosen.labels[kept])
            stands_for = np.eye(chosen.k)[table.argmax(axis=1)]
            total += mixture.posterior(samples[:, :d])[:, : len(table)] @ stands_for
            count += 1
    return total / (count or np.nan)
