"""Spectral clustering on a shared-neighbour graph."""

import numpy as np

from subtyper.cluster.centroid import kmeans_labels
from subtyper.cluster.options import Options
from subtyper.cluster.subset import choose_subset

# Up to here a full decomposition is quicker than a sparse solver.
MOST_DENSE_SAMPLES = 400
# Vectors are found in multiples of this, so that those for K do not depend on the grid's other K.
VECTOR_BATCH = 24
BLOCK_VALUES = 2**20


def spectral_partitions(z: np.ndarray, ks: list[int], options: Options) -> list[np.ndarray | None]:
    """For each K, k-means on the directions of the samples in the first K eigenvectors."""
    embeddings = {
        count: laplacian_eigenpairs(z, count, options.seed)[1] for count in set(map(_batched, ks))
    }
    partitions = []
    for k in ks:
        vectors = embeddings[_batched(k)][:, :k]
        lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
        partitions.append(kmeans_labels(vectors / np.where(lengths > 0, lengths, 1), k, options))
    return partitions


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
