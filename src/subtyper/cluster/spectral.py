"""Spectral clustering on shared-neighbour graphs, in two uses.

`cut_graph` serves the search for subtypes: a Jaccard graph over several views, with eigengaps and
no seed. `spectral_partitions` is `fit(model="spectral")`: a sparse graph for any number of samples.
"""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from subtyper.cluster.centroid import kmeans_labels
from subtyper.cluster.distances import choose_subset
from subtyper.cluster.models import Options
from subtyper.threads import serial_blas

LLOYD_STEPS = 30
# Several K are grouped together while their eigenvectors stay in cache.
BATCH_VALUES = 2**15
# A partial solver finds one of these numbers of eigenvectors, so that none depends on a larger K.
PARTIAL_SIZES = (16, 48, 144)
# It iterates this many more, and pays from this many samples for each of them all.
SPARE_VECTORS, SAMPLES_PER_VECTOR = 16, 5
FILTER_DEGREE, MOST_FILTERS, RESIDUAL = 4, 12, 2e-6
# Up to here a full decomposition is quicker than a sparse solver.
MOST_DENSE_SAMPLES = 400
# Vectors are found in multiples of this, so that those for K do not depend on the grid's other K.
VECTOR_BATCH = 24
BLOCK_VALUES = 2**20


@dataclass(frozen=True, eq=False)
class Graph:
    """Both mappings have the K above 1 as keys."""

    partitions: dict[int, np.ndarray]
    gaps: dict[int, float]
    """The step after the Kth eigenvalue of a walk of two steps on the graph: large if there are K
    parts. With one step, a gap among small eigenvalues would count as much."""


