"""Hierarchical clustering: agglomerative trees and their cuts, and bisecting k-means."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.distances import (
    DISTANCES,
    EUCLIDEAN_DISTANCES,
    SQUARED_FACTORS,
    choose_subset,
    condensed,
    coordinates,
)
from subtyper.cluster.models import LINKAGES
from subtyper.cluster.samples import as_matrix, check_amount, check_choice, check_count, renumbered
from subtyper.errors import SubtyperError
from subtyper.threads import serial_blas


def linkage_tree(x: ArrayLike, linkage: str = "average", distance: str = "euclidean") -> np.ndarray:
    """The tree over all rows of x, in scipy's linkage format. It takes 8 n^2 bytes to build."""
    check_linkage(linkage, distance)
    with serial_blas():
        return _build(coordinates(as_matrix(x), distance), [linkage], distance)[linkage]


def check_linkage(linkage: str, distance: str) -> None:
    check_choice("linkage", linkage, LINKAGES)
    check_choice("distance", distance, DISTANCES)
    if linkage in ("centroid", "ward") and distance not in EUCLIDEAN_DISTANCES:
        raise SubtyperError(
            f"The {linkage} linkage needs Euclidean geometry, which the {distance} distance lacks. "
            f"Use average linkage, or one of: {', '.join(EUCLIDEAN_DISTANCES)}."
        )


def _build(points: np.ndarray, linkages: list[str], distance: str) -> dict[str, np.ndarray]:
    from scipy.cluster import hierarchy

    if len(points) == 1:
        return dict.fromkeys(linkages, np.empty((0, 4)))
    distances, trees = condensed(points, distance), {}
    for linkage in linkages:
        if linkage in ("centroid", "ward") and distance in SQUARED_FACTORS:
            # These linkages take lengths. Heights go back to the unit of the distance.
            trees[linkage] = hierarchy.linkage(np.sqrt(distances), linkage)
            trees[linkage][:, 2] **= 2
        else:
            trees[linkage] = hierarchy.linkage(distances, linkage)
    return trees


def cut_tree(tree: np.ndarray, k: int | None = None, height: float | None = None) -> np.ndarray:
    """Labels by falling size, from a cut into exactly k clusters or at a height.

    A cut by height keeps a merge only if it and every merge beneath it are at or below the height,
    which matters for the inversions of a centroid tree.
    """
    n = len(tree) + 1
    if k is not None and height is None:
        check_count("k", k)
        if k > n:
            raise SubtyperError(f"A tree of {n} leaves cannot be cut into {k} clusters. Lower k.")
        kept = np.arange(n - 1) < n - k
    elif height is not None and k is None:
        check_amount("height", height)
        whole = [True] * n
        for left, right, level, _ in tree.tolist():
            whole.append(level <= height and whole[int(left)] and whole[int(right)])
        kept = np.array(whole[n:], bool)
    else:
        raise SubtyperError("Give either k or height to cut a tree.")
    return renumbered(_cuts(tree, kept[None])[0], n - int(kept.sum()))


def _cuts(tree: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A row of labels for each row of `kept`, which says of every merge whether it is made."""
    n = len(tree) + 1
    nodes = np.arange(len(kept) * (2 * n - 1)).reshape(len(kept), -1)
    root = nodes.copy()
    for children in tree[:, :2].astype(np.intp).T:
        root[:, children] = np.where(kept, nodes[:, n:], nodes[:, children])
    # Each pass doubles how far up a node points.
    for _ in range(n.bit_length()):
        root = root.take(root)
    is_cluster = np.zeros(nodes.shape, bool)
    is_cluster.put(root[:, :n], True)
    return is_cluster.cumsum(axis=1).take(root[:, :n]) - 1


class Trees:
    """The trees of several linkages over the rows of x, from the same distances."""

    def __init__(
        self, x: np.ndarray, linkages: list[str], seed: int, distance: str = "euclidean"
    ) -> None:
        points = coordinates(x, distance)
        rows, self.stand_ins = choose_subset(points, distance, seed)
        self.trees = _build(points[rows], linkages, distance)

    def partitions(self, linkage: str, ks: list[int], height: float | None = None) -> np.ndarray:
        """A row of labels for each K, or the cut at `height` for them all."""
        tree = self.trees[linkage]
        if height is not None:
            return np.tile(cut_tree(tree, height=height)[self.stand_ins], (len(ks), 1))
        kept = np.arange(len(tree)) <= len(tree) - np.array(ks)[:, None]
        return _cuts(tree, kept).take(self.stand_ins, 1)


Halve = Callable[[np.ndarray], np.ndarray | None]
"""Labels of 0 and 1 for some samples, or None if they cannot be split."""


class _Split(NamedTuple):
    gain: float
    leaving: np.ndarray


def divisive_partitions(z: np.ndarray, ks: list[int], halve: Halve) -> list[np.ndarray | None]:
    """Nested partitions: each step makes the split that lowers the sum of squares most."""
    labels = np.zeros(len(z), np.intp)
    partitions = {1: labels.copy()}
    splits: dict[int, _Split] = {}
    for new in range(1, max(ks)):
        for cluster in range(new):
            if cluster not in splits:
                splits[cluster] = _bisect(z, np.flatnonzero(labels == cluster), halve)
        split = splits.pop(max(splits, key=lambda cluster: splits[cluster].gain))
        if not len(split.leaving):
            break
        labels[split.leaving] = new
        partitions[new + 1] = labels.copy()
    return [partitions.get(k) for k in ks]


def _bisect(z: np.ndarray, rows: np.ndarray, halve: Halve) -> _Split:
    halves = halve(z[rows])
    if halves is None:
        return _Split(-np.inf, rows[:0])
    staying, leaving = rows[halves == 0], rows[halves == 1]
    gap = z[staying].mean(axis=0) - z[leaving].mean(axis=0)
    return _Split(float(gap @ gap) * len(staying) * len(leaving) / len(rows), leaving)
