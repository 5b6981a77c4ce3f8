"""What speaks for a partition: the boundaries between its groups, and their stability."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from subtyper.config.thresholds import THRESHOLDS

Kind = Literal["gap", "gradient", "undecided"]


@dataclass(frozen=True, eq=False, repr=False)
class Boundary:
    """Between the groups `a` and `b`, counted from 0. Too small a group leaves NaN."""

    a: int
    b: int
    separation: float
    """The distance between the medians of `scores`, in standard deviations."""
    separation_low: float
    separation_high: float
    """Its confidence limits."""
    needed: float
    """What the lower limit must reach for a gap."""
    samples: np.ndarray
    """Positions of the samples that were compared, those of `a` first."""
    scores: np.ndarray
    """Their held-out places along the boundary: about -1 in `a`, and 1 in `b`."""
    margins: np.ndarray
    """For every sample of the cohort: how many standard deviations it lies from the middle of
    the boundary, towards its own group. NaN if it is in neither group."""

    @property
    def is_gap(self) -> bool:
        return self.separation_low >= self.needed

    @property
    def kind(self) -> Kind:
        """A gradient needs evidence, as a gap does: it is surely too narrow to be one."""
        if self.is_gap:
            return "gap"
        return "gradient" if self.separation_high < THRESHOLDS.gap_separation else "undecided"

    @property
    def clearness(self) -> float:
        """The share of a gap's separation that was shown. It is 1 or more for a gap."""
        return float(np.nan_to_num(self.separation_low / self.needed))

    def renumbered(self, numbers: np.ndarray) -> "Boundary":
        """The same boundary, where the group `i` is called `numbers[i]`."""
        return replace(self, a=int(numbers[self.a]), b=int(numbers[self.b]))


@dataclass(frozen=True, eq=False, repr=False)
class Evidence:
    """What was measured of the groups. For the user's own labels, only the boundaries are."""

    boundaries: list[Boundary]
    """Of every pair that was judged, the least clear first."""
    stability: np.ndarray
    """Each group's mean Jaccard index over the subsamples; NaN without resampling."""
    reproducibility: float
    """The mean adjusted Rand index of the subsamples' partitions with this one, or NaN."""
    repeats: np.ndarray
    """Subsamples x samples: the clusters of each subsample, and -1 for those that it left out."""
    bagged: np.ndarray
    """Samples x groups: the posterior averaged over refits to the subsamples, or NaN."""
    p_value: float
    """Of the cohort's test against one Gaussian; NaN if there was no test."""


def distinct_groups(boundaries: list[Boundary], k: int) -> np.ndarray:
    """For each of `k` groups, a number that it shares with those that no gap parts from it."""
    return spanning_pairs([(each.a, each.b) for each in boundaries if not each.is_gap], k)[1]


def continua(boundaries: list[Boundary], k: int) -> np.ndarray:
    """For each of `k` groups, a number that it shares with those that gradients join it to."""
    return spanning_pairs([(b.a, b.b) for b in boundaries if b.kind == "gradient"], k)[1]


def is_one_continuum(boundaries: list[Boundary], k: int) -> bool:
    """Whether gradients join all groups, and no two of them have a gap."""
    return k > 1 and not continua(boundaries, k).any() and not any(b.is_gap for b in boundaries)


def spanning_pairs(pairs: list[tuple[int, int]], k: int) -> tuple[set[tuple[int, int]], np.ndarray]:
    """Kruskal's rule: the pairs that join two parts, taken in turn, and the parts that remain."""
    parts, joining = np.arange(k), set()
    for a, b in pairs:
        if parts[a] != parts[b]:
            joining.add((a, b))
            parts[parts == max(parts[a], parts[b])] = min(parts[a], parts[b])
    return joining, np.unique(parts, return_inverse=True)[1]