def cut_graph(views: list[np.ndarray], ks: list[int]) -> Graph:
    """Spectral clustering of the samples, seen in all `views` at once. No seed changes it."""
    n = len(views[0])
    splits = [k for k in ks if 1 < k < n]
    sizes = [size for size in PARTIAL_SIZES if (size + SPARE_VECTORS) * SAMPLES_PER_VECTOR <= n]
    graph = Graph({}, {})
    with serial_blas():
        weights, scale, lowest = _weights(views)
        for size, group in groupby(splits, lambda k: next((s for s in sizes if k < s), 0)):
            found = _leading_eigenpairs(weights, scale, size, lowest) if size else None
            values, vectors = found or np.linalg.eigh(weights * scale * scale[:, None])
            values, vectors, some = values[::-1], vectors[:, ::-1], list(group)
            step = max(1, BATCH_VALUES // (n * some[-1]))
            for batch in (some[at : at + step] for at in range(0, len(some), step)):
                graph.partitions.update(zip(batch, _group(vectors, batch), strict=True))
            graph.gaps.update(_gaps(values, some))
    return graph


@serial_blas()
def eigengaps(views: list[np.ndarray], ks: list[int]) -> dict[int, float]:
    """The `gaps` of `cut_graph`, without its partitions."""
    weights, scale, _ = _weights(views)
    return _gaps(np.linalg.eigvalsh(weights * scale * scale[:, None])[::-1], ks)


def _gaps(values: np.ndarray, ks: list[int]) -> dict[int, float]:
    squares = np.maximum(values, 0) ** 2
    return {k: float(squares[k - 1] - squares[k]) for k in ks}


def _weights(views: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, float]:
    """The graph, the scale that normalises it, and a bound below its eigenvalues."""
    # Half whitened, so that one strong factor does not choose every neighbour.
    views = [*views, views[0] / np.sqrt(views[0].std(axis=0) + 1e-30)]
    # In fewer than three dimensions, directions tell little apart.
    spaces = [
        each for view in views for each in (view, directions(view))[: 1 + (view.shape[1] > 2)]
    ]
    weights = np.zeros((len(views[0]),) * 2, np.float32)
    for points in spaces:
        _add_shared_neighbours(points, weights)
    np.fill_diagonal(weights, 0)
    scale = weights.sum(axis=1, dtype=np.float64) ** -0.5
    # Jaccard indices have no negative eigenvalue but for the diagonal that was taken out.
    return weights, scale, -min(1, len(spaces) * scale.max() ** 2)


def _leading_eigenpairs(
    weights: np.ndarray, scale: np.ndarray, count: int, lowest: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The end of `eigh` for the scaled weights, or None if the eigenvalues lie too close.

    This is subspace iteration with Chebyshev filters (Zhou and Saad 2007). Unlike a Lanczos
    solver, it finds every vector of a repeated eigenvalue, as of a graph in several parts.
    """

    def times(vectors: np.ndarray) -> np.ndarray:
        return scale[:, None] * (weights @ (scale[:, None] * vectors).astype(np.float32))

    basis = times(np.random.default_rng(0).normal(size=(len(scale), count + SPARE_VECTORS)))
    for _ in range(MOST_FILTERS):
        basis = np.linalg.qr(basis)[0]
        image = times(basis)
        values, rotation = np.linalg.eigh(basis.T @ image)
        basis, image = basis @ rotation, image @ rotation
        if np.linalg.norm((image - basis * values)[:, -count:], axis=0).max() < RESIDUAL:
            return values, basis
        # The polynomial stays small from `lowest` to the least of the values, and soars above it.
        centre, radius = (values[0] + lowest) / 2, max(values[0] - lowest, 0.1) / 2
        before, basis = basis, (image - centre * basis) / radius
        for _ in range(FILTER_DEGREE - 1):
            before, basis = basis, 2 * (times(basis) - centre * basis) / radius - before
    return None


def directions(points: np.ndarray) -> np.ndarray:
    """Rows scaled to unit length; a row of zeros stays."""
    lengths = np.sqrt(np.einsum("...j,...j->...", points, points))[..., None]
    return points / np.where(lengths > 0, lengths, 1)


def _add_shared_neighbours(points: np.ndarray, weights: np.ndarray) -> None:
    """Add the Jaccard index of each two samples' sqrt(n) nearest samples."""
    n = len(points)
    count, step = min(n, max(3, round(n**0.5))), max(1, 2 * BATCH_VALUES // n)
    blocks = [slice(start, start + step) for start in range(0, n, step)]
    lengths, doubled = np.einsum("ij,ij->i", points, points), 2 * points
    neighbours = np.empty((n, count), np.intp)
    for rows in blocks:
        squares = lengths - doubled[rows] @ points.T
        neighbours[rows] = np.argpartition(squares, count - 1, axis=1)[:, :count]
    # Adding up a few rows of bytes is far quicker than a product of n x n matrices.
    chosen_by = np.zeros((n, n), np.min_scalar_type(count))
    chosen_by[neighbours, np.arange(n)[:, None]] = 1
    for rows in blocks:
        shared = chosen_by[neighbours[rows].T].sum(axis=0, dtype=chosen_by.dtype).astype(np.float32)
        weights[rows] += shared / (2 * count - shared)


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


def spectral_partitions(z: np.ndarray, ks: list[int], options: Options) -> list[np.ndarray | None]:
    """For each K, k-means on the directions of the samples in the first K eigenvectors."""
    embeddings = {
        count: laplacian_eigenpairs(z, count, options.seed)[1] for count in set(map(_batched, ks))
    }
    return [kmeans_labels(directions(embeddings[_batched(k)][:, :k]), k, options) for k in ks]


def _batched(n_vectors: int) -> int:
    return -(-n_vectors // VECTOR_BATCH) * VECTOR_BATCH


def laplacian_eigenpairs(z: np.ndarray, n_vectors: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest eigenvalues of the graph's normalised Laplacian, rising, and their vectors.

    `seed` picks the subset that stands in for very many samples.
    """
    rows, stand_ins = choose_subset(z, "euclidean", seed)
    # Copies of a sample are adjacent. The first speaks for them all, so that none is split off.
    differs = np.r_[True, (z[1:] != z[:-1]).any(axis=1)]
    stand_ins = stand_ins[np.flatnonzero(differs)[differs.cumsum() - 1]]
    neighbours = _neighbours(z[rows])
    # With A the neighbourhoods as rows of 0 and 1, the graph A A' counts shared neighbours.
    degrees = np.bincount(neighbours.ravel())[neighbours].sum(axis=1)
    parts = _connected_parts(neighbours)
    values, vectors = [], []
    # Each part is solved alone: together they share the eigenvalue 0, and a solver would miss
    # some of its vectors or mix them by rounding error.
    for part in np.argsort(-np.bincount(parts), kind="stable")[:n_vectors]:
        members = np.flatnonzero(parts == part)
        part_values, part_vectors = _eigenpairs(neighbours[members], degrees[members], n_vectors)
        part_values[0] = 0
        values.append(part_values)
        vectors.append(np.zeros((len(rows), len(part_values))))
        vectors[-1][members] = part_vectors
    lowest = np.argsort(np.concatenate(values), kind="stable")[:n_vectors]
    chosen = np.hstack(vectors)[:, lowest]
    chosen *= np.sign(chosen[np.abs(chosen).argmax(axis=0), np.arange(len(lowest))])
    return np.concatenate(values)[lowest], chosen[stand_ins]


def _neighbours(z: np.ndarray) -> np.ndarray:
    """For each sample, itself and its sqrt(n) nearest others."""
    n = len(z)
    count = min(n, round(np.sqrt(n)) + 1)
    lengths = np.einsum("ij,ij->i", z, z)
    blocks, step = [], max(1, BLOCK_VALUES // n)
    for start in range(0, n, step):
        rows = slice(start, start + step)
        squares = lengths[rows, None] + lengths - 2 * z[rows] @ z.T
        # Rounded and then ranked by position, so that rounding error settles no tie.
        keys = np.rint(squares * (2**32 / z.shape[1])) + np.arange(n) / n
        blocks.append(np.sort(np.argpartition(keys, count - 1, axis=1)[:, :count], axis=1))
    return np.concatenate(blocks)


def _connected_parts(neighbours: np.ndarray) -> np.ndarray:
    """Label the samples that chains of shared neighbours join."""
    parts = np.arange(len(neighbours))
    while True:
        lowest = np.full(len(parts), len(parts))
        np.minimum.at(lowest, neighbours.ravel(), parts.repeat(neighbours.shape[1]))
        merged = lowest[neighbours].min(axis=1)
        if (merged == parts).all():
            return np.unique(parts, return_inverse=True)[1]
        parts = merged[merged]


def _eigenpairs(
    neighbours: np.ndarray, degrees: np.ndarray, n_vectors: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest eigenpairs of I - B B', where B is A with rows divided by sqrt(degree)."""
    n, count = neighbours.shape
    entries = 1 / np.sqrt(degrees)
    if n <= max(MOST_DENSE_SAMPLES, 2 * n_vectors):
        factor = np.zeros((n, neighbours.max() + 1))
        np.put_along_axis(factor, neighbours, entries[:, None], axis=1)
        values, vectors = np.linalg.eigh(factor @ factor.T)
    else:
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import LinearOperator, eigsh
        from threadpoolctl import threadpool_limits

        sparse = csr_array((entries.repeat(count), neighbours.ravel(), np.arange(n + 1) * count))
        transposed = sparse.T.tocsr()
        graph = LinearOperator((n, n), lambda v: sparse @ (transposed @ v), dtype=np.float64)
        # scipy brings a BLAS of its own, which may have been loaded only now.
        with threadpool_limits(1, "blas"):
            values, vectors = eigsh(graph, n_vectors, which="LA", v0=np.cos(np.arange(n)))
    return np.maximum(1 - values[::-1][:n_vectors], 0), vectors[:, ::-1][:, :n_vectors]
