"""The fewest genes whose ranks reproduce the subtypes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from subtyper.classify.discriminant import Scores, markers
from subtyper.classify.portable import BASELINE_SD, RankClassifier
from subtyper.classify.ranks import Training, ranks

SIZES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
LONGEST, GENES_PER_SUBTYPE = 96, 12
"""Panels are tried up to the larger of these."""
TOLERANCE = 0.02
"""The agreement that the panel may give up against the best size, or one standard error."""
COVERAGE = 0.8
CANDIDATES, FEWEST_CANDIDATES = 600, 20
"""The genes to choose from: in all, and at either end of each subtype."""
HARDEST_PAIRS = 12


@dataclass(frozen=True, eq=False)
class Panel:
    classifier: RankClassifier
    """On the panel's genes alone, in the order in which they were chosen."""
    effects: np.ndarray
    """Subtypes x the panel's genes: the mean expression, less its mean over the subtypes."""
    sizes: np.ndarray
    agreement: np.ndarray
    """For each size: the share of held-out samples that got their own subtype."""
    balanced: np.ndarray
    """Likewise, as a mean over the subtypes."""

    @classmethod
    def learn(cls, training: Training, means: np.ndarray, named: np.ndarray) -> Self:
        """Choose among the `named` genes, unless the others make a clearly better panel.

        `means` is subtypes x genes of `training`: the mean expression.
        """
        everything = np.arange(len(named))
        if named.all() or named.sum() < FEWEST_CANDIDATES:
            return cls._among(training, means, everything)
        panel = cls._among(training, means, np.flatnonzero(named))
        if named[forward_selection(training, everything, len(panel.classifier.genes))].all():
            return panel
        free, n = cls._among(training, means, everything), len(training.labels)
        return panel if panel.quality >= free.quality - _tolerance(free.quality, n) else free

    @property
    def quality(self) -> float:
        return float((self.agreement + self.balanced).max() / 2)

    @classmethod
    def _among(cls, training: Training, means: np.ndarray, allowed: np.ndarray) -> Self:
        """Cross-validate each size, with the genes chosen inside each fold."""
        labels, k = training.labels, len(training.ids)
        longest = min(max(LONGEST, GENES_PER_SUBTYPE * k), SIZES[-1], len(allowed))
        sizes = np.array([*(size for size in SIZES if size < longest), longest])
        held_out = [Scores.blank(len(labels), k) for _ in sizes]
        for rest, held in training.folds():
            order = forward_selection(rest, allowed, longest)
            values = training.ranks[np.ix_(held, order)]
            for size, scores in zip(sizes, held_out, strict=True):
                classifier = RankClassifier.fit(rest.with_genes(order[:size]), 0)
                scores.put(held, classifier.score_ranks(ranks(values[:, :size])))
        right = np.array([scores.log_odds.argmax(axis=1) == labels for scores in held_out])
        by_subtype = right @ np.eye(k)[labels] / np.bincount(labels)
        agreement, balanced = by_subtype @ training.shares, by_subtype.mean(axis=1)
        # Both count, or a rare subtype could be given up.
        quality = (agreement + balanced) / 2
        place = int(np.argmax(quality >= quality.max() - _tolerance(quality.max(), len(labels))))
        chosen = forward_selection(training, allowed, sizes[place])
        classifier = RankClassifier.fit(training.with_genes(chosen), 0)
        effects = means[:, chosen] - means[:, chosen].mean(axis=0)
        return cls(
            classifier.calibrated(held_out[place], labels), effects, sizes, agreement, balanced
        )

    def covers(self, present: np.ndarray) -> np.ndarray:
        """Whether there are enough of the panel's genes, along the last axis, to call by them."""
        return present.mean(axis=-1) >= COVERAGE


def _tolerance(agreement: float, n: int) -> float:
    errors = (1 - agreement + 2 / n) / (1 + 4 / n)  # Agresti and Coull
    return max(TOLERANCE, np.sqrt(errors * (1 - errors) / n))


def forward_selection(training: Training, allowed: np.ndarray, count: int) -> np.ndarray:
    """Genes in order: each best parts the subtypes that the earlier ones still confuse."""
    centroids, residuals, spreads = training.centroids()
    baseline = centroids.mean(axis=0)
    effects = (centroids - baseline) / spreads
    each = max(CANDIDATES // (2 * len(effects)), FEWEST_CANDIDATES)
    while len(candidates := allowed[markers(effects[:, allowed], each)]) < count:
        each *= 2
    effects, spreads = effects[:, candidates].astype(float), spreads[candidates]
    # A gene adds only what the chosen ones do not tell. Ranks within a panel lose any shift that
    # all its genes share, so raised genes need lowered ones beside them.
    loadings = (
        np.r_[
            residuals[:, candidates] / np.sqrt(2 * len(residuals)),
            [np.ones(len(candidates)), BASELINE_SD * (baseline[candidates] - 0.5)],
        ]
        / spreads
    ).astype(np.float32)
    variances = 1 + (loadings**2).sum(axis=0, dtype=float)
    first, second = np.triu_indices(len(effects), 1)
    distances, cholesky = np.zeros(len(first)), np.zeros((count, len(candidates)))
    chosen: list[int] = []
    for step in range(count):
        pairs = np.argsort(distances, kind="stable")[:HARDEST_PAIRS]
        gains = (effects[first[pairs]] - effects[second[pairs]]) ** 2 / variances
        # The log of the Bhattacharyya bound on the errors between those pairs.
        errors = np.exp(-(gains + (distances[pairs] - distances.min())[:, None]) / 8).sum(axis=0)
        errors[chosen] = np.inf
        gene = int(errors.argmin())
        chosen.append(gene)
        deviation = np.sqrt(variances[gene])
        covariances = loadings[:, gene] @ loadings - cholesky[:step, gene] @ cholesky[:step]
        cholesky[step], added = covariances / deviation, effects[:, gene] / deviation
        distances += (added[first] - added[second]) ** 2
        effects -= np.outer(added, cholesky[step])
        variances = np.maximum(variances - cholesky[step] ** 2, 1)
    return candidates[chosen]
