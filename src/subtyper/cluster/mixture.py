"""What a fit returns: `Fit`, and its Gaussian `Mixture`."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.samples import as_matrix
from subtyper.errors import SubtyperError
from subtyper.threads import serial_blas

LOG_2PI = float(np.log(2 * np.pi))
BLOCK_VALUES = 2**16
# exp() of anything lower is no probability worth telling from this, and underflow is slow.
LOWEST_LOG = -300.0


@dataclass(frozen=True, eq=False)
class Mixture:
    """A Gaussian mixture of k components in d dimensions.

    Args:
        weights: (k,), positive and summing to 1.
        means: (k, d).
        covariances: (k,) variances if spherical, (k, d) if diagonal and (k, d, d) if full.
            A tied covariance is repeated for each component.

    Example:
        >>> from subtyper.cluster import Mixture
        >>> Mixture(weights=[0.5, 0.5], means=[[0], [4]], covariances=[1, 1]).predict([[3]])
        array([1])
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
        """The covariances as matrices, whatever their shape.

        Returns:
            A new array, (k, d, d).

        Example:
            >>> Mixture([1], [[0, 0]], [3]).covariance_matrices().tolist()
            [[[3.0, 0.0], [0.0, 3.0]]]
        """
        if self.covariances.ndim == 3:
            return self.covariances.copy()
        k, d = self.means.shape
        return self.covariances.reshape(k, -1, 1) * np.eye(d)

    def log_density(self, x: ArrayLike) -> np.ndarray:
        """The log density of each row. A very low one marks a point that fits no component.

        Args:
            x: Points in rows, with the columns that were fitted.

        Returns:
            Natural logarithms, (n,).

        Example:
            >>> Mixture([0.5, 0.5], [[0], [4]], [1, 1]).log_density([[0], [20]]).round(1).tolist()
            [-1.6, -129.6]
        """
        return normalise(self.log_joint(x).T, posteriors=False)

    def posterior(self, x: ArrayLike) -> np.ndarray:
        """The probability of each component for each row.

        Args:
            x: Points in rows, with the columns that were fitted.

        Returns:
            (n, k), with rows that sum to 1.

        Example:
            >>> Mixture([0.5, 0.5], [[0], [4]], [1, 1]).posterior([[1], [2]]).round(2).tolist()
            [[0.98, 0.02], [0.5, 0.5]]
        """
        scores = self.log_joint(x).T
        normalise(scores)
        return scores.T.copy()

    def predict(self, x: ArrayLike) -> np.ndarray:
        """The most probable component of each row.

        Args:
            x: Points in rows, with the columns that were fitted.

        Returns:
            Numbers from 0, (n,).

        Example:
            >>> Mixture([0.5, 0.5], [[0], [4]], [1, 1]).predict([[1], [3]])
            array([0, 1])
        """
        return self.log_joint(x).argmax(axis=1)

    def log_joint(self, x: ArrayLike) -> np.ndarray:
        """log(weight x density) of each row under each component.

        Args:
            x: Points in rows, with the columns that were fitted.

        Returns:
            Natural logarithms, (n, k).

        Example:
            >>> Mixture([0.5, 0.5], [[0], [4]], [1, 1]).log_joint([[0]]).round(1).tolist()
            [[-1.6, -9.6]]
        """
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
        tied = (self.covariances == self.covariances[0]).all()
        try:
            factors = np.linalg.cholesky(self.covariances[:1] if tied else self.covariances)
        except np.linalg.LinAlgError as error:
            raise SubtyperError("A mixture's covariances must be positive definite.") from error
        return np.linalg.inv(factors), factors.diagonal(axis1=1, axis2=2)


