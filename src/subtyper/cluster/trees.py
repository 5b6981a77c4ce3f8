"""Agglomerative trees, and partitions cut from them."""

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.checks import as_matrix, check_amount, check_choice, check_count
from subtyper.cluster.distances import (
    DISTANCES,
    EUCLIDEAN_DISTANCES,
    SQUARED_FACTORS,
    condensed,
    coordinates,
)
from subtyper.cluster.models import LINKAGES
from subtyper.cluster.options import Options
from subtyper.cluster.samples import by_falling_size
from subtyper.cluster.subset import choose_subset
from subtyper.cluster.threads import serial_blas
from subtyper.errors import SubtyperError


def linkage_tree(x: ArrayLike, linkage: str = "average", distance: str = "euclidean") -> np.ndarray:
    """The tree over all rows of x, in scipy's linkage format. It takes 8 n^2 bytes to build."""
    check_linkage(linkage, distance)
    with serial_blas():
        return _build(coordinates(as_matrix(x), distance), linkage, distance)


def check_linkage(linkage: str, distance: str) -> None:
    check_choice("linkage", linkage, LINKAGES)
    check_choice("distance", distance, DISTANCES)
    if linkage in ("centroid", "ward") and distance not in EUCLIDEAN_DISTANCES:
        raise SubtyperError(
            f"The {linkage} linkage needs Euclidean geometry, which the {distance} distance lacks. "
            f"Use average linkage, or one of: {', '.join(EUCLIDEAN_DISTANCES)}."
        )


def _build(points: np.ndarray, linkage: str, distance: str) -> np.ndarray:
    from scipy.cluster import hierarchy

    if len(points) == 1:
        return np.empty((0, 4))
    distances = condensed(points, distance)
    if linkage not in ("centroid", "ward") or distance not in SQUARED_FACTORS:
        return hierarchy.linkage(distances, linkage)
    # These linkages take lengths. Heights go back to the unit of the distance.
    tree = hierarchy.linkage(np.sqrt(distances, out=distances), linkage)
    tree[:, 2] **= 2
    return tree


def cut_tree(tree: np.ndarray, k: int | None = None, height: float | None = None) -> np.ndarray:
    """Labels by falling size, from a cut into exactly k clusters or at a height.

    A cut by height keeps a merge only if it and every merge beneath it are at or below the height,
    which matters for the inversions of a centroid tree.
    """
    n = len(tree) + 1
    children = tree[:, :2].astype(np.intp)
    if k is not None and height is None:
        check_count("k", k)
        if k > n:
            raise SubtyperError(f"A tree of {n} leaves cannot be cut into {k} clusters. Lower k.")
        merges = np.arange(n - k)
    elif height is not None and k is None:
        check_amount("height", height)
        whole = [True] * n
        for (left, right), level in zip(children.tolist(), tree[:, 2].tolist(), strict=True):
            whole.append(level <= height and whole[left] and whole[right])
        merges = np.flatnonzero(whole[n:])
    else:
        raise SubtyperError("Give either k or height to cut a tree.")
    root = np.arange(2 * n - 1)
    root[children[merges]] = n + merges[:, None]
    # Each pass doubles how far up a node points.
    for _ in range(n.bit_length()):
        root = root[root]
    labels = np.unique(root[:n], return_inverse=True)[1]
    return np.argsort(by_falling_size(labels, n - len(merges)))[labels]


def tree_partitions(
    x: np.ndarray, linkage: str, ks: list[int], options: Options
) -> list[np.ndarray]:
    """One tree's cut for each K, or its cut at `options.height` for them all."""
    points = coordinates(x, options.distance)
    rows, stand_ins = choose_subset(points, options.distance, options.seed)
    tree = _build(points[rows], linkage, options.distance)
    if options.height is not None:
        return [cut_tree(tree, height=options.height)[stand_ins]] * len(ks)
    return [cut_tree(tree, min(k, len(rows)))[stand_ins] for k in ks]
