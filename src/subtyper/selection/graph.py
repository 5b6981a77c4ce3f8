"""The neighbour graph of the samples: where it falls apart, and how clearly."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from subtyper.threads import serial_blas

LLOYD_STEPS = 30
# Several K are grouped together while their eigenvectors stay in cache.
BATCH_VALUES = 2**15


@dataclass(frozen=True, eq=False)
class Graph:
    """Both mappings have the K above 1 as keys."""

    partitions: dict[int, np.ndarray]
    gaps: dict[int, float]
    """The step after the Kth eigenvalue of the normalised Laplacian: large if there are K parts."""


def cut_graph(views: list[np.ndarray], ks: list[int]) -> Graph:
    """Spectral clustering of the samples, seen in all `views` at once. Nothing in it is random."""
    n = len(views[0])
    with serial_blas():
        weights = np.zeros((n, n), np.float32)
        for view in views:
            weights += _shared_neighbours(view)
            # In fewer dimensions, directions tell little apart.
            if view.shape[1] > 2:
                weights += _shared_neighbours(directions(view))
        np.fill_diagonal(weights, 0)
        scale = weights.sum(axis=1, dtype=np.float64) ** -0.5
        values, vectors = np.linalg.eigh(weights * scale * scale[:, None])
        values, vectors = values[::-1], vectors[:, ::-1]
        splits = [k for k in ks if 1 < k < n]
        step = max(1, BATCH_VALUES // (n * ks[-1]))
        batches = [splits[at : at + step] for at in range(0, len(splits), step)]
        partitions = [labels for batch in batches for labels in _group(vectors, batch)]
    gaps = {k: float(values[k - 1] - values[k]) for k in splits}
    return Graph(dict(zip(splits, partitions, strict=True)), gaps)


def directions(points: np.ndarray) -> np.ndarray:
    """Rows scaled to unit length; a row of zeros stays."""
    lengths = np.sqrt(np.einsum("...j,...j->...", points, points))[..., None]
    return points / np.where(lengths > 0, lengths, 1)


def _shared_neighbours(points: np.ndarray) -> np.ndarray:
    """The Jaccard index of each two samples' sqrt(n) nearest samples."""
    n = len(points)
    count = min(n, max(3, round(n**0.5)))
    squares = np.einsum("ij,ij->i", points, points) - 2 * points @ points.T
    near = np.zeros((n, n), np.float32)
    near[np.arange(n)[:, None], np.argpartition(squares, count - 1, axis=1)[:, :count]] = 1
    # Sums of ones are exact in float32.
    shared = near @ near.T
    return shared / (2 * count - shared)


def _group(vectors: np.ndarray, ks: list[int]) -> np.ndarray:
    """A row of labels for each of the rising `ks`: k-means on the directions in K vectors.

    Every K is padded with zeros to the largest, so that all share each step.
    """
    used = np.arange(ks[-1]) < np.array(ks)[:, None]
    columns = vectors[:, : ks[-1]].T * used[:, :, None]
    labels = _pivoted_start(columns, ks)
    points = directions(columns.transpose(0, 2, 1))
    clusters, moving = np.arange(ks[-1])[:, None], np.arange(len(ks))
    for _ in range(LLOYD_STEPS):
        members = (labels[moving, None] == clusters).astype(np.float64)
        centres = members @ points / np.maximum(members.sum(axis=2, keepdims=True), 1)
        handicaps = np.where(used, 0.5 * np.einsum("kcj,kcj->kc", centres, centres), np.inf)
        nearest = (points @ centres.transpose(0, 2, 1) - handicaps[:, None]).argmax(axis=2)
        moved = (nearest != labels[moving]).any(axis=1)
        if not moved.any():
            break
        labels[moving] = nearest
        moving, points, used = moving[moved], points[moved], used[moved]
    return labels


def _pivoted_start(columns: np.ndarray, ks: list[int]) -> np.ndarray:
    """Labels from the K samples that a pivoted QR picks (Damle, Minden and Ying 2019).

    This start needs no restarts, so no seed can change the result.
    """
    residuals, pivots = columns.copy(), np.zeros(columns.shape[:2], np.intp)
    for step in range(ks[-1]):
        first = bisect_right(ks, step)
        rest, each = residuals[first:], np.arange(len(ks) - first)
        lengths = np.einsum("kjn,kjn->kn", rest, rest)
        pivots[first:, step] = picked = lengths.argmax(axis=1)
        axes = rest[each, :, picked] / np.sqrt(lengths[each, picked])[:, None]
        rest -= axes[:, :, None] * (axes[:, None] @ rest)
    labels = []
    for k, padded, picked in zip(ks, columns, pivots, strict=True):
        left, _, right = np.linalg.svd(padded[:k, picked[:k]])
        labels.append((padded[:k].T @ (left @ right)).argmax(axis=1))
    return np.array(labels)
