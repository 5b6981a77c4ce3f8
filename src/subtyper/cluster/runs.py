"""A batch of EM runs, which may differ in K, in start and in the samples that they see."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

import numpy as np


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
