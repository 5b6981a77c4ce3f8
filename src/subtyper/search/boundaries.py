"""Whether a gap or a gradient lies between two subtypes.

Clustering cuts any cohort into parts that differ, so a test of their difference says nothing. Here
the samples are placed along the boundary by a discriminant that did not see them, and their
separation is set against what slices of a continuum reach.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from subtyper.config.thresholds import THRESHOLDS
from subtyper.partition.evidence import Boundary, spanning_pairs
from subtyper.threads import map_threads, serial_blas


def judge_boundaries(
    values: np.ndarray, labels: np.ndarray, rows: np.ndarray, threads: int = 1
) -> list[Boundary]:
    """The boundary of each group with its nearest others, the least clear first.

    `values` is samples x genes. Only `rows` are compared, which must be independent and in random
    order. A sample with the label -1 is in no group.
    """
    pairs = _near_pairs(values, members_of(labels, rows))
    boundaries = judge_pairs(values, labels, rows, pairs, threads)
    return sorted(boundaries, key=lambda boundary: boundary.clearness)


@serial_blas()
def judge_pairs(
    values: np.ndarray,
    labels: np.ndarray,
    rows: np.ndarray,
    pairs: list[tuple[int, int]],
    threads: int = 1,
) -> list[Boundary]:
    """The boundaries of some pairs of groups. The other arguments are as in `judge_boundaries`."""
    if not pairs:
        return []
    members, boundaries = members_of(labels, rows), []
    judged = map_threads(
        lambda pair: _discriminate(values, *(members[at] for at in pair)), pairs, threads
    )
    # One product places the samples that were not compared, such as most of a large cohort.
    places = np.array([each.weights for each in judged], values.dtype) @ values.T
    for (a, b), each, along in zip(pairs, judged, places, strict=True):
        along = along.astype(float) + each.intercept
        along[each.samples] = each.scores
        sides = (labels == b).astype(np.int8) - (labels == a)
        boundaries.append(measured(along, sides, each.samples, each.needed, a, b))
    return boundaries


def members_of(labels: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Each group's share of `rows`; or all its samples, if they joined after the search."""
    members = [rows[labels[rows] == label] for label in range(labels.max() + 1)]
    return [each if len(each) else np.flatnonzero(labels == at) for at, each in enumerate(members)]


def centres_of(values: np.ndarray, members: list[np.ndarray]) -> np.ndarray:
    """Groups x genes, from as many samples as a boundary compares."""
    most = THRESHOLDS.boundary_samples
    return np.array([values[rows[:most]].mean(axis=0, dtype=float) for rows in members])


@serial_blas()
def _near_pairs(values: np.ndarray, members: list[np.ndarray]) -> list[tuple[int, int]]:
    """Each group with its nearest, and enough other pairs to connect them all."""
    centres = centres_of(values, members)
    distances = _squared_distances(centres @ centres.T)
    ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
    # A group that is too small to judge must not link two others.
    small = np.array([len(rows) < THRESHOLDS.boundary_folds for rows in members])
    near = ranks <= np.where(small, 1, THRESHOLDS.boundary_neighbours)[:, None]
    near &= small[:, None] | ~small
    pairs = sorted(combinations(range(len(members)), 2), key=lambda pair: distances[pair])
    chosen = [pair for pair in pairs if near[pair] or near[pair[::-1]]]
    return sorted({*chosen, *spanning_pairs(chosen + pairs, len(members))[0]})


class _Discriminant(NamedTuple):
    samples: np.ndarray
    scores: np.ndarray
    """Held out."""
    weights: np.ndarray
    intercept: float
    """With `weights` on the genes, the mean of the folds' discriminants."""
    needed: float


def _discriminate(values: np.ndarray, of_a: np.ndarray, of_b: np.ndarray) -> _Discriminant:
    sides = _compared(values, of_a, of_b)
    samples, in_b = np.concatenate(sides), np.repeat([False, True], [len(side) for side in sides])
    if min(map(len, sides)) < THRESHOLDS.boundary_folds:
        return _Discriminant(samples[:0], np.empty(0), np.zeros(values.shape[1]), np.nan, np.nan)
    centre = values[samples].mean(axis=0, dtype=np.float64)
    centred = values[samples] - centre
    products = centred @ centred.T
    squares = _squared_distances(products)
    # Half the noise of one sample, as its nearest neighbour shows it.
    ridge = np.median(np.partition(squares, 1, axis=1)[:, 1]) / 4 + 1e-9 * squares.mean() + 1e-12
    scores, coefficients = _held_out_scores(products, squares, in_b, ridge)

    contrast = np.where(in_b, 1 / in_b.sum(), -1 / (~in_b).sum())
    along = products @ contrast
    closest = np.sqrt(squares[np.ix_(~in_b, in_b)].min() / max(contrast @ along, 1e-300))
    # With few genes there is little noise, so the edges of any two groups are closer than their
    # centres. A curve is continuous on every line, so an empty stretch shows that this is none.
    empty = along[in_b].min() - along[~in_b].max()
    if empty >= THRESHOLDS.empty_stretch * (along[in_b].std() + along[~in_b].std()) / 2:
        closest = 1
    # The control: the same measure for a cut through the middle of either group.
    outer = (along < np.median(along[~in_b])) & ~in_b, (along > np.median(along[in_b])) & in_b
    controls = [
        _separation(_held_out_scores(products, squares, half, ridge)[0], half)[0]
        for half in outer
        if half.sum() >= THRESHOLDS.boundary_folds
    ]
    weights, needed = coefficients[:-1] @ centred, gap_needs(min(controls, default=0), closest)
    return _Discriminant(samples, scores, weights, coefficients[-1] - centre @ weights, needed)


