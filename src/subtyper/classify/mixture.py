"""The classifier of plain calls: a search's mixture or a logistic regression, on the genes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from subtyper.classify.discriminant import (
    FOLDS,
    TEMPERATURES,
    leading_axes,
    probabilities,
    spanning_axes,
)
from subtyper.cluster import Mixture
from subtyper.preprocess.embedding import Projection


@dataclass(frozen=True, eq=False)
class Classifier:
    """A mixture on some axes through offsets: processed values less the genes' training means."""

    axes: np.ndarray
    """Genes x the dimensions of the mixture."""
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    subtypes: np.ndarray | None = None
    """Each component's subtype, if the user merged some."""

    def log_odds(self, offsets: np.ndarray) -> np.ndarray:
        """Samples x subtypes. Columns of `offsets` beyond the classifier's genes are ignored."""
        mixture = Mixture(self.weights, self.means, self.covariances)
        log_odds = mixture.log_joint(offsets[:, : len(self.axes)] @ self.axes)
        if self.subtypes is None:
            return log_odds
        merged = (log_odds[:, self.subtypes == each] for each in np.unique(self.subtypes))
        return np.transpose([logsumexp(part, axis=1) for part in merged])

    @classmethod
    def linear(cls, coefficients: np.ndarray, intercepts: np.ndarray) -> Self:
        """The mixture whose posterior is the softmax of offsets x `coefficients` + `intercepts`."""
        k = len(intercepts)
        return cls(coefficients, np.full(k, 1 / k), np.eye(k) - intercepts, np.ones(k))

    @classmethod
    def of(cls, mixture: Mixture, projection: Projection, gene_means: np.ndarray) -> Self:
        """Keep no more of the components than the mixture's posterior needs.

        The later components of a small cohort are nearly single patients. The projection's centre
        lacks the outliers, and would give a lone one away beside the genes' means.
        """
        k, d = mixture.means.shape
        axes, covariances = projection.loadings[:, :d], mixture.covariances
        means = mixture.means + (projection.centre - gene_means) @ axes
        matrices = mixture.covariance_matrices()
        if (matrices == matrices[0]).all():
            # With one covariance, the posterior depends on k - 1 linear discriminants alone.
            whitener = np.linalg.inv(np.linalg.cholesky(matrices[0])).T
            between = spanning_axes((means - means[0]) @ whitener)
            kept = whitener @ between if between.size else np.zeros((d, 1))
            axes, means, covariances = axes @ kept, means @ kept, np.ones(k)
        return cls(axes, mixture.weights, means, covariances)

    def temperature(
        self, offsets: np.ndarray, labels: np.ndarray, confidence: np.ndarray, dimensions: int
    ) -> float:
        """The temperature at which held-out samples are as sure as the search's `confidence`.

        A new sample keeps only the part that the principal components of the others retain.
        """
        offsets, rows = offsets[:, : len(self.axes)], np.arange(len(labels))
        retained = np.empty_like(offsets)
        for fold in range(min(FOLDS, len(rows))):
            held = rows % FOLDS == fold
            centre = offsets[~held].mean(axis=0)
            axes = leading_axes(offsets[~held] - centre, dimensions)
            retained[held] = (offsets[held] - centre) @ axes @ axes.T + centre
        log_odds, wanted = self.log_odds(retained), np.nan_to_num(confidence, nan=1)
        errors = [probabilities(log_odds, each)[rows, labels] - wanted for each in TEMPERATURES]
        return float(TEMPERATURES[np.square(errors).mean(axis=1).argmin()])
