"""A classifier on the ranks of the genes within each sample, for any scale and any set of genes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from subtyper.classify.discriminant import (
    Scores,
    best_temperature,
    factors_of,
    markers,
    same_gaps,
    shrunken,
    unit_rows,
    whitened,
)
from subtyper.classify.ranks import Training, quantiles_of, ranks

MARKERS = 50
"""A call rests on this many of each subtype's most raised and most lowered shared genes."""
SHRINKAGE = 1.5
"""In standard errors. Chance makes a small subtype's best markers look better than they are."""
FACTOR_WEIGHT = PRIOR_WEIGHT = 0.5
"""Another study has other factors of variation and another mix: those of training count by half."""
# Standard deviations, as shares of the training values: of how much of the genes' usual levels
# a platform keeps (none, if its genes are centred), and of how strongly a subtype shows.
BASELINE_SD, STRENGTH_SD = 0.5, 0.4
TREND_SD = 0.08
"""In ranks: of a platform's bias against genes of some level or variance."""
LIKENESS, LIKENESS_SD = 0.8, 0.15
"""Of true members on other platforms, as shares of `Scores.likeness` in training."""
LIKENESS_WEIGHT = 0.2
"""The share of the false flags that is left to the test of likeness."""
CENTRED = 0.15
"""A sample is taken as centred if its share of negative values is this near to a half."""
PRIOR_GENES = 5
"""Steadies the estimate of a sample's noise on a short panel."""
FEWEST_SHARED = 20
USUAL_RANKS = 0.15
"""Under this `Scores.baseline`, the gene ids or the direction of the values are in doubt."""
# A call needs neighbouring subtypes this many SDs apart, or this share of what all genes give.
SEPARATION, SHARE_OF_SEPARATION = 3, 0.6


