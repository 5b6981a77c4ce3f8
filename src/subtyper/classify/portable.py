"""A classifier on the ranks of the genes within each sample, for any scale and any set of genes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.special import log_softmax, ndtr

from subtyper.classify.classifier import leading_axes, unit_rows
from subtyper.classify.profiles import (
    FEWEST_MEMBERS,
    FOLDS,
    MOST_FACTORS,
    SAMPLES_PER_FACTOR,
    TEMPERATURES,
    TINY,
    pooled_centroids,
    same_gaps,
)
from subtyper.genes.names import gene_text

MARKERS = 50
"""A call rests on this many of each subtype's most raised and most lowered shared genes."""
# Another study has other factors of variation, so those of training count by half.
FACTOR_WEIGHT = 0.5
# Standard deviations, as shares of the training values: of how much of the genes' usual levels
# a platform keeps (none, if its genes are centred), and of how strongly a subtype shows.
BASELINE_SD, STRENGTH_SD = 0.5, 0.4
TREND_SD = 0.08
"""In ranks: of a platform's bias against genes of some level or variance."""
# Steadies the estimate of a sample's noise on a short panel.
PRIOR_GENES = 5
MOST_GENES = 10_000
# The samples to learn from, in all or for each subtype: more would add less than a platform takes.
TRAINING_SAMPLES, SAMPLES_PER_SUBTYPE = 600, 40
FEWEST_SHARED = 20
USUAL_RANKS = 0.15
"""Under this `Scores.baseline`, the gene ids or the direction of the values are in doubt."""
# A call needs neighbouring subtypes this many SDs apart, or this share of what all genes give.
SEPARATION, SHARE_OF_SEPARATION = 3, 0.6


