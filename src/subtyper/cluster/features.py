"""The samples as the features in which a Gaussian's log density is linear.

With features [1, z, squares of z], an E-step is one matrix product with the coefficients of the
components, and the sums that an M-step needs are one more with the responsibilities.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from subtyper.cluster.models import Shape

# A block of features must stay in cache while every restart passes over it.
BLOCK_VALUES = 2**15
NARROWEST_BLOCK, WIDEST_BLOCK = 128, 2048
# Beyond this many values, blocks are built when needed instead of kept.
STORED_VALUES = 2**25
# Beyond this many dimensions, the d^2 / 2 products of a full covariance are not written out.
MOST_EXPANDED_DIMENSIONS = 40


@cache
def upper_triangle(d: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(d)
    return rows, columns


class Features:
    """The features of the samples `z` under one shape, in blocks of samples.

    A tied covariance adds the same quadratic term to every component. It cancels in the posterior,
    so it is left out here and enters the objective through `square_sums`.
    """

    def __init__(self, z: np.ndarray, shape: Shape) -> None:
        self.z, self.shape = z, shape
        self.n, self.d = n, d = z.shape
        self.variances = np.einsum("ij,ij->j", z, z) / n
        squares = {"spherical": 1, "diagonal": d, "full": d * (d + 1) // 2}[shape.covariance]
        self.count = 1 + d + (0 if shape.tied else squares)
        self._implicit = (
            shape.covariance == "full" and not shape.tied and d > MOST_EXPANDED_DIMENSIONS
        )
        self._rows = 1 + d if self._implicit else self.count
        widest = min(max(BLOCK_VALUES // self._rows, NARROWEST_BLOCK), WIDEST_BLOCK)
        n_blocks = -(-n // widest)
        self.width = -(-n // n_blocks)
        self.spans = [slice(*ends) for ends in pairwise([*range(0, n, self.width), n])]
        self._stored = (
            [self._build(span) for span in self.spans] if n * self._rows <= STORED_VALUES else []
        )

    def block(self, index: int) -> np.ndarray:
        """(features, samples) for `spans[index]`."""
        return self._stored[index] if self._stored else self._build(self.spans[index])

    def _build(self, span: slice) -> np.ndarray:
        d = self.d
        block = np.empty((self._rows, span.stop - span.start))
        z, squares = block[1 : 1 + d], block[1 + d :]
        block[0], z[:] = 1, self.z[span].T
        if not len(squares):
            return block
        if self.shape.covariance == "spherical":
            np.einsum("ij,ij->j", z, z, out=squares[0])
        elif self.shape.covariance == "diagonal":
            np.square(z, out=squares)
        else:
            for row in range(d):
                np.multiply(z[row], z[row:], out=squares[: d - row])
                squares = squares[d - row :]
        return block

    def square_sums(self, mask: np.ndarray | None) -> np.ndarray:
        """The sum over the chosen samples of the quadratic features, for a tied shape."""
        z = self.z if mask is None else self.z[mask]
        if self.shape.covariance == "full":
            return (z.T @ z)[upper_triangle(self.d)]
        sums = np.einsum("ij,ij->j", z, z)
        return sums if self.shape.covariance == "diagonal" else sums.sum(keepdims=True)

    def scores(self, coefficients: np.ndarray, block: np.ndarray, out: np.ndarray) -> None:
        """(runs, k, features) coefficients to (runs, k, samples) log densities.

        Each run gets a product of its own, so its rounding does not depend on its companions.
        """
        if not self._implicit:
            np.matmul(coefficients, block, out=out)
            return
        form = np.zeros((1 + self.d, 1 + self.d))
        for component in np.ndindex(out.shape[:2]):
            form[upper_triangle(1 + self.d)] = coefficients[component]
            np.einsum("ij,ij->j", form @ block, block, out=out[component])

    def moments(self, responsibilities: np.ndarray, block: np.ndarray) -> np.ndarray:
        """(runs, k, samples) responsibilities to (runs, k, features) weighted sums."""
        if not self._implicit:
            return responsibilities @ block.T
        sums = np.empty((*responsibilities.shape[:2], self.count))
        for component in np.ndindex(sums.shape[:2]):
            products = (block * responsibilities[component]) @ block.T
            sums[component] = products[upper_triangle(1 + self.d)]
        return sums
