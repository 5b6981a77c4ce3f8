"""Top-down clustering by bisecting k-means."""

from typing import NamedTuple

import numpy as np

from subtyper.cluster.centroid import kmeans_labels
from subtyper.cluster.options import Options


class _Split(NamedTuple):
    gain: float
    leaving: np.ndarray


def divisive_partitions(z: np.ndarray, ks: list[int], options: Options) -> list[np.ndarray | None]:
    """Nested partitions: each step makes the split that lowers the sum of squares most."""
    labels = np.zeros(len(z), np.intp)
    partitions = {1: labels.copy()}
    splits: dict[int, _Split] = {}
    for new in range(1, max(ks)):
        for cluster in range(new):
            if cluster not in splits:
                splits[cluster] = _bisect(z, np.flatnonzero(labels == cluster), options)
        split = splits.pop(max(splits, key=lambda cluster: splits[cluster].gain))
        if not len(split.leaving):
            break
        labels[split.leaving] = new
        partitions[new + 1] = labels.copy()
    return [partitions.get(k) for k in ks]


def _bisect(z: np.ndarray, rows: np.ndarray, options: Options) -> _Split:
    halves = kmeans_labels(z[rows], 2, options)
    if halves is None:
        return _Split(-np.inf, rows[:0])
    staying, leaving = rows[halves == 0], rows[halves == 1]
    gap = z[staying].mean(axis=0) - z[leaving].mean(axis=0)
    return _Split(float(gap @ gap) * len(staying) * len(leaving) / len(rows), leaving)
