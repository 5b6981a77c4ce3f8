"""Tell some groups of samples apart by their own markers, which may be any genes of the cohort."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.special import log_softmax

from subtyper.classify.portable import (
    MARKERS,
    STRENGTH_SD,
    RankClassifier,
    Scores,
    Training,
    factors_of,
    markers,
    whitened,
)
from subtyper.classify.profiles import SHARE_OF_MEDIAN_VARIANCE, TINY, same_gaps
from subtyper.preprocess.blocks import spans

KEPT_MARKERS = 4 * MARKERS
"""More than a portable call uses, so that another platform still has enough."""
SHRINKAGE = 3
"""The standard errors that chance gives a small group's best genes, and new members lack."""
LEAST_KEPT = 0.1


class GroupCalls(NamedTuple):
    names: np.ndarray
    """Empty text for a sample without a call."""
    log_posterior: np.ndarray
    temperature: np.ndarray
    p_values: np.ndarray


@dataclass(frozen=True, eq=False)
class Split:
    """Linear discriminants on ranks, for any platform, and on processed values, for its own."""

    classifier: RankClassifier
    shares: np.ndarray
    centroids: np.ndarray
    spreads: np.ndarray
    factors: np.ndarray
    """These three are as in `classifier`, but of the values."""

    @classmethod
    def learn(
        cls, cohort: AnnData, groups: pd.Categorical, inliers: np.ndarray, samples: np.ndarray
    ) -> Self:
        """`groups` are those of `samples`."""
        columns = markers(_effects(np.asarray(cohort.X), groups.codes, samples), KEPT_MARKERS)
        training = Training.of(cohort, groups, inliers, samples, columns)
        ranked = _shrunken(training.ranks, training.labels)[0]
        classifier = replace(RankClassifier.fit(training), centroids=ranked)
        values = np.asarray(cohort.X)[np.ix_(training.rows, columns)]
        centroids, residuals = _shrunken(values, training.labels)
        spreads = _spreads(residuals.var(axis=0))
        factors = factors_of(residuals[training.inliers] / spreads)
        return cls(classifier, training.shares, centroids, spreads, factors)

    def call(self, values: np.ndarray, genes: pd.Index, replayed: bool) -> GroupCalls:
        """From samples x `genes`: processed as in training if `replayed`, or else on any scale."""
        own = self.classifier
        values = values[:, genes.get_indexer(own.genes)]
        scores = own.score(values)
        called = own.can_call(values, scores)
        temperature = np.ones(len(values))
        if replayed:
            scores = self._score_values(values)
            # The groups were cut from these very samples: allow the doubt that ranks always get.
            temperature += (STRENGTH_SD / scores.error) ** 2
        # Another study has another mix, so that of training counts by half.
        priors = np.log(self.shares) * (1 if replayed else 0.5)
        log_posterior = log_softmax(scores.log_odds + priors, axis=1)
        names = np.where(called, own.names[log_posterior.argmax(axis=1)], "")
        return GroupCalls(names, log_posterior, temperature, own.p_values(scores))

    def _score_values(self, values: np.ndarray) -> Scores:
        middle, absent = self.centroids.mean(axis=0), np.isnan(values)
        scores = Scores.blank(len(values), len(self.shares))
        for rows in same_gaps(absent):
            shared = ~absent[rows[0]]
            given = ((each - middle) / self.spreads for each in (values[rows], self.centroids))
            points, means = whitened(self.factors[shared], *(each[:, shared] for each in given))
            products, squares = points @ means.T, np.maximum((means**2).sum(axis=1), TINY)
            scores.log_odds[rows] = products - squares / 2
            best = scores.log_odds[rows].argmax(axis=1)
            scores.strength[rows] = products[np.arange(len(rows)), best] / squares[best]
            scores.error[rows] = squares[best] ** -0.5
        return scores


def _effects(values: np.ndarray, labels: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Groups x genes: differences from the mean of the groups, in pooled standard deviations."""
    sizes = np.bincount(labels)
    sums, squares = np.zeros((len(sizes), values.shape[1])), np.zeros(values.shape[1])
    for rows in spans(len(samples), values.shape[1]):
        block = values[samples[rows]].astype(float)
        sums += np.eye(len(sizes))[labels[rows]].T @ block
        squares += np.einsum("ij,ij->j", block, block)
    means = sums / sizes[:, None]
    variances = np.maximum(squares - sizes @ means**2, 0) / len(samples)
    return (means - means.mean(axis=0)) / _spreads(variances)


def _spreads(variances: np.ndarray) -> np.ndarray:
    floor = SHARE_OF_MEDIAN_VARIANCE * max(np.median(variances), variances.mean() / 10, TINY)
    return np.sqrt(variances + floor).astype(np.float32)


def _shrunken(values: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The groups' centroids under Breiman's garrote, and the residuals."""
    sizes = np.bincount(labels)[:, None]
    centroids, middle = np.eye(len(sizes))[labels].T @ values / sizes, values.mean(axis=0)
    residuals = (values - centroids[labels]).astype(np.float32)
    chance = SHRINKAGE**2 * residuals.var(axis=0) * (1 / sizes - 1 / len(labels))
    kept = np.maximum(1 - chance / np.maximum((centroids - middle) ** 2, TINY), LEAST_KEPT)
    return (middle + kept * (centroids - middle)).astype(np.float32), residuals
