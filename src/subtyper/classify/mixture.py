"""The search's mixture, as a classifier on the genes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from subtyper.classify.discriminant import spanning_axes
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

    def log_odds(self, offsets: np.ndarray) -> np.ndarray:
        """Samples x subtypes. Columns of `offsets` beyond the classifier's genes are ignored."""
        mixture = Mixture(self.weights, self.means, self.covariances)
        return mixture.log_joint(offsets[:, : len(self.axes)] @ self.axes)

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