@dataclass(frozen=True, eq=False)
class RankClassifier:
    """A `Discriminant` on ranks that allows for another platform, and for the genes it lacks."""

    ids: np.ndarray
    genes: np.ndarray
    symbols: np.ndarray
    centroids: np.ndarray
    spreads: np.ndarray
    factors: np.ndarray
    temperature: float = 1
    """Divides the log odds, for a call's confidence."""
    strength: float = 1
    """The median of `Scores.strength` in held-out samples."""
    likeness: float = 0
    """The same of `Scores.likeness`, or 0 if that is not to be tested."""
    priors: np.ndarray | None = None
    """Added to the log odds."""

    @classmethod
    def fit(cls, training: Training, shrinkage: float = SHRINKAGE) -> Self:
        """Fit without calibration."""
        centroids, residuals, spreads = training.centroids()
        centroids = shrunken(centroids, residuals, training.labels, shrinkage)
        factors = factors_of(residuals[training.inliers] / spreads)
        return cls(training.ids, training.genes, training.symbols, centroids, spreads, factors)

    @classmethod
    def learn(cls, training: Training) -> Self:
        """Fit, and calibrate by cross-validation."""
        if len(training.ids) == 1:
            return cls.fit(training)
        held_out = Scores.blank(len(training.labels), len(training.ids))
        for rest, held in training.folds():
            held_out.put(held, cls.fit(rest).score_ranks(training.ranks[held]))
        calibrated = cls.fit(training).calibrated(held_out, training.labels)
        return replace(
            calibrated,
            likeness=float(np.nan_to_num(np.median(held_out.likeness)).clip(0)),
            priors=PRIOR_WEIGHT * calibrated.temperature * np.log(training.shares),
        )

    def calibrated(self, held_out: Scores, labels: np.ndarray) -> Self:
        temperature = best_temperature(held_out.log_odds, labels)
        return replace(self, temperature=temperature, strength=float(np.median(held_out.strength)))

    def p_values(self, scores: Scores) -> np.ndarray:
        """The share of true members whose subtype shows as weakly, or which are as unlike it.

        Another tissue differs so much in all genes that some subtype shows strongly by chance.
        The second test catches that, and the two are joined by Bonferroni's rule with weights.
        """
        if len(self.ids) == 1:
            return np.full(len(scores.strength), np.nan)
        spread = np.hypot(scores.error, STRENGTH_SD * self.strength)
        weak = ndtr((scores.strength - self.strength) / spread)
        if not self.likeness:
            return weak
        unlike = ndtr((scores.likeness / self.likeness - LIKENESS) / LIKENESS_SD)
        return np.fmin(weak / (1 - LIKENESS_WEIGHT), unlike / LIKENESS_WEIGHT).clip(max=1)

    def score(self, values: np.ndarray) -> Scores:
        """Score samples x `genes`, on any scale and with NaN where a gene is absent."""
        absent = np.isnan(values)
        scores = Scores.blank(len(values), len(self.ids))
        for rows in same_gaps(absent):
            shared = np.flatnonzero(~absent[rows[0]])
            if len(shared) > 2:
                ranked = ranks(values[np.ix_(rows, shared)])
                varied = np.ptp(ranked, axis=1) > 0
                scores.put(rows[varied], self.score_ranks(ranked[varied], shared))
        # Log ratios and centred genes have lost their usual levels, in any tissue.
        negative = (values < 0).sum(axis=1) / np.maximum((~absent).sum(axis=1), 1)
        scores.likeness[np.abs(negative - 0.5) < CENTRED] = np.nan
        return scores

    def can_call(self, values: np.ndarray, scores: Scores) -> np.ndarray:
        """Whether each sample has enough genes, and the right ones, to tell the subtypes apart."""
        with_all_genes = self.score_ranks(self.centroids[:1]).separation[0]
        # Genes that tie at the bottom, such as zeros, have no ranks of their own.
        n_ranked = (values > np.fmin.reduce(values, axis=1, keepdims=True)).sum(axis=1) + 1
        return (n_ranked >= min(FEWEST_SHARED, len(self.genes) / 2)) & (
            scores.separation >= min(SEPARATION, SHARE_OF_SEPARATION * with_all_genes)
        )

    def score_ranks(self, ranked: np.ndarray, shared: np.ndarray | None = None) -> Scores:
        """Score samples from their ranks among the `shared` genes; by default, among all."""
        shared = np.arange(len(self.genes)) if shared is None else shared
        centroids, spreads = self.centroids[:, shared].astype(float), self.spreads[shared]
        baseline, deviations = centroids.mean(axis=0), np.hypot(spreads, centroids.std(axis=0))
        effects = (centroids - baseline) / spreads
        used = markers(effects, MARKERS)
        values = ranked[:, used].astype(float)
        if len(shared) < len(self.genes):
            values = quantiles_of(values, baseline, deviations)
        shifts = platform_shifts(baseline, deviations)[used] / spreads[used, None]
        points, means = whitened(
            np.c_[shifts, FACTOR_WEIGHT * self.factors[shared[used]]],
            (values - baseline[used]) / spreads[used],
            effects[:, used],
        )
        scores, noise = Scores.by_distance(points, means), _noise(points, means)
        best, squares = scores.log_odds.argmax(axis=1), (means**2).sum(axis=1)
        apart = np.sqrt(np.maximum(squares[:, None] + squares - 2 * means @ means.T, 0))
        # A platform can shift all markers together, so the doubt never falls to nothing.
        doubt = noise[:, None] + (STRENGTH_SD * apart[best] / 2) ** 2
        np.fill_diagonal(apart, np.inf)
        if baseline.std() > deviations.mean() / 2:  # unless the training genes were centred
            unit = unit_rows(ranked)
            likeness = np.einsum("ij,ij->i", unit, unit_rows(centroids)[best])
            scores = scores._replace(
                baseline=unit @ unit_rows(baseline[None])[0], likeness=likeness
            )
        log_odds = (scores.log_odds - scores.log_odds.max(axis=1, keepdims=True)) / doubt
        return scores._replace(
            log_odds=log_odds if self.priors is None else log_odds + self.priors,
            error=scores.error * np.sqrt(noise),
            separation=np.full(len(points), np.median(apart.min(axis=1))),
        )


def _noise(points: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Each sample's variance that no subtype explains. It grows on a distant platform."""
    variances, rotation = np.linalg.eigh(means @ means.T)
    spanned = variances > 1e-6
    explained = points @ (means.T @ rotation[:, spanned] / np.sqrt(variances[spanned]))
    squares = (points**2).sum(axis=1) - (explained**2).sum(axis=1)
    return (squares + PRIOR_GENES) / (max(points.shape[1] - spanned.sum() - 2, 0) + PRIOR_GENES)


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
