"""The discovery's mixture, as a rule on the genes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from subtyper.cluster import Mixture
from subtyper.prediction.axes import spanning_axes
from subtyper.preprocess.embedding import Projection


@dataclass(frozen=True, eq=False)
class Classifier:
    """Takes offsets: the processed values less each gene's mean in the training cohort."""

    axes: np.ndarray
    """Clustered genes x the dimensions of the mixture."""
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    @classmethod
    def of(cls, mixture: Mixture, projection: Projection, gene_means: np.ndarray) -> "Classifier":
        """A rule with the posterior of `mixture`, which keeps no more than the posterior needs.

        The later components of a small cohort are nearly single patients, and the projection's
        centre, which lacks the outliers, would give a lone outlier away beside `gene_means`.
        """
        k, d = mixture.means.shape
        axes = projection.loadings[:, :d]
        means = mixture.means + (projection.centre - gene_means) @ axes
        matrices = mixture.covariance_matrices()
        if not (matrices == matrices[0]).all():
            return cls(axes, mixture.weights, means, mixture.covariances)
        # With one covariance, the posterior depends on k - 1 linear discriminants alone.
        whitener = np.linalg.inv(np.linalg.cholesky(matrices[0])).T
        between = spanning_axes((means - means[0]) @ whitener)
        kept = whitener @ between if between.size else np.zeros((d, 1))
        return cls(axes @ kept, mixture.weights, means @ kept, np.ones(k))

    def log_odds(self, offsets: np.ndarray) -> np.ndarray:
        """Samples x subtypes: the log of weight times density. The clustered genes come first."""
        mixture = Mixture(self.weights, self.means, self.covariances)
        return mixture.log_joint(offsets[:, : len(self.axes)] @ self.axes)


def probabilities(log_odds: np.ndarray, temperature: float | np.ndarray = 1) -> np.ndarray:
    """A temperature above 1, for all samples or for each, makes them less sure."""
    return softmax(log_odds / np.reshape(temperature, (-1, 1)), axis=1)