def unchecked_mixture(weights: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> Mixture:
    """A mixture of arrays known to be valid. Checks would cost as much as scoring a small fit."""
    mixture = object.__new__(Mixture)
    vars(mixture).update(weights=weights, means=means, covariances=covariances)
    return mixture


def normalise(scores: np.ndarray, posteriors: bool = True) -> np.ndarray:
    """Each log density, from (..., k, n) log joint densities, which may become the posteriors."""
    peak = np.maximum.reduce(scores, -2, keepdims=True)
    scores -= peak
    np.exp(np.maximum(scores, LOWEST_LOG, out=scores), scores)
    total = np.add.reduce(scores, -2, keepdims=True)
    if posteriors:
        scores /= total
    return (peak + np.log(total))[..., 0, :]


def first_best(scores: np.ndarray, tie: float = 0) -> np.ndarray:
    """For (..., k, n) scores, the first of each sample's k that is within `tie` of its highest."""
    # numpy's argmax is several times slower along this axis.
    k = scores.shape[-2]
    near = scores >= np.maximum.reduce(scores, -2, keepdims=True) - tie
    countdown = np.arange(k, 0, -1, dtype=np.min_scalar_type(k))[:, None]
    # The scores of a broken run are NaN, so that none is near the highest.
    return k - np.maximum.reduce(near * countdown, -2, initial=1)


@dataclass(frozen=True, eq=False)
class Fit:
    """One clustering of n samples into k clusters, as `fit` returns it.

    A failed fit has a `reason`, labels of -1, NaN for responsibilities, log-likelihood and BIC,
    and no mixture.

    Example:
        >>> from subtyper.cluster import fit
        >>> found = fit([[0], [1], [2], [8], [9]], "kmeans", k=2)
        >>> found.status, found.labels, found.mixture.means.round(1).tolist()
        ('ok', array([0, 0, 0, 1, 1]), [[1.0], [8.5]])
        >>> fit([[0], [1]], "kmeans", k=3).reason
        'k is more than the 2 distinct samples; lower k'
    """

    model: str
    k: int
    labels: np.ndarray = field(repr=False)
    """(n,), from 0 by falling size. A soft component that is no sample's best comes last."""
    responsibilities: np.ndarray = field(repr=False)
    """(n, k): the posterior, or 0 and 1 for a method that assigns hard."""
    log_likelihood: float
    """Of the samples under `mixture`, without the prior."""
    n_parameters: int
    bic: float
    """-2 log_likelihood + n_parameters log n. Lower is better."""
    mixture: Mixture | None = field(repr=False)
    status: Literal["ok", "failed"] = "ok"
    reason: str = ""
    converged: bool = True
    trace: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    """The winning restart's objective at each iteration. Higher is better. Empty without EM."""
    restart_objectives: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    """Each restart's best objective; -inf if a component collapsed or emptied."""
    approximate: bool = False
    """Whether a tree or graph was built on a subset, and the other samples assigned to it."""

    def predict(self, x: ArrayLike) -> np.ndarray:
        """Label new points: by the posterior, which is the nearest centre for k-means and trees.

        Args:
            x: Points in rows, with the columns that were fitted.

        Returns:
            A cluster for each row, numbered as in `labels`.

        Raises:
            SubtyperError: If the fit failed.

        Example:
            >>> from subtyper.cluster import fit
            >>> fit([[0], [1], [2], [8], [9]], "kmeans", k=2).predict([[7], [3]])
            array([1, 0])
        """
        if self.mixture is None:
            raise SubtyperError(f"This {self.model} fit failed and cannot predict: {self.reason}.")
        return self.mixture.predict(x)


def failed_fit(model: str, k: int, n: int, reason: str, restarts: int = 0) -> Fit:
    return Fit(
        model=model,
        k=k,
        labels=np.full(n, -1),
        responsibilities=np.broadcast_to(np.nan, (n, k)),
        log_likelihood=np.nan,
        n_parameters=0,
        bic=np.nan,
        mixture=None,
        status="failed",
        reason=reason,
        converged=False,
        restart_objectives=np.full(restarts, -np.inf),
    )
