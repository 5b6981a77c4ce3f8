"""The discovery's mixture, as a rule on the genes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from subtyper.cluster import Mixture
from subtyper.preprocess.embedding import Projection

SPARE_AXES, POWER_STEPS = 10, 4
NEGLIGIBLE = 1e-5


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


def spanning_axes(vectors: np.ndarray) -> np.ndarray:
    """Columns that span the rows of `vectors`, the longest direction first."""
    _, lengths, axes = np.linalg.svd(vectors, full_matrices=False)
    return axes[lengths > NEGLIGIBLE * lengths.max(initial=0)].T


def leading_axes(rows: np.ndarray, most: int) -> np.ndarray:
    """Nearly the first principal axes of centred rows, at a fraction of the exact cost."""
    start = np.random.default_rng(0).standard_normal((most + SPARE_AXES, len(rows)), np.float32)
    axes = (start @ rows).T
    for _ in range(POWER_STEPS):
        scores = np.linalg.qr(rows @ axes)[0]
        axes = rows.T @ scores
    return spanning_axes(axes.T.astype(np.float64))[:, :most]


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Rows whose products are Pearson correlations; a constant row correlates with none."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
