"""The samples as the features in which a Gaussian's log density is linear.

With features [1, z, squares of z], an E-step is one matrix product with the coefficients of the
components, and the sums that an M-step needs are one more with the responsibilities.
"""

from itertools import pairwise

import numpy as np

from subtyper.cluster.models import Shape
from subtyper.cluster.symmetric import upper_triangle

# A block of features must stay in cache while every restart passes over it.
BLOCK_VALUES = 2**16
NARROWEST_BLOCK, WIDEST_BLOCK = 512, 2048
# Beyond this many values, blocks are built when needed instead of kept.
STORED_VALUES = 2**25
# Beyond this many dimensions, the d^2 / 2 products of a full covariance are not written out.
MOST_EXPANDED_DIMENSIONS = 40


class Features:
    """The features of the samples `z` under one shape, in blocks of samples.

    A tied covariance adds the same quadratic term to every component. It cancels in the posterior,
    so it is left out here and enters the objective through `square_sums`.

    `masks` has a row for each subset of the samples that is fitted, if not all of them are.
    """

    def __init__(self, z: np.ndarray, shape: Shape, masks: np.ndarray | None = None) -> None:
        self.z, self.shape, self.masks = z, shape, masks
        self.n, self.d = n, d = z.shape
        self.subset_sizes = np.array([n] if masks is None else masks.sum(axis=1), np.float64)
        self.variances = np.einsum("ij,ij->j", z, z) / n
        self.count = 1 + d + (0 if shape.tied else shape.covariance_size(d))
        self._implicit = (
            shape.covariance == "full" and not shape.tied and d > MOST_EXPANDED_DIMENSIONS
        )
        self._rows = 1 + d if self._implicit else self.count
        widest = min(max(BLOCK_VALUES // self._rows, NARROWEST_BLOCK), WIDEST_BLOCK)
        n_blocks = -(-n // widest)
        self.width = -(-n // n_blocks)
        self.spans = [slice(*ends) for ends in pairwise([*range(0, n, self.width), n])]
        self._stored: dict[int, np.ndarray] = {}

    def block(self, index: int) -> np.ndarray:
        """(features, samples) for `spans[index]`."""
        block = self._stored.get(index)
        if block is None:
            block = self._build(self.spans[index])
            if index * block.size < STORED_VALUES:
                self._stored[index] = block
        return block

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

    def square_sums(self) -> np.ndarray:
        """The sums of the quadratic features, with a column per subset."""
        columns = []
        for z in [self.z] if self.masks is None else (self.z[mask] for mask in self.masks):
            if self.shape.covariance == "full":
                columns.append((z.T @ z)[upper_triangle(self.d)])
            else:
                sums = np.einsum("ij,ij->j", z, z)
                columns.append(sums if self.shape.covariance == "diagonal" else [sums.sum()])
        return np.array(columns).T.copy()

    def scores(self, coefficients: np.ndarray, block: np.ndarray, out: np.ndarray) -> None:
        """(components, features) coefficients to (components, samples) log densities."""
        if not self._implicit:
            np.matmul(coefficients, block, out)
            return
        form = np.zeros((1 + self.d, 1 + self.d))
        for packed, row in zip(coefficients, out, strict=True):
            form[upper_triangle(1 + self.d)] = packed
            np.einsum("ij,ij->j", form @ block, block, out=row)

    def all_scores(self, coefficients: np.ndarray) -> np.ndarray:
        """`scores` for every block."""
        scores = np.empty((len(coefficients), self.n))
        for index, span in enumerate(self.spans):
            self.scores(coefficients, self.block(index), scores[:, span])
        return scores

    def moments(self, responsibilities: np.ndarray, block: np.ndarray, out: np.ndarray) -> None:
        """(components, samples) responsibilities to (components, features) weighted sums."""
        if not self._implicit:
            np.matmul(responsibilities, block.T, out)
            return
        for weights, row in zip(responsibilities, out, strict=True):
            row[:] = ((block * weights) @ block.T)[upper_triangle(1 + self.d)]

    def partition_moments(self, labels: np.ndarray, k: int) -> np.ndarray:
        """The sum of the features in each cluster."""
        moments, sums = np.zeros((2, k, self.count))
        for index, span in enumerate(self.spans):
            members = (labels[span] == np.arange(k)[:, None]).astype(np.float64)
            self.moments(members, self.block(index), sums)
            moments += sums
        return moments
