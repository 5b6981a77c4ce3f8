"""A batch of EM runs, which may differ in K, in start and in the samples that they see."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np


class Group(NamedTuple):
    """Neighbouring runs with the same K, and the rows of their components."""

    runs: slice
    components: slice
    k: int


@dataclass(frozen=True)
class Runs:
    """One entry per run. Arrays over components list the first run's, then the second's, ..."""

    k: np.ndarray
    restart: np.ndarray
    subset: np.ndarray
    """The row of `masks` that each run sees."""
    masks: np.ndarray | None = None

    @classmethod
    def of(cls, ks: list[int], restarts: int, masks: np.ndarray | None = None) -> Self:
        """Every K on every subset from every start, with the restarts varying fastest."""
        subsets = 1 if masks is None else len(masks)
        position, subset, restart = np.indices((len(ks), subsets, restarts)).reshape(3, -1)
        return cls(np.array(ks)[position], restart, subset, masks)

    def __len__(self) -> int:
        return len(self.k)

    def select(self, which: np.ndarray) -> Self:
        return replace(
            self, k=self.k[which], restart=self.restart[which], subset=self.subset[which]
        )

    @cached_property
    def first(self) -> np.ndarray:
        """Each run's first component."""
        return self.k.cumsum() - self.k

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum the rows of each run's components."""
        return np.add.reduceat(values, self.first)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Repeat each run's row for each of its components."""
        return values.repeat(self.k, axis=0)

    def groups(self, most_components: int) -> list[Group]:
        changes = (self.k[1:] != self.k[:-1]).nonzero()[0] + 1
        groups, component = [], 0
        for begin, end in pairwise([0, *changes.tolist(), len(self)]):
            k = int(self.k[begin])
            step = max(1, most_components // k)
            for start in range(begin, end, step):
                stop = min(start + step, end)
                components = slice(component, component + k * (stop - start))
                groups.append(Group(slice(start, stop), components, k))
                component = components.stop
        return groups
