"""Spectral clustering on the shared-neighbour graph of `jaccard.py`. No seed changes a cut."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from subtyper.cluster.distances import choose_subset
from subtyper.cluster.jaccard import JaccardGraph
from subtyper.cluster.mixture import first_best
from subtyper.threads import map_threads, serial_blas

LLOYD_STEPS = 30
# Several subsamples are grouped together while their eigenvectors stay in cache.
BATCH_VALUES = 2**17
# A partial solver finds one of these numbers of eigenvectors, so that none depends on a larger K.
PARTIAL_SIZES = (16, 48, 144)
# It iterates this many more, and pays from this many samples for each of them all.
SPARE_VECTORS, SAMPLES_PER_VECTOR = 16, 4
FILTER_DEGREE, MOST_FILTERS, RESIDUAL = 4, 12, 2e-6
# Leaving samples out moves the eigenvectors far more than this residual does.
LOOSE_RESIDUAL = 2e-3


@dataclass(frozen=True, eq=False)
class Graph:
    """Both mappings have the K above 1 as keys."""

    partitions: dict[int, np.ndarray]
    gaps: dict[int, float]
    """The step after the Kth eigenvalue of a walk of two steps on the graph: large if there are K
    parts. With one step, a gap among small eigenvalues would count as much."""


@serial_blas()
def cut_graph(graph: JaccardGraph, ks: list[int]) -> Graph:
    """Spectral clustering of all samples, for each K."""
    spectra = _spectra(*graph.normalised(), ks, PARTIAL_SIZES, RESIDUAL)
    return Graph(
        {k: _group(vectors[None])[0] for k, (_, vectors) in spectra.items()},
        {k: _gap(values, k) for k, (values, _) in spectra.items()},
    )


@serial_blas()
def cut_subsamples(
    graph: JaccardGraph, masks: np.ndarray, ks: list[int], threads: int = 1
) -> list[dict[int, np.ndarray]]:
    """For each row of `masks`, the `partitions` of its samples' own graph; -1 for the others."""
    if not len(masks):
        return []
    n = masks.shape[1]
    sizes = [max(PARTIAL_SIZES[0], ks[-1] + 1)]

    def cut(some: np.ndarray) -> list[dict[int, np.ndarray]]:
        spectra = [_spectra(*graph.normalised(kept), ks, sizes, LOOSE_RESIDUAL) for kept in some]
        cuts: list[dict[int, np.ndarray]] = [{} for _ in some]
        for k in ks:
            if not (able := [at for at, spectrum in enumerate(spectra) if k in spectrum]):
                continue
            vectors = np.zeros((k, len(able), n), np.float32)
            vectors[:, some[able]] = np.hstack([spectra[at][k][1] for at in able])
            labels = np.where(some[able], _group(vectors.swapaxes(0, 1).copy()), -1)
            for at, row in zip(able, labels.astype(np.int16), strict=True):
                cuts[at][k] = row
        return cuts

    batches = max(threads, -(-masks.size * ks[-1] // BATCH_VALUES))
    by_batch = map_threads(cut, np.array_split(masks, min(batches, len(masks))), threads)
    return [each for cuts in by_batch for each in cuts]


@serial_blas()
def eigengaps(views: list[np.ndarray], ks: list[int]) -> dict[int, float]:
    """The `gaps` of `cut_graph`, without its partitions."""
    values = np.linalg.eigvalsh(JaccardGraph(views).normalised()[0])[::-1]
    return {k: _gap(values, k) for k in ks}


def _gap(values: np.ndarray, k: int) -> float:
    return max(float(values[k - 1]), 0) ** 2 - max(float(values[k]), 0) ** 2


def _spectra(
    weights: np.ndarray, lowest: float, ks: list[int], sizes: Sequence[int], residual: float
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """For each K that can split the graph: the falling eigenvalues, and K vectors in rows."""
    n = len(weights)
    spectra: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    sizes = [size for size in sizes if (size + SPARE_VECTORS) * SAMPLES_PER_VECTOR <= n]
    splits = (k for k in ks if 1 < k < n)
    for size, group in groupby(splits, lambda k: next((s for s in sizes if k < s), 0)):
        partial = _leading_eigenpairs(weights, size, lowest, residual) if size else None
        values, vectors = partial or np.linalg.eigh(weights)
        some = list(group)
        leading = np.ascontiguousarray(vectors.T[::-1][: some[-1]], np.float32)
        spectra |= {k: (values[::-1], leading[:k]) for k in some}
    return spectra


def _leading_eigenpairs(
    weights: np.ndarray, count: int, lowest: float, residual: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """The end of `eigh`, or None if the eigenvalues lie too close. None is below `lowest`.

    This is subspace iteration with Chebyshev filters (Zhou and Saad 2007). Unlike a Lanczos
    solver, it finds every vector of a repeated eigenvalue, as of a graph in several parts.
    """
    shape = len(weights), count + SPARE_VECTORS
    basis = np.random.default_rng(0).random(shape, np.float32) - 0.5
    # The first filter knows no eigenvalue, and damps those around zero.
    basis = _filtered(weights, basis, weights @ basis, 0, 0.1, 2)
    for _ in range(MOST_FILTERS):
        basis = _orthonormal(basis)
        image = weights @ basis
        values, rotation = np.linalg.eigh(basis.T @ image)
        basis, image = basis @ rotation, image @ rotation
        if np.linalg.norm((image - basis * values)[:, -count:], axis=0).max() < residual:
            return values, basis
        least = float(values[0])
        centre, radius = (least + lowest) / 2, max(least - lowest, 0.1) / 2
        basis = _filtered(weights, basis, image, centre, radius, FILTER_DEGREE)
    return None


def _filtered(
    weights: np.ndarray,
    basis: np.ndarray,
    image: np.ndarray,
    centre: float,
    radius: float,
    degree: int,
) -> np.ndarray:
    """`basis` times a polynomial of `weights` that is small within the radius, and soars beyond."""
    before, basis = basis, (image - centre * basis) / radius
    for _ in range(degree - 1):
        before, basis = basis, (weights @ basis - centre * basis) * (2 / radius) - before
    return basis


def _orthonormal(basis: np.ndarray) -> np.ndarray:
    """By Cholesky, which is several times faster than QR, unless the columns are too alike."""
    columns = basis.astype(np.float64)
    products = columns.T @ columns
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(products)
        if (factor.diagonal() ** 2 > 1e-8 * products.diagonal()).all():
            return (columns @ np.linalg.inv(factor).T).astype(np.float32)
    return np.linalg.qr(basis)[0]


def _group(vectors: np.ndarray) -> np.ndarray:
    """From graphs x K x samples, a row of labels for each graph: k-means on the directions.

    A sample whose coordinates are all zero is not in that graph, and its label has no meaning.
    """
    labels = _pivoted_start(vectors)
    graphs, k, _ = vectors.shape
    lengths = np.sqrt(np.einsum("gkn,gkn->gn", vectors, vectors))[:, None]
    # A last coordinate of 1 makes one product count the members, and the next add the handicaps.
    points = np.concatenate([vectors / np.where(lengths > 0, lengths, 1), lengths > 0], axis=1)
    clusters, moving = np.arange(k, dtype=labels.dtype)[:, None], np.arange(graphs)
    for _ in range(LLOYD_STEPS):
        members = (labels[moving, None] == clusters).astype(np.float32)
        centres = members @ points.swapaxes(1, 2)
        centres /= np.maximum(centres[:, :, k:], 1)
        centres[:, :, k] = -0.5 * np.einsum("gcj,gcj->gc", centres[:, :, :k], centres[:, :, :k])
        nearest = first_best(centres @ points)
        moved = (nearest != labels[moving]).any(axis=1)
        if not moved.any():
            break
        labels[moving] = nearest
        if not moved.all():
            moving, points = moving[moved], points[moved]
    return labels.astype(np.intp)


def _pivoted_start(vectors: np.ndarray) -> np.ndarray:
    """Labels from the K samples that a pivoted QR picks (Damle, Minden and Ying 2019).

    This start needs no restarts, so no seed can change the result.
    """
    graphs, k, _ = vectors.shape
    unexplained, each = np.einsum("gkn,gkn->gn", vectors, vectors), np.arange(graphs)
    picked, axes = np.zeros((2, graphs, k, k), np.float32)
    for step in range(k):
        picked[:, step] = vectors[each, :, unexplained.argmax(axis=1)]
        axis = picked[:, step, None]
        axis = axis - axis @ axes.swapaxes(1, 2) @ axes
        axis /= np.sqrt(axis @ axis.swapaxes(1, 2))
        axes[:, step] = axis[:, 0]
        unexplained -= np.square(axis @ vectors)[:, 0]
    left, _, right = np.linalg.svd(picked)
    return first_best(left @ right @ vectors)


def spectral_partitions(z: np.ndarray, ks: list[int], seed: int) -> list[np.ndarray | None]:
    """The labels of `fit(model="spectral")` for each K, or None if the cut has fewer clusters.

    `seed` picks the subset that stands in for very many samples.
    """
    # Copies of a sample are adjacent. They are one node of the graph, so that none is split off.
    differs = np.r_[True, (z[1:] != z[:-1]).any(axis=1)]
    rows, stand_ins = choose_subset(z[differs], "euclidean", seed)
    cuts = {len(rows): np.arange(len(rows)), 1: np.zeros(len(rows), np.intp)}
    if len(rows) > 2:
        cuts |= cut_graph(JaccardGraph([z[differs][rows]]), ks).partitions
    nodes = stand_ins[differs.cumsum() - 1]
    return [cuts[k][nodes] if len(np.unique(cuts.get(k, []))) == k else None for k in ks]
