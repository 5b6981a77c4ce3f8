"""The M-step: from weighted sums to Gaussians, for every component of a batch at once.

Sums run along contiguous rows or within one run, so a run's bits do not depend on the batch.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from subtyper.cluster.features import Features, upper_triangle
from subtyper.cluster.inverse import invert_packed, unpack
from subtyper.cluster.mixture import LOG_2PI
from subtyper.cluster.runs import Runs

# A component that holds less than this share of one sample is empty.
EMPTY_BELOW = 1e-3
# A variance below this share of the data's is rounding error: the component has collapsed.
COLLAPSED_BELOW = 1e-10


class Gaussians(NamedTuple):
    """The components of a batch. Covariances have a row per run if tied, else per component."""

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    """One variance, d variances, or the upper triangle."""
    coefficients: np.ndarray
    """What turns features into log(weight x density)."""
    offset: np.ndarray
    """Per run, the part of the objective that the E-step omits: the prior and any tied term."""
    empty: np.ndarray
    collapsed: np.ndarray


class MStep:
    """The most probable Gaussians given the sums and a prior worth `prior` samples.

    The pseudo-samples join each weight and each covariance. They have the variances of the data
    divided by K^(2/d), which is the spread of one of K equal shares of the data's volume.
    """

    def __init__(self, features: Features, prior: float, masks: np.ndarray | None = None) -> None:
        self.shape, self.d, self.prior = features.shape, features.d, prior
        self.n = np.array([features.n]) if masks is None else masks.sum(axis=1)
        if self.shape.tied:
            subsets = [None] if masks is None else list(masks)
            self.square_sums = np.array([features.square_sums(mask) for mask in subsets])
        variances = features.variances
        if self.shape.covariance == "spherical":
            variances = variances.mean(keepdims=True)
        self.floor = COLLAPSED_BELOW * variances
        if self.shape.covariance == "full":
            variances = np.diag(variances)[upper_triangle(self.d)]
        # A spherical variance pools d squares from each sample.
        self.pooled = self.d if self.shape.covariance == "spherical" else 1
        self.prior_squares = prior * self.pooled * variances

    def __call__(self, moments: np.ndarray, runs: Runs) -> Gaussians:
        shape, d, prior = self.shape, self.d, self.prior
        n = self.n[runs.subset]
        empty = np.minimum.reduceat(moments[:, 0], runs.first) < EMPTY_BELOW
        counts = np.maximum(moments[:, :1], EMPTY_BELOW)
        sums = moments[:, 1 : 1 + d]
        means = sums / counts

        share = (runs.k ** (-2 / d))[:, None]
        if shape.tied:
            squares = self.square_sums[runs.subset] + share * self.prior_squares
            scatter = squares - runs.total(self._products(sums, means))
            support = (n + prior)[:, None]
        else:
            prior_squares = runs.spread(share) * self.prior_squares
            scatter = moments[:, 1 + d :] - self._products(sums, means) + prior_squares
            support = counts + prior
        covariances = scatter / (support * self.pooled)
        if shape.fixed_variance is not None:
            covariances[:] = shape.fixed_variance
        precisions, log_determinants, collapsed = self._invert(covariances)
        quadratic = precisions * _quadratic_factors(d, shape.covariance == "full")

        if shape.equal_weights:
            weights = runs.spread(1 / runs.k)
        else:
            weights = (counts[:, 0] + prior) / runs.spread(n + runs.k * prior)
        log_weights = np.log(weights)

        coefficients = np.empty_like(moments)
        linear = coefficients[:, 1 : 1 + d]
        if shape.covariance == "full":
            matrices = unpack(precisions, d)
            linear[:] = np.einsum(
                "cij,cj->ci", runs.spread(matrices) if shape.tied else matrices, means
            )
        else:
            np.multiply(runs.spread(precisions) if shape.tied else precisions, means, out=linear)
        coefficients[:, 0] = log_weights - 0.5 * np.einsum("cj,cj->c", linear, means)

        if not shape.tied:
            coefficients[:, 0] -= 0.5 * log_determinants
            coefficients[:, 1 + d :] = quadratic
            penalties = np.einsum("cj,cj->c", quadratic, prior_squares)
            offset = runs.total(penalties - 0.5 * prior * log_determinants)
            if prior == 0 and shape.covariance == "full":
                collapsed |= counts[:, 0] <= d
            collapsed = np.logical_or.reduceat(collapsed, runs.first)
        elif shape.fixed_variance is None:
            offset = np.einsum("cj,cj->c", quadratic, squares)
            offset -= 0.5 * support[:, 0] * log_determinants
        else:
            offset = quadratic[:, 0] * self.square_sums[runs.subset, 0] - 0.5 * n * log_determinants
        offset -= (0.5 * d * LOG_2PI) * n
        if not shape.equal_weights:
            offset += prior * runs.total(log_weights)
        return Gaussians(weights, means, covariances, coefficients, offset, empty, collapsed)

    def _products(self, sums: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The part of each component's squares that its mean explains."""
        if self.shape.covariance == "spherical":
            return np.einsum("cj,cj->c", sums, means)[:, None]
        if self.shape.covariance == "diagonal":
            return sums * means
        rows, columns = upper_triangle(self.d)
        return sums.take(rows, axis=1) * means.take(columns, axis=1)

    def _invert(self, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Precisions, log-determinants, and which have collapsed (their values are only finite)."""
        if self.shape.covariance == "full":
            return invert_packed(covariances, self.floor)
        narrow = covariances <= (self.floor if self.shape.fixed_variance is None else 0)
        variances = np.where(narrow, 1, covariances)
        log_determinants = self.pooled * np.einsum("cj->c", np.log(variances))
        return 1 / variances, log_determinants, narrow.any(axis=1)


@cache
def _quadratic_factors(d: int, full: bool) -> np.ndarray:
    """-1/2 for a square, and twice that for a product, which stands for two matrix entries."""
    return np.where(np.equal(*upper_triangle(d)), -0.5, -1.0) if full else np.array(-0.5)
