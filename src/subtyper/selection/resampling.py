"""The repeated work behind stability and the null test, in shares that can run as jobs."""

from dataclasses import dataclass

import numpy as np

from subtyper.cluster.spectral import cut_graph
from subtyper.config.settings import Settings
from subtyper.preprocess.embedding import Embedding
from subtyper.selection import null_test
from subtyper.selection.candidates import THREADED_FROM
from subtyper.selection.grid import usable_ks
from subtyper.threads import map_threads, serial_blas


@dataclass(frozen=True, eq=False, repr=False)
class Resampled:
    """Results by their number, so that shares can be joined in any order."""

    subsamples: dict[int, dict[int, np.ndarray]]
    """For each K, the graph's labels of the searched samples; -1 for those left out."""
    null_batches: dict[int, np.ndarray]

    @classmethod
    def join(cls, parts: list["Resampled"]) -> "Resampled":
        subsamples = {number: found for part in parts for number, found in part.subsamples.items()}
        batches = {number: found for part in parts for number, found in part.null_batches.items()}
        return cls(dict(sorted(subsamples.items())), dict(sorted(batches.items())))

    def masks(self, n: int, settings: Settings) -> np.ndarray:
        """Subsamples x samples: whether the sample is in it."""
        drawn = [subsample(n, settings, number) for number in self.subsamples]
        return np.array(drawn, bool).reshape(-1, n)

    def labels(self, k: int) -> np.ndarray:
        """A row for the partition of each subsample into K."""
        return np.array([found[k] for found in self.subsamples.values() if k in found])

    def null_measures(self, count: int) -> np.ndarray:
        """A row for each simulated cohort."""
        return np.concatenate([*self.null_batches.values()] or [np.empty(0)])[:count]


def resample_part(
    embedding: Embedding, settings: Settings, part: int = 0, parts: int = 1, threads: int = 1
) -> Resampled:
    """One of `parts` shares of the subsamples and of the simulated cohorts."""
    points = embedding.points
    ks = usable_ks(settings.k, len(embedding.components))

    def cut_subsample(number: int) -> dict[int, np.ndarray]:
        kept = subsample(len(points), settings, number)
        partitions = cut_graph([view[kept] for view in embedding.views], ks).partitions
        return {k: spread(labels, kept) for k, labels in partitions.items()}

    def simulate(number: int) -> np.ndarray:
        return null_test.simulate_batch(embedding.tested[0], settings.seed, number)

    numbers = range(settings.stability.subsamples)[part::parts]
    batches = range(-(-settings.stability.null_cohorts // null_test.BATCH))[part::parts]
    threads = threads if len(points) >= THREADED_FROM else 1
    with serial_blas():
        return Resampled(
            dict(zip(numbers, map_threads(cut_subsample, numbers, threads), strict=True)),
            dict(zip(batches, map_threads(simulate, batches, threads), strict=True)),
        )


def subsample(n: int, settings: Settings, number: int) -> np.ndarray:
    """Which of n samples are in a subsample. At least one is left out."""
    size = min(n - 1, round(settings.stability.fraction * n))
    return np.random.default_rng([settings.seed, 1, number]).permutation(n) < size


def spread(labels: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A subsample's labels in the places of its samples, and -1 elsewhere."""
    placed = np.full(len(kept), -1, np.int16)
    placed[kept] = labels
    return placed
