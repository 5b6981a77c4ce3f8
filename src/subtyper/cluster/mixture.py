"""A Gaussian mixture: the density and posterior of any point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.checks import as_matrix
from subtyper.errors import SubtyperError
from subtyper.threads import serial_blas

LOG_2PI = float(np.log(2 * np.pi))
BLOCK_VALUES = 2**16
# exp() of anything lower is no probability worth telling from this, and underflow is slow.
LOWEST_LOG = -300.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """Weights (k,), means (k, d) and covariances.

    Covariances are (k,) variances if spherical, (k, d) if diagonal and (k, d, d) if full.
    A tied covariance is repeated for each component.
    """

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    def __post_init__(self) -> None:
        for name in ("weights", "means", "covariances"):
            object.__setattr__(self, name, np.array(getattr(self, name), np.float64, order="C"))
        k, d = self.means.shape if self.means.ndim == 2 else (-1, -1)
        if self.weights.shape != (k,) or self.covariances.shape not in ((k,), (k, d), (k, d, d)):
            raise SubtyperError(
                f"A mixture cannot have weights {self.weights.shape}, means {self.means.shape} "
                f"and covariances {self.covariances.shape}. Give (k,), (k, d), and one of (k,), "
                "(k, d) or (k, d, d)."
            )
        if not (np.isfinite(self.means).all() and np.isfinite(self.covariances).all()):
            raise SubtyperError("A mixture's means and covariances must be finite.")
        if not (abs(self.weights.sum() - 1) < 1e-6 and self.weights.min() > 0):
            raise SubtyperError("A mixture's weights must be positive and sum to 1.")

    def covariance_matrices(self) -> np.ndarray:
        """The covariances as (k, d, d), whatever their shape."""
        if self.covariances.ndim == 3:
            return self.covariances.copy()
        k, d = self.means.shape
        return self.covariances.reshape(k, -1, 1) * np.eye(d)

    def log_density(self, x: ArrayLike) -> np.ndarray:
        """The log density of each row. A very low one marks a point that fits no component."""
        return normalise(self.log_joint(x).T)

    def posterior(self, x: ArrayLike) -> np.ndarray:
        """The probability of each component for each row, (n, k)."""
        scores = self.log_joint(x).T
        normalise(scores)
        return scores.T.copy()

    def predict(self, x: ArrayLike) -> np.ndarray:
        """The most probable component of each row."""
        return self.log_joint(x).argmax(axis=1)

    def log_joint(self, x: ArrayLike) -> np.ndarray:
        """log(weight x density) of each row under each component, (n, k)."""
        points = as_matrix(x)
        k, d = self.means.shape
        if points.shape[1] != d:
            raise SubtyperError(
                f"x has {points.shape[1]} columns, but the mixture has {d} dimensions. "
                "Pass the columns that it was fitted on."
            )
        joint = np.empty((k, len(points)))
        step = max(64, BLOCK_VALUES // (k * d))
        with serial_blas():
            whiteners, widths = self._whiteners()
            for start in range(0, len(points), step):
                # Differences come first, so that values far from zero lose no digits.
                offsets = points[start : start + step].T.copy() - self.means[:, :, None]
                if self.covariances.ndim == 3:
                    offsets = whiteners @ offsets
                else:
                    offsets *= whiteners
                np.einsum("kdn,kdn->kn", offsets, offsets, out=joint[:, start : start + step])
        joint *= -0.5
        joint += (np.log(self.weights) - np.log(widths).sum(axis=1) - d * LOG_2PI / 2)[:, None]
        return joint.T

    def _whiteners(self) -> tuple[np.ndarray, np.ndarray]:
        """What maps each component to unit variance, and the diagonal of its Cholesky factor."""
        if self.covariances.ndim < 3:
            if self.covariances.min() <= 0:
                raise SubtyperError("A mixture's variances must be positive.")
            widths = np.sqrt(self.covariances).reshape(len(self.means), -1)
            return 1 / widths[:, :, None], widths * np.ones(self.means.shape)
        try:
            factors = np.linalg.cholesky(self.covariances)
        except np.linalg.LinAlgError as error:
            raise SubtyperError("A mixture's covariances must be positive definite.") from error
        return np.linalg.inv(factors), factors.diagonal(axis1=1, axis2=2)


def unchecked_mixture(weights: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> Mixture:
    """A mixture of arrays known to be valid. Checks would cost as much as scoring a small fit."""
    mixture = object.__new__(Mixture)
    vars(mixture).update(weights=weights, means=means, covariances=covariances)
    return mixture


def normalise(scores: np.ndarray) -> np.ndarray:
    """Turn (k, n) log joint densities into posteriors, in place. Return each log density."""
    peak = np.maximum.reduce(scores)
    scores -= peak
    np.exp(np.maximum(scores, LOWEST_LOG, out=scores), scores)
    total = np.add.reduce(scores)
    scores /= total
    return peak + np.log(total)
