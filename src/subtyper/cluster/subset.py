"""The approximation for methods that compare all pairs, when there are too many."""

import numpy as np

from subtyper.cluster.distances import nearest_rows

# A tree over this many samples takes 200 MB.
MOST_PAIRED_SAMPLES = 5000
SUBSET_STREAM = 2


def needs_subset(n: int) -> bool:
    return n > MOST_PAIRED_SAMPLES


def choose_subset(points: np.ndarray, distance: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows to cluster, and for every row the position among them of its nearest."""
    n = len(points)
    if not needs_subset(n):
        return np.arange(n), np.arange(n)
    generator = np.random.default_rng([seed, SUBSET_STREAM])
    rows = np.sort(generator.choice(n, MOST_PAIRED_SAMPLES, replace=False))
    stand_ins = nearest_rows(points, points[rows], distance)
    stand_ins[rows] = np.arange(len(rows))
    return rows, stand_ins
