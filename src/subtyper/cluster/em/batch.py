"""What EM works on: a batch of runs, and the samples as features.

A Gaussian's log density is linear in the features [1, z, squares of z]. So an E-step is one matrix
product with the components' coefficients, and the sums that an M-step needs are one more.
"""

from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np

from subtyper.cluster.models import Shape

# A block of features must stay in cache while every restart passes over it.
BLOCK_VALUES = 2**16
NARROWEST_BLOCK, WIDEST_BLOCK = 512, 2048
# Beyond this many values, blocks are built when needed instead of kept.
STORED_VALUES = 2**25
# Beyond this many dimensions, the d^2 / 2 products of a full covariance are not written out.
MOST_EXPANDED_DIMENSIONS = 40


@dataclass
class Runs:
    """One entry per run. Arrays over components list the first run's, then the second's, ..."""

    k: np.ndarray
    restart: np.ndarray
    subset: np.ndarray
    """The row of the masks that each run sees."""
    bundle: np.ndarray
    """Neighbouring runs of one K that share matrix products.

    The shape of a product changes its rounding. So a bundle is never split, and its members do not
    depend on the threads or on the other K in the grid.
    """
    first: np.ndarray = field(init=False)
    """Each run's first component."""

    def __post_init__(self) -> None:
        self.first = self.k.cumsum() - self.k

    @classmethod
    def of(cls, ks: list[int], restarts: int = 1, subsets: int = 1, room: int = 1) -> Self:
        """Every K on every subset from every start, in even bundles of about `room` components."""
        each = subsets * restarts
        position, within = np.divmod(np.arange(len(ks) * each), each)
        k = np.array(ks)[position]
        bundles = -(-each // np.maximum(room // k, 1))
        subset, restart = np.divmod(within, restarts)
        return cls(k, restart, subset, position * each + within * bundles // each)

    def __len__(self) -> int:
        return len(self.k)

    def select(self, which: np.ndarray) -> "Runs":
        return Runs(self.k[which], self.restart[which], self.subset[which], self.bundle[which])

    def components(self, which: np.ndarray) -> np.ndarray:
        """The positions of the components of the chosen runs."""
        k = self.k[which]
        return (self.first[which] - k.cumsum() + k).repeat(k) + np.arange(k.sum())

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum over each run's components, along the last axis."""
        return np.add.reduceat(values, self.first, -1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat each run's value for each of its components, along the last axis."""
        return values.repeat(self.k, -1)

    def bundles(self) -> list[tuple[slice, slice, int]]:
        """The runs, the components and the K of each bundle."""
        changes = (self.bundle[1:] != self.bundle[:-1]).nonzero()[0] + 1
        ks, firsts = self.k.tolist(), self.first.tolist()
        firsts.append(firsts[-1] + ks[-1])
        return [
            (slice(begin, end), slice(firsts[begin], firsts[end]), ks[begin])
            for begin, end in pairwise([0, *changes.tolist(), len(ks)])
        ]


@cache
def upper_triangle(d: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(d)
    return rows, columns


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
