"""How a partition holds when the cohort is subsampled: the resampling, and its measures.

`repeats` has a row of labels for each subsample, with -1 for the samples outside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from subtyper.cluster import fit_grid, fit_subsamples, subsample_mixtures
from subtyper.cluster.models import SHAPES
from subtyper.cluster.spectral import cut_subsamples
from subtyper.config.settings import Settings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.preprocess.embedding import Embedding
from subtyper.search import null_test
from subtyper.search.candidates import THREADED_FROM, Candidate, discriminants, engine_options
from subtyper.search.grid import grid
from subtyper.search.partitions import adjusted_rand, cross_tables
from subtyper.search.policy import ScoredFit
from subtyper.threads import map_threads, serial_blas

PAC_INTERVAL = (0.1, 0.9)
# The refits of the other K only compare those K, so they stop at this many times `fit.tol`.
LOOSER = 10
BATCHES_PER_TASK = 5


@dataclass(frozen=True, eq=False, repr=False)
class Resampled:
    """Results by their number, so that shares can be joined in any order."""

    subsamples: dict[int, dict[int, np.ndarray]]
    """For each K, the graph's labels of the searched samples; -1 for those left out."""
    null_batches: dict[int, np.ndarray]

    @classmethod
    def join(cls, parts: Sequence["Resampled"]) -> "Resampled":
        subsamples = {
            number: results for part in parts for number, results in part.subsamples.items()
        }
        batches = {
            number: results for part in parts for number, results in part.null_batches.items()
        }
        return cls(dict(sorted(subsamples.items())), dict(sorted(batches.items())))

    def masks(self, embedding: Embedding, settings: Settings) -> np.ndarray:
        """Subsamples x samples: whether the sample is in it."""
        drawn = [subsample(embedding, settings, number) for number in self.subsamples]
        return np.array(drawn, bool).reshape(-1, len(embedding.points))

    def labels(self, k: int) -> np.ndarray:
        """A row for the partition of each subsample into K."""
        return np.array([results[k] for results in self.subsamples.values() if k in results])

    def null_measures(self, count: int) -> np.ndarray:
        """A row for each simulated cohort."""
        return np.concatenate([*self.null_batches.values()] or [np.empty(0)])[:count]


def resample_part(
    embedding: Embedding, settings: Settings, part: int = 0, parts: int = 1, threads: int = 1
) -> Resampled:
    """One of `parts` shares of the subsamples and of the simulated cohorts."""
    numbers = range(settings.stability.subsamples)[part::parts]
    masks = np.array([subsample(embedding, settings, number) for number in numbers])
    batches = range(-(-settings.stability.null_cohorts // null_test.BATCH))
    firsts = batches[::BATCHES_PER_TASK][part::parts]

    def simulate(first: int) -> np.ndarray:
        some = batches[first : first + BATCHES_PER_TASK]
        return null_test.simulate_batch(embedding.tested[0], *some)

    threads = threads if len(embedding.points) >= THREADED_FROM else 1
    cuts = cut_subsamples(embedding.graph(), masks, grid(embedding, settings), threads)
    with serial_blas():
        return Resampled(
            dict(zip(numbers, cuts, strict=True)),
            dict(zip(firsts, map_threads(simulate, firsts, threads), strict=True)),
        )


def subsample(embedding: Embedding, settings: Settings, number: int) -> np.ndarray:
    """Which searched samples are in a subsample, which draws patients. At least one is left out."""
    units = embedding.patients[: len(embedding.points)]
    units = units if units.max() + 1 >= THRESHOLDS.fewest_patients else np.arange(len(units))
    n = units.max() + 1
    size = min(n - 1, round(settings.stability.fraction * n))
    return (np.random.default_rng([settings.seed, 1, number]).permutation(n) < size)[units]


def spread(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A subsample's labels in the places of its samples, and -1 elsewhere."""
    placed = np.full(len(kept), -1, np.int16)
    placed[kept] = labels
    return placed


def repeat_on_subsamples(
    scored: ScoredFit,
    points: np.ndarray,
    masks: np.ndarray,
    resampled: Resampled,
    settings: Settings,
    favoured: bool,
) -> np.ndarray:
    """Cluster each subsample afresh, in the way that earned the fit its place.

    A fit is `favoured` if BIC or the user chose its K.
    """
    chosen = scored.candidate
    if not len(masks) or chosen.k == 1:
        return masks - 1
    leading = points[:, : chosen.dimensions]
    by_graph = resampled.labels(chosen.k) if scored.matches_graph else masks[:0]
    if len(by_graph) and (
        not scored.separated
        or reproducibility(chosen.labels, by_graph) > THRESHOLDS.graph_agreement
    ):
        return by_graph
    model = "tied" if scored.separated else chosen.model
    options = engine_options(model, settings)
    options["tol"] *= 1 if favoured else LOOSER
    if model not in SHAPES:
        refits = [fit_grid(leading[kept], [model], [chosen.k], **options)[0] for kept in masks]
        results = np.array([spread(f.labels, kept) for f, kept in zip(refits, masks, strict=True)])
    else:
        leading = leading / leading.std(axis=0) if model == "tied" else leading
        results = fit_subsamples(leading, masks, model, chosen.k, **options)
        agreements = adjusted_rand(
            cross_tables(chosen.labels, np.where(masks, results.clip(0), -1))
        )
        if favoured and (poor := agreements < THRESHOLDS.graph_agreement).any():
            options["restarts"] = max(options["restarts"], THRESHOLDS.refit_restarts)
            results[poor] = fit_subsamples(leading, masks[poor], model, chosen.k, **options)
    # A refit that fails has found no subtypes, and counts against the fit.
    results = np.where(masks, results.clip(0), -1)
    # A fit that both ways earned is as reproducible as the better of them shows.
    better = reproducibility(chosen.labels, by_graph) > reproducibility(chosen.labels, results)
    return by_graph if better else results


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


def pac(consensus: np.ndarray) -> float:
    """The proportion of ambiguous clustering: pairs together neither nearly always nor never."""
    pairs = consensus[~np.tri(len(consensus), dtype=bool) & ~np.isnan(consensus)]
    low, high = np.array(PAC_INTERVAL, np.float32)
    return float(((pairs > low) & (pairs <= high)).mean()) if len(pairs) else np.nan


def bag(
    chosen: Candidate, embedding: Embedding, repeats: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Extend the repeats to the whole cohort, by the mixture of each.

    Returns the repeats with labels for the samples that were not searched, and every sample's
    posterior averaged over them. A repeat's cluster stands for the subtype of most of its members.
    """
    assert chosen.assigner is not None
    d = chosen.assigner.means.shape[1]
    points, samples = embedding.points[:, :d], embedding.components[:, :d]
    total, count = np.zeros((len(samples), chosen.k)), 0
    extended = np.full((len(repeats), len(samples)), -1, np.int16)
    scoring = discriminants(points) if chosen.model == "spectral" else {"shape": chosen.shape}
    mixtures = subsample_mixtures(points, repeats, **scoring)
    for labels, repeat, mixture in zip(extended, repeats, mixtures, strict=True):
        if mixture is not None:
            posterior, kept = mixture.posterior(samples), repeat >= 0
            clusters = posterior.argmax(axis=1)
            [table] = cross_tables(clusters[embedding.searched[kept]], chosen.labels[None, kept])
            total += posterior[:, : len(table)] @ np.eye(chosen.k)[table.argmax(axis=1)]
            labels[:] = np.unique(repeat[kept])[clusters]
            count += 1
    extended[:, embedding.searched] = repeats
    return extended, total / (count or np.nan)
