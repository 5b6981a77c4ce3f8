"""Each subtype's centroid and spread: they impute missing genes and flag outliers."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from subtyper.classify.discriminant import (
    FOLDS,
    SHARE_OF_MEDIAN_VARIANCE,
    TINY,
    factor_axes,
    hosts_of,
    pooled_variances,
    same_gaps,
    spanning_axes,
    variance_floor,
)
from subtyper.matrix import group_means

SMALLEST_WIDTH = 0.01


@dataclass(frozen=True, eq=False)
class Profiles:
    """offsets = centroid + spreads x (factors + noise), with the factors shared by all subtypes."""

    centroids: np.ndarray
    """Subtypes x genes, as offsets from the genes' means."""
    spreads: np.ndarray
    """Each gene's standard deviation within subtypes."""
    factors: np.ndarray
    """Genes x the main axes of variation within subtypes, such as purity or proliferation."""
    contrasts: np.ndarray
    """Genes x the axes on which centroids differ, orthogonal to the factors."""
    covariance: np.ndarray
    """Of the whole cohort, along the factors and the contrasts."""

    @classmethod
    def learn(cls, offsets: np.ndarray, labels: np.ndarray, k: int, inliers: np.ndarray) -> Self:
        """Only the `inliers` shape the factors: an outlier would be one by itself."""
        centroids = centroids_of(offsets, labels, k)
        residuals = offsets - centroids.astype(np.float32)[labels]
        variances = pooled_variances(residuals, len({row.tobytes() for row in centroids}))
        spreads = np.sqrt((1 - SHARE_OF_MEDIAN_VARIANCE) * variances + variance_floor(variances))
        rows = residuals[inliers] / spreads.astype(np.float32)
        factors = factor_axes(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY))
        between = (centroids - centroids[0]) / spreads
        contrasts = spanning_axes(between - between @ factors @ factors.T)
        # Some of a small panel's dimensions must be left to the noise.
        contrasts = contrasts[:, : len(spreads) // 2]
        scores = offsets @ (np.c_[factors, contrasts] / spreads[:, None]).astype(np.float32)
        covariance = scores.T.astype(np.float64) @ scores / len(scores)
        return cls(centroids, spreads, factors, contrasts, covariance)

    def imputed(self, offsets: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """The offsets, with the absent ones predicted from each sample's other genes.

        The mean in their place would pull the sample towards the middle of the cohort.
        """
        axes = np.c_[self.factors, self.contrasts]
        result = np.where(absent, 0.0, offsets)
        seen = result / self.spreads @ axes
        identity = np.eye(axes.shape[1])
        for rows in same_gaps(absent):
            genes = np.flatnonzero(absent[rows[0]])
            lost = axes[genes]
            # The posterior mean of the scores, given noise of unit variance.
            system = self.covariance @ (identity - lost.T @ lost) + identity
            scores = np.linalg.solve(system, self.covariance @ seen[rows].T)
            result[np.ix_(rows, genes)] = (lost @ scores).T * self.spreads[genes]
        return result

    def distances(self, offsets: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Squared distances from the centroids of `labels` that no factor explains.

        The first is along the contrasts, by sample. The second is the rest, by sample and gene.
        """
        residuals = (offsets - self.centroids[labels]) / self.spreads
        axes = np.c_[self.factors, self.contrasts]
        scores = residuals @ axes
        residuals -= scores @ axes.T
        return (scores[:, self.factors.shape[1] :] ** 2).sum(axis=1), residuals**2


def centroids_of(offsets: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """A subtype that is too small shares the centroid of the nearest one that is not."""
    hosts = hosts_of(offsets, labels, k)
    return group_means(offsets, hosts[labels], k)[hosts]


@dataclass(frozen=True, eq=False)
class Calibration:
    """How far held-out samples lie from their subtype, and how sure a call on them may be.

    When genes outnumber samples, a training sample is nearer to its centroid than a new one can be.
    """

    noise: np.ndarray
    """Each gene's mean squared residual."""
    widths: np.ndarray
    """The median absolute deviations of the logs of the two distances."""
    scores: np.ndarray
    """Rising: the held-out samples' sums of those logs, each in its width."""
    temperature: float
    """Divides the log odds, for a call's confidence."""

    @classmethod
    def learn(
        cls,
        offsets: np.ndarray,
        labels: np.ndarray,
        k: int,
        inliers: np.ndarray,
        temperature: float,
    ) -> Self:
        """The samples come sorted by subtype, so each fold has its share of each."""
        n = len(labels)
        between, rest = np.empty(n), np.empty(offsets.shape, np.float32)
        for fold in range(min(FOLDS, n)):
            held = np.arange(n) % FOLDS == fold
            profiles = Profiles.learn(offsets[~held], labels[~held], k, inliers[~held])
            between[held], rest[held] = profiles.distances(offsets[held], labels[held])
        # Outliers count here, or the gene means of the others would reveal theirs by difference.
        noise = np.maximum(rest.mean(axis=0, dtype=np.float64), TINY)
        logs = _logs(between, rest, noise, np.zeros(rest.shape, bool))[inliers]
        deviations = np.abs(logs - np.median(logs, axis=0))
        widths = np.maximum(np.median(deviations, axis=0), SMALLEST_WIDTH)
        return cls(noise, widths, np.sort(logs @ (1 / widths)), temperature)

    def p_values(self, between: np.ndarray, rest: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """The share of true members that fit as badly as samples with this `Profiles.distances`."""
        scores = _logs(between, rest, self.noise, absent) @ (1 / self.widths)
        known, n = self.scores, len(self.scores)
        inside = np.interp(scores, known, np.arange(n, 0, -1) / (n + 1), left=1)
        # An exponential tail, or a model of under 20 samples could flag nothing at 5%.
        tail = max((known[n // 2 :] - np.median(known)).mean(), 1)
        return inside * np.exp(-np.maximum(scores - known[-1], 0) / tail)


def _logs(
    between: np.ndarray, rest: np.ndarray, noise: np.ndarray, absent: np.ndarray
) -> np.ndarray:
    """Samples x 2. The rest is measured against what is usual for the genes that are present."""
    present = ~absent
    usual = np.maximum(np.einsum("ij,j->i", present, noise), TINY)
    excess = rest.sum(axis=1, where=present, dtype=np.float64) / usual
    # Noise alone adds about 1 to a contrast, so a distance far below that says nothing more.
    return np.log(np.c_[between + 1, np.maximum(excess, TINY)])
