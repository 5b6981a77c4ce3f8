"""What speaks for a partition: the boundaries between its groups, and their stability."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False, repr=False)
class Boundary:
    """Between the groups `a` and `b`, counted from 0. Too small a group leaves NaN."""

    a: int
    b: int
    separation: float
    """The distance between the medians of `scores`, in standard deviations."""
    separation_low: float
    """Its lower confidence limit."""
    needed: float
    """What that limit must reach for a gap."""
    samples: np.ndarray
    """Positions of the samples that were compared, those of `a` first."""
    scores: np.ndarray
    """Their held-out places along the boundary: about -1 in `a`, and 1 in `b`."""

    @property
    def is_gap(self) -> bool:
        return self.separation_low >= self.needed

    @property
    def clearness(self) -> float:
        """From 1, a gap."""
        return float(np.nan_to_num(self.separation_low / self.needed))


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """What was measured of the groups that a search made, or that the user merged from them."""

    boundaries: list[Boundary]
    """Of neighbouring groups, the least clear first."""
    stability: np.ndarray
    """Each group's mean Jaccard index over the subsamples; NaN without resampling."""
    reproducibility: float
    """The mean adjusted Rand index of the subsamples' partitions with this one, or NaN."""
    bagged: np.ndarray
    """Samples x groups: the posterior averaged over refits to the subsamples, or NaN."""
    p_value: float
    """Of the cohort's test against one Gaussian; NaN if the test was switched off."""


def distinct_groups(boundaries: list[Boundary], k: int) -> np.ndarray:
    """For each of `k` groups, a number that it shares with those that no gap parts from it."""
    return spanning_pairs([(each.a, each.b) for each in boundaries if not each.is_gap], k)[1]


def spanning_pairs(pairs: list[tuple[int, int]], k: int) -> tuple[set[tuple[int, int]], np.ndarray]:
    """Kruskal's rule: the pairs that join two parts, taken in turn, and the parts that remain."""
    parts, joining = np.arange(k), set()
    for a, b in pairs:
        if parts[a] != parts[b]:
            joining.add((a, b))
            parts[parts == max(parts[a], parts[b])] = min(parts[a], parts[b])
    return joining, np.unique(parts, return_inverse=True)[1]
