"""The neighbour graph of the samples: where it falls apart, and how clearly."""

from dataclasses import dataclass

import numpy as np

from subtyper.cluster.threads import serial_blas

LLOYD_STEPS = 30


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
        return Graph(
            {k: _group(vectors[:, :k]) for k in splits},
            {k: float(values[k - 1] - values[k]) for k in splits},
        )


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


def _group(vectors: np.ndarray) -> np.ndarray:
    """K-means on the rows' directions, from the K rows that a pivoted QR picks.

    This start (Damle, Minden and Ying 2019) needs no restarts, so no seed can change the result.
    """
    k = vectors.shape[1]
    residual, pivots = vectors.copy(), []
    for _ in range(k):
        lengths = np.einsum("ij,ij->i", residual, residual)
        pivots.append(pivot := int(lengths.argmax()))
        residual -= (residual @ residual[pivot] / lengths[pivot])[:, None] * residual[pivot]
    left, _, right = np.linalg.svd(vectors[pivots].T)
    labels = (vectors @ (left @ right)).argmax(axis=1)

    points = directions(vectors)
    for _ in range(LLOYD_STEPS):
        members = np.eye(k)[labels]
        centres = members.T @ points / np.maximum(members.sum(axis=0), 1)[:, None]
        moved = (points @ centres.T - 0.5 * np.einsum("ij,ij->i", centres, centres)).argmax(axis=1)
        if (moved == labels).all():
            break
        labels = moved
    return labels