def ranks(values: np.ndarray) -> np.ndarray:
    """Each row's ranks, from 0 to 1. Ties share their mean rank."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    starts = np.ones(values.shape, bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(starts)
    sizes = np.diff(first, append=values.size)
    middles = ((first % values.shape[1] + sizes / 2) / values.shape[1]).astype(np.float32)
    result = np.empty(values.shape, np.float32)
    np.put_along_axis(result, order, np.repeat(middles, sizes).reshape(values.shape), axis=1)
    return result


@dataclass(frozen=True, eq=False)
class Training:
    """Labelled samples, sorted by label so that each fold has its share of each."""

    ranks: np.ndarray
    labels: np.ndarray
    inliers: np.ndarray
    names: np.ndarray
    shares: np.ndarray
    """Each label's name, and its share of the cohort that the samples were drawn from."""
    genes: np.ndarray
    symbols: np.ndarray
    rows: np.ndarray
    """The samples' places in the cohort."""

    @classmethod
    def of(
        cls,
        cohort: AnnData,
        labels: pd.Categorical,
        inliers: np.ndarray,
        samples: np.ndarray | None = None,
        columns: np.ndarray | None = None,
    ) -> Self:
        """From processed values, whatever their order. `labels` are those of `samples`, or all.

        The genes are those of `columns`, or the most variable.
        """
        samples = np.arange(cohort.n_obs) if samples is None else samples
        values, k = np.asarray(cohort.X), len(labels.categories)
        if columns is None:
            columns = np.argsort(cohort.var["variance_rank"].to_numpy())[:MOST_GENES]
        codes, sizes = labels.codes, np.bincount(labels.codes, minlength=k)
        leading = values[np.ix_(samples, columns[:500])]
        if sizes.min() < FEWEST_MEMBERS:
            codes = pooled_centroids(leading, codes, k)[1]
        kept, codes, sizes = np.unique(codes, return_inverse=True, return_counts=True)
        content = np.einsum("ij,j->i", leading, np.sin(np.arange(leading.shape[1]) + 1))
        groups = np.split(np.lexsort((np.sin(1e3 * content), codes)), sizes.cumsum()[:-1])
        most = max(TRAINING_SAMPLES // len(kept), SAMPLES_PER_SUBTYPE)
        # A subset is well short of its group, so that their difference is no patient.
        rows = np.concatenate([own[:most] if len(own) > 1.25 * most else own for own in groups])
        return cls(
            ranks(values[np.ix_(samples[rows], columns)]),
            codes[rows],
            inliers[samples[rows]],
            labels.categories.to_numpy(object)[kept],
            sizes / sizes.sum(),
            cohort.var_names.to_numpy(object)[columns],
            gene_text(cohort.var, "symbol").to_numpy(object)[columns],
            samples[rows],
        )

    def folds(self) -> Iterator[tuple["Training", np.ndarray]]:
        """The samples to learn from, and the places of those held out."""
        for fold in range(FOLDS):
            rest = np.arange(len(self.labels)) % FOLDS != fold
            by_sample = ("ranks", "labels", "inliers", "rows")
            part = replace(self, **{name: getattr(self, name)[rest] for name in by_sample})
            yield part, np.flatnonzero(~rest)

    def with_genes(self, columns: np.ndarray) -> "Training":
        """As if only these genes had been measured."""
        within = ranks(self.ranks[:, columns])
        return replace(self, ranks=within, genes=self.genes[columns], symbols=self.symbols[columns])

    def centroids(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each label's mean ranks, the residuals, and each gene's expected noise elsewhere."""
        members = np.eye(len(self.names), dtype=np.float32)[self.labels].T
        centroids = members @ self.ranks / members.sum(axis=1, keepdims=True)
        residuals = self.ranks - centroids[self.labels]
        variances = np.einsum("ij,ij->j", residuals, residuals)
        variances /= max(1, len(residuals) - len(centroids))
        # A platform moves even the steadiest gene: by about a typical gene's spread, or by a rank.
        platform = max(variances.mean(), len(variances) ** -2)
        return centroids, residuals, np.sqrt(variances + platform)


class Scores(NamedTuple):
    log_odds: np.ndarray
    """Samples x subtypes."""
    strength: np.ndarray
    """How strongly the likeliest subtype shows: 1 as in its centroid, 0 not at all."""
    error: np.ndarray
    """The standard error of that."""
    separation: np.ndarray
    """With the sample's genes: the median distance between neighbouring subtypes, in SDs. It is 0
    for a sample that could not be ranked."""
    baseline: np.ndarray
    """The correlation with the genes' usual ranks; NaN if all genes have much the same."""

    @classmethod
    def blank(cls, n: int, k: int) -> Self:
        return cls(np.zeros((n, k)), np.zeros(n), np.ones(n), np.zeros(n), np.full(n, np.nan))

    def put(self, rows: np.ndarray, part: "Scores") -> None:
        for mine, given in zip(self, part, strict=True):
            mine[rows] = given


@dataclass(frozen=True, eq=False)
class RankClassifier:
    """Regularised linear discriminants, worked out afresh for the genes that a sample has."""

    names: np.ndarray
    genes: np.ndarray
    symbols: np.ndarray
    centroids: np.ndarray
    """Subtypes x genes: mean ranks."""
    spreads: np.ndarray
    factors: np.ndarray
    """Genes x the main axes of variation within subtypes, in spreads."""
    temperature: float = 1
    """Divides the log odds, for a call's confidence."""
    strength: float = 1
    """The median of `Scores.strength` in held-out samples."""

    @classmethod
    def fit(cls, training: Training) -> Self:
        """Without calibration."""
        centroids, residuals, spreads = training.centroids()
        factors = factors_of(residuals[training.inliers] / spreads)
        return cls(training.names, training.genes, training.symbols, centroids, spreads, factors)

    @classmethod
    def learn(cls, training: Training) -> Self:
        """Fit, and calibrate by cross-validation."""
        if len(training.names) == 1:
            return cls.fit(training)
        held_out = Scores.blank(len(training.labels), len(training.names))
        for rest, held in training.folds():
            held_out.put(held, cls.fit(rest).score_genes(training.ranks[held]))
        return cls.fit(training).calibrated(held_out, training.labels)

    def calibrated(self, held_out: Scores, labels: np.ndarray) -> Self:
        """The temperature is at least 1: no held-out sample comes from another platform."""
        tempered = held_out.log_odds / TEMPERATURES[:, None, None]
        likelihoods = log_softmax(tempered, axis=2)[:, np.arange(len(labels)), labels].sum(axis=1)
        temperature, strength = TEMPERATURES[likelihoods.argmax()], np.median(held_out.strength)
        return replace(self, temperature=float(temperature), strength=float(strength))

    def p_values(self, scores: Scores) -> np.ndarray:
        """The share of true members in which their subtype would show as weakly."""
        spread = np.hypot(scores.error, STRENGTH_SD * self.strength)
        p_values = ndtr((scores.strength - self.strength) / spread)
        return p_values if len(self.names) > 1 else np.full(len(p_values), np.nan)

    def score(self, values: np.ndarray) -> Scores:
        """Score samples x `genes`, on any scale and with NaN where a gene is absent."""
        absent = np.isnan(values)
        scores = Scores.blank(len(values), len(self.names))
        for rows in same_gaps(absent):
            shared = np.flatnonzero(~absent[rows[0]])
            if len(shared) > 2:
                ranked = ranks(values[np.ix_(rows, shared)])
                varied = np.ptp(ranked, axis=1) > 0
                scores.put(rows[varied], self.score_genes(ranked[varied], shared))
        return scores

    def can_call(self, values: np.ndarray, scores: Scores) -> np.ndarray:
        """Whether each sample has enough genes, and the right ones, to tell the subtypes apart."""
        whole = self.score_genes(self.centroids[:1]).separation[0]
        # Genes that tie at the bottom, such as zeros, have no ranks of their own.
        ranked = (values > np.fmin.reduce(values, axis=1, keepdims=True)).sum(axis=1) + 1
        return (ranked >= min(FEWEST_SHARED, len(self.genes) / 2)) & (
            scores.separation >= min(SEPARATION, SHARE_OF_SEPARATION * whole)
        )

    def score_genes(self, ranked: np.ndarray, shared: np.ndarray | None = None) -> Scores:
        """Score samples from their ranks among the `shared` genes; by default, among all."""
        shared = np.arange(len(self.genes)) if shared is None else shared
        centroids, spreads = self.centroids[:, shared].astype(float), self.spreads[shared]
        baseline = centroids.mean(axis=0)
        effects = (centroids - baseline) / spreads
        used = markers(effects, MARKERS)
        deviations = np.hypot(spreads, centroids.std(axis=0))
        likeness = np.full(len(ranked), np.nan)
        if baseline.std() > deviations.mean() / 2:
            likeness = unit_rows(ranked) @ unit_rows(baseline[None])[0]
        values = ranked[:, used].astype(float)
        if len(shared) < len(self.genes):
            values = quantiles_of(values, baseline, deviations)
        shifts = platform_shifts(baseline, deviations)[used]
        baseline, spreads, effects = baseline[used], spreads[used], effects[:, used]
        values = (values - baseline) / spreads

        # The noise has unit variance, and more along these axes.
        nuisance = np.c_[shifts / spreads[:, None], FACTOR_WEIGHT * self.factors[shared[used]]]
        effects, values = whitened(nuisance, effects, values)

        between, turn = np.linalg.eigh(effects @ effects.T)
        turn, between = turn[:, between > 1e-6], between[between > 1e-6]
        means, points = turn * np.sqrt(between), values @ (effects.T @ turn / np.sqrt(between))
        # What no subtype explains tells how far the sample's platform is from that of training.
        left = (values**2).sum(axis=1) - (points**2).sum(axis=1)
        noise = (left + PRIOR_GENES) / (max(len(used) - len(between) - 2, 0) + PRIOR_GENES)
        closeness = points @ means.T - (means**2).sum(axis=1) / 2
        best = closeness.argmax(axis=1)
        apart = np.linalg.norm(means[:, None] - means, axis=2)
        # A platform can shift all markers together, so the doubt never falls to nothing.
        doubt = noise[:, None] + (STRENGTH_SD * apart[best] / 2) ** 2
        log_odds = (closeness - closeness.max(axis=1, keepdims=True)) / doubt

        called = means[best]
        squares = np.maximum((called**2).sum(axis=1), TINY)
        np.fill_diagonal(apart, np.inf)
        return Scores(
            log_odds,
            (points * called).sum(axis=1) / squares,
            np.sqrt(noise / squares),
            np.full(len(values), np.median(apart.min(axis=1))),
            likeness,
        )


def platform_shifts(baseline: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Genes x the ways in which a platform moves ranks, each as long as its standard deviation.

    It moves all genes, flattens their usual levels, and treats low or variable genes otherwise.
    """
    shifts = [np.ones(len(baseline)), BASELINE_SD * (baseline - baseline.mean())]
    # In a short panel, any such trend would pass through the markers themselves.
    if len(baseline) > 2 * MARKERS:
        level, width = unit_rows(np.array([baseline, deviations]))
        trends = unit_rows(np.array([level**2, width, level * width]))
        shifts += list(TREND_SD * np.sqrt(len(baseline)) * trends)
    return np.transpose(shifts)


def factors_of(residuals: np.ndarray) -> np.ndarray:
    """Genes x the main axes of variation, each as long as its standard deviation."""
    if not (most := min(MOST_FACTORS, min(residuals.shape) // SAMPLES_PER_FACTOR)):
        return np.zeros((residuals.shape[1], 0), np.float32)
    axes = leading_axes(residuals, most).astype(np.float32)
    return axes * (residuals @ axes).std(axis=0)


def whitened(nuisance: np.ndarray, *matrices: np.ndarray) -> list[np.ndarray]:
    """Rows with the covariance I + nuisance nuisance', turned into rows with the covariance I."""
    lengths, turn = np.linalg.eigh(nuisance.T @ nuisance)
    root = np.sqrt(1 + np.maximum(lengths, 0))
    shrink = (turn / (root * (root + 1))) @ turn.T @ nuisance.T
    return [each - each @ nuisance @ shrink for each in matrices]


def markers(effects: np.ndarray, count: int) -> np.ndarray:
    """The columns that hold some row's `count` highest or lowest effects."""
    if effects.shape[1] <= 2 * count:
        return np.arange(effects.shape[1])
    order = np.argpartition(effects, [count, -count], axis=1)
    return np.union1d(order[:, :count], order[:, -count:])


def quantiles_of(ranked: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The training values that stand at these ranks, among genes of these means and deviations.

    A platform's genes are no random sample: a panel has the well expressed ones.
    """
    usual = np.sort(np.r_[means - deviations / 2, means + deviations / 2])
    return np.interp(ranked, (np.arange(len(usual)) + 0.5) / len(usual), usual)