def gap_needs(control: float, closest: float) -> float:
    """The separation that a boundary's lower confidence limit must reach to be a gap.

    On a curved trajectory every cut separates well, as the `control` then shows, and the two sides
    reach towards each other: `closest`, their least distance over that of their centres, is small.
    """
    needed = max(THRESHOLDS.gap_separation, THRESHOLDS.gap_over_control * control)
    return needed / min(max(closest, 1e-3), 1)


def measured(
    along: np.ndarray, sides: np.ndarray, samples: np.ndarray, needed: float, a: int = 0, b: int = 1
) -> Boundary:
    """The boundary on which the cohort's samples lie at the places `along`.

    `sides` is -1 for the samples of `a`, 1 for those of `b`, and 0 for the others. Only `samples`
    are compared, and their places must be held out.
    """
    scores, in_b = along[samples], sides[samples] > 0
    separation = error = middle = spread = np.nan
    if len(samples):
        separation, error, middle, spread = _separation(scores, in_b)
    factor = 1 + THRESHOLDS.gap_standard_errors * error
    margins = np.where(sides, sides * (along - middle) / spread, np.nan).astype(np.float32)
    limits = separation / factor, separation * factor
    return Boundary(a, b, separation, *limits, needed, samples, scores, margins)


def _compared(values: np.ndarray, *sides: np.ndarray) -> list[np.ndarray]:
    """The samples of two subtypes, thinned alike; of a much larger one, those nearest the other.

    The far tail of a large cloud is well apart from its centre, but not from its edge.
    """
    small, large = sorted(sides, key=len)
    limit = THRESHOLDS.boundary_samples
    small, large = small[:limit], large[: -(-len(large) * limit // max(limit, len(small)))]
    if len(large) > (most := min(THRESHOLDS.boundary_imbalance * len(small), 3 * limit)):
        centre = values[small].mean(axis=0)
        blocks = np.array_split(large, -(-len(large) // 4096))
        distances = np.concatenate([((values[rows] - centre) ** 2).sum(axis=1) for rows in blocks])
        large = large[np.sort(np.argsort(distances, kind="stable")[:most])]
    return [small, large] if len(sides[0]) <= len(sides[1]) else [large, small]


def _squared_distances(products: np.ndarray) -> np.ndarray:
    lengths = products.diagonal()
    return np.maximum(lengths[:, None] + lengths - 2 * products, 0)


def _held_out_scores(
    products: np.ndarray, squares: np.ndarray, in_b: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's score on a ridge discriminant of the genes, learned without its fold.

    The samples nearest the other side are held out together. With its neighbours in the training
    set, a sample on a curved trajectory would be placed on its side however smooth the curve.
    Also returns the folds' mean coefficient for each sample, and last their mean intercept.
    """
    n_folds = THRESHOLDS.boundary_folds
    across, folds = squares[np.ix_(~in_b, in_b)], np.empty(len(in_b), int)
    for side, distances in ((~in_b, across.min(axis=1)), (in_b, across.min(axis=0))):
        folds[side] = distances.argsort(kind="stable").argsort() * n_folds // len(distances)
    scores, coefficients = np.empty(len(in_b)), np.zeros(len(in_b) + 1)
    for fold in range(n_folds):
        seen = folds != fold
        target, n = in_b[seen], seen.sum()
        # Both sides weigh the same. The last row and column are the intercept's.
        system = np.ones((n + 1, n + 1))
        system[n, n] = 0
        shares = np.where(target, target.mean(), 1 - target.mean())
        system[:n, :n] = products[np.ix_(seen, seen)] + np.diag(2 * shares * ridge)
        weights = np.linalg.solve(system, np.r_[2.0 * target - 1, 0])
        scores[~seen] = products[np.ix_(~seen, seen)] @ weights[:n] + weights[n]
        coefficients[np.r_[seen, True]] += weights / n_folds
    return scores, coefficients


def _separation(scores: np.ndarray, in_b: np.ndarray) -> tuple[float, float, float, float]:
    """The separation, its relative standard error, the middle of the two sides and their spread.

    It uses medians, since a few samples are on the wrong side.
    """
    sides = scores[~in_b], scores[in_b]
    medians = [np.median(side) for side in sides]
    deviations = [np.abs(side - median).mean() for side, median in zip(sides, medians, strict=True)]
    spreads = np.sqrt(np.pi / 2) * np.array(deviations) + 1e-6
    error = np.sqrt((spreads**2 / [2 * len(side) for side in sides]).sum()) / spreads.sum()
    separation = max(0.0, (medians[1] - medians[0]) / spreads.mean())
    return float(separation), float(error), float(np.mean(medians)), float(spreads.mean())
