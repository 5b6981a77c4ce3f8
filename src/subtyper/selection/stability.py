"""How a partition holds when the cohort is subsampled.

`repeats` has a row of labels for each subsample, with -1 for the samples outside it.
"""

import numpy as np

from subtyper.cluster import fit_grid, fit_subsamples, subsample_mixtures
from subtyper.cluster.models import SHAPES
from subtyper.config.settings import Settings
from subtyper.selection.candidates import discriminants, engine_options
from subtyper.selection.partitions import adjusted_rand, cross_tables
from subtyper.selection.resampling import Resampled, spread
from subtyper.selection.rules import Entry

AMBIGUOUS_BELOW = 0.7
"""The confidence under which a sample is ambiguous, in discovery and in prediction."""
AMBIGUOUS_BETWEEN = (0.1, 0.9)
# A refit has no other K or dimensions to fall back on. Where a poor start could sway the verdict or
# hide clean subtypes, it gets this many.
REFIT_RESTARTS = 20


def repeat_on_subsamples(
    entry: Entry,
    points: np.ndarray,
    masks: np.ndarray,
    resampled: Resampled,
    settings: Settings,
    favoured: bool,
) -> np.ndarray:
    """Cluster each subsample afresh, in the way that earned the fit its place.

    A fit is `favoured` if BIC or the user chose its K.
    """
    chosen = entry.candidate
    if not len(masks) or chosen.k == 1:
        return masks - 1
    leading = points[:, : chosen.dimensions]
    by_graph = resampled.labels(chosen.k) if entry.matches_graph else masks[:0]
    if len(by_graph) and (
        not entry.separated or reproducibility(chosen.labels, by_graph) > AMBIGUOUS_BETWEEN[1]
    ):
        return by_graph
    model = "tied" if entry.separated else chosen.model
    options = engine_options(model, settings)
    if model not in SHAPES:
        refits = [fit_grid(leading[kept], [model], [chosen.k], **options)[0] for kept in masks]
        found = np.array([spread(f.labels, kept) for f, kept in zip(refits, masks, strict=True)])
    else:
        leading = leading / leading.std(axis=0) if model == "tied" else leading
        if favoured or entry.separated:
            options["restarts"] = max(options["restarts"], REFIT_RESTARTS)
        found = fit_subsamples(leading, masks, model, chosen.k, **options)
    # A refit that fails has found no subtypes, and counts against the fit.
    return np.where(masks, found.clip(0), -1)


def reproducibility(labels: np.ndarray, repeats: np.ndarray) -> float:
    """The mean adjusted Rand index of the repeats with `labels`."""
    return float(adjusted_rand(cross_tables(labels, repeats)).mean()) if len(repeats) else np.nan


def jaccard_scores(labels: np.ndarray, k: int, repeats: np.ndarray) -> np.ndarray:
    """For each subtype, the mean Jaccard index of its closest match (Hennig 2007)."""
    scores = np.full(k, np.nan)
    if len(repeats):
        tables = cross_tables(labels, repeats)
        sizes = tables.sum(axis=2, keepdims=True)
        unions = np.maximum(sizes + tables.sum(axis=1, keepdims=True) - tables, 1)
        totals, drawn = (tables / unions).max(axis=2).sum(axis=0), (sizes[:, :, 0] > 0).sum(axis=0)
        scores[: len(totals)] = totals / np.where(drawn > 0, drawn, np.nan)
    return scores


def consensus_matrix(repeats: np.ndarray) -> np.ndarray:
    """How often two samples fall together when both are drawn; NaN if they never are."""
    drawn = (repeats >= 0).astype(np.float32)
    members = repeats[:, None] == np.arange(repeats.max() + 1)[:, None]
    together = members.reshape(-1, repeats.shape[1]).astype(np.float32)
    pairs = drawn.T @ drawn
    return together.T @ together / np.where(pairs > 0, pairs, np.float32("nan"))


def ambiguous_share(consensus: np.ndarray) -> float:
    """PAC: the share of pairs that fall together neither nearly always nor nearly never."""
    pairs = consensus[np.triu_indices(len(consensus), 1)]
    pairs = pairs[~np.isnan(pairs)]
    low, high = np.array(AMBIGUOUS_BETWEEN, np.float32)
    return float(((pairs > low) & (pairs <= high)).mean()) if len(pairs) else np.nan


def bagged_probabilities(
    entry: Entry, points: np.ndarray, repeats: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """Samples x subtypes: the posterior, averaged over the mixtures of the repeats.

    A repeat's cluster stands for the subtype that most of its members have.
    """
    chosen = entry.candidate
    assert chosen.assigner is not None
    d = chosen.assigner.means.shape[1]
    total, count = np.zeros((len(samples), chosen.k)), 0
    scoring = discriminants(points) if chosen.model == "spectral" else {"shape": chosen.shape}
    mixtures = subsample_mixtures(points[:, :d], repeats, **scoring)
    for kept, mixture in zip(repeats >= 0, mixtures, strict=True):
        if mixture is not None:
            [table] = cross_tables(mixture.predict(points[kept, :d]), chosen.labels[None, kept])
            stands_for = np.eye(chosen.k)[table.argmax(axis=1)]
            total += mixture.posterior(samples[:, :d])[:, : len(table)] @ stands_for
            count += 1
    return total / (count or np.nan)
