"""The fixed rule that numbers clusters."""

import numpy as np


def number_by_size(labels: np.ndarray, ks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Renumber each row of `labels` by falling size; of equals, the earliest sample's comes first.

    Row i has `ks[i]` clusters. Also returns the order in which this lists all the rows' clusters.
    """
    n, total = labels.shape[1], int(ks.sum())
    first = ks.cumsum() - ks
    clusters = labels + first[:, None]
    earliest = np.full(total, labels.size)
    np.minimum.at(earliest, clusters.ravel(), np.arange(labels.size))
    sizes = np.bincount(clusters.ravel(), minlength=total)
    ranking = np.lexsort((earliest, first.repeat(ks) * (n + 1) - sizes))
    return (ranking.argsort() - first.repeat(ks))[clusters], ranking


def renumbered(labels: np.ndarray, k: int) -> np.ndarray:
    """One partition, numbered by that rule."""
    return number_by_size(labels[None], np.array([k]))[0][0]
