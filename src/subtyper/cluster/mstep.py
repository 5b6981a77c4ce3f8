"""The M-step: from weighted sums to Gaussians, for every component of a batch at once.

Arrays have a column per component, so that numpy's inner loops are long. No sum crosses from one
run into another, so a run's bits do not depend on the batch.
"""

from typing import NamedTuple

import numpy as np

from subtyper.cluster.features import Features
from subtyper.cluster.mixture import LOG_2PI
from subtyper.cluster.runs import Runs
from subtyper.cluster.symmetric import column_sums, invert, multiply, upper_triangle

# A component that holds less than this share of one sample is empty.
EMPTY_BELOW = 1e-3
# A variance below this share of the data's is rounding error: the component has collapsed.
COLLAPSED_BELOW = 1e-10


class Gaussians(NamedTuple):
    """The components of a batch. Those of a broken run have no meaning."""

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    """One variance, d variances, or the upper triangle; in a column per run if tied."""
    coefficients: np.ndarray
    """A row per component, which turns features into log(weight x density)."""
    offset: np.ndarray
    """Per run, the part of the log-likelihood that is the same for all of its components."""
    log_prior: np.ndarray
    broken: np.ndarray
    """Per run, whether a component is empty or has collapsed."""


class MStep:
    """The most probable Gaussians given the sums and a prior worth `prior` samples.

    The pseudo-samples join each weight and each covariance. They have the variances of the data
    divided by K^(2/d), which is the spread of one of K equal shares of the data's volume.
    """

    def __init__(self, features: Features, prior: float) -> None:
        self.features, self.prior = features, prior
        self.shape, self.d = shape, d = features.shape, features.d
        if shape.tied:
            self.square_sums = features.square_sums()
        variances = features.variances[:, None]
        # A spherical variance pools d squares from each sample.
        self.pooled = d if shape.covariance == "spherical" else 1
        if shape.covariance == "spherical":
            variances = variances.sum(keepdims=True) / d
        self.floor = COLLAPSED_BELOW * variances if shape.fixed_variance is None else 0
        self.quadratic_factors: np.ndarray | float = -0.5
        if shape.covariance == "full":
            rows, columns = upper_triangle(d)
            diagonal = (rows == columns)[:, None]
            variances = diagonal * variances[rows]
            # A product of two coordinates stands for two entries of the matrix.
            self.quadratic_factors = np.where(diagonal, -0.5, -1.0)
        self.prior_squares = prior * self.pooled * variances
        needs_samples = prior == 0 and shape.covariance == "full" and not shape.tied
        self.least_count = d if needs_samples else EMPTY_BELOW

    # A broken run may divide by zero or overflow, which harms no other.
    @np.errstate(all="ignore")
    def __call__(self, moments: np.ndarray, runs: Runs) -> Gaussians:
        shape, d, prior = self.shape, self.d, self.prior
        n = self.features.subset_sizes[runs.subset]
        table = moments.T.copy()
        counts, sums = table[0], table[1 : 1 + d]
        means = sums / counts

        share = runs.k ** (-2 / d)
        if shape.tied:
            squares = self.square_sums.take(runs.subset, 1)
            scatter = squares - runs.total(self._explained(sums, means))
            support = n + prior
        else:
            share = runs.spread(share)
            scatter = table[1 + d :] - self._explained(sums, means)
            support = counts + prior
        prior_squares = self.prior_squares * share
        scatter += prior_squares
        covariances = scatter / (support if self.pooled == 1 else support * self.pooled)
        if shape.fixed_variance is not None:
            covariances[:] = shape.fixed_variance

        if shape.covariance == "full":
            precisions, pivots = invert(covariances, d)
            linear = multiply(precisions, means, runs.k if shape.tied else None)
        else:
            precisions, pivots = 1 / covariances, covariances
            linear = means * (runs.spread(precisions) if shape.tied else precisions)
        quadratic = precisions * self.quadratic_factors
        log_heights = column_sums(np.log(pivots)) * (-0.5 * self.pooled)
        wide, filled = np.logical_and.reduce(pivots > self.floor), counts > self.least_count

        if shape.equal_weights:
            weights = runs.spread(1 / runs.k)
        else:
            weights = (counts + prior) / runs.spread(n + runs.k * prior)
        log_weights = np.log(weights)
        constants = log_weights - 0.5 * column_sums(linear * means)

        log_prior = column_sums(quadratic * prior_squares) + prior * log_heights
        offset = (-0.5 * d * LOG_2PI) * n
        if shape.tied:
            offset += column_sums(quadratic * squares) + n * log_heights
            sound = np.logical_and.reduceat(filled, runs.first) & wide
        else:
            constants += log_heights
            table[1 + d :] = quadratic
            log_prior = runs.total(log_prior)
            sound = np.logical_and.reduceat(filled & wide, runs.first)
        if shape.fixed_variance is not None:
            log_prior[:] = 0
        if not shape.equal_weights:
            log_prior += prior * runs.total(log_weights)

        table[0], table[1 : 1 + d] = constants, linear
        coefficients, broken = table.T.copy(), ~sound
        if np.count_nonzero(broken):
            coefficients[runs.spread(broken)] = offset[broken] = log_prior[broken] = 0
        return Gaussians(weights, means, covariances, coefficients, offset, log_prior, broken)

    def _explained(self, sums: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The part of each component's squares that its mean explains."""
        if self.shape.covariance == "full":
            rows, columns = upper_triangle(self.d)
            return sums.take(rows, 0) * means.take(columns, 0)
        products = sums * means
        return products if self.pooled == 1 else column_sums(products)[None]
