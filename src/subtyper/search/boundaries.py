"""Whether a gap or a gradient lies between two subtypes.

Clustering cuts any cohort into parts that differ, so a test of their difference says nothing. Here
the samples are placed along the boundary by a discriminant that did not see them, and their
separation is set against what slices of a continuum reach. `policy.gap_needs` gives the limit.
"""

from itertools import combinations

import numpy as np

from subtyper.config.thresholds import THRESHOLDS
from subtyper.partition.evidence import Boundary, spanning_pairs
from subtyper.search import policy
from subtyper.threads import serial_blas

FOLDS = 3
MOST_SAMPLES = 300
"""Of the smaller subtype. More would change nothing but the time."""
MOST_TIMES_LARGER = 10
NEAREST_SUBTYPES = 6


@serial_blas()
def judge_boundaries(values: np.ndarray, labels: np.ndarray, rows: np.ndarray) -> list[Boundary]:
    """The boundaries of neighbouring subtypes, the least clear first.

    They are every gradient, and the narrowest gaps that keep the distinct groups apart. `values`
    is samples x genes. Only `rows` are used, which must be independent and in random order.
    """
    members = members_of(labels, rows)
    judged = [judge(values, a, b, members) for a, b in _near_pairs(values, members)]
    judged.sort(key=lambda boundary: boundary.clearness)
    joining = spanning_pairs([(each.a, each.b) for each in judged], len(members))[0]
    return [each for each in judged if not each.is_gap or (each.a, each.b) in joining]


def members_of(labels: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Each subtype's share of `rows`; or all its samples, if they joined after the search."""
    members = [rows[labels[rows] == label] for label in range(labels.max() + 1)]
    return [own if len(own) else np.flatnonzero(labels == at) for at, own in enumerate(members)]


def _near_pairs(values: np.ndarray, members: list[np.ndarray]) -> list[tuple[int, int]]:
    """Each subtype with its nearest, and enough other pairs to connect them all."""
    centres = np.array([values[own[:MOST_SAMPLES]].mean(axis=0, dtype=float) for own in members])
    distances = _squared_distances(centres @ centres.T)
    ranks = distances.argsort(axis=1, kind="stable").argsort(axis=1)
    # A subtype that is too small to judge must not link two others.
    small = np.array([len(own) < FOLDS for own in members])
    near = (ranks <= np.where(small, 1, NEAREST_SUBTYPES)[:, None]) & (small[:, None] | ~small)
    pairs = sorted(combinations(range(len(members)), 2), key=lambda pair: distances[pair])
    chosen = [pair for pair in pairs if near[pair] or near[pair[::-1]]]
    return sorted({*chosen, *spanning_pairs(chosen + pairs, len(members))[0]})


def judge(values: np.ndarray, a: int, b: int, members: list[np.ndarray]) -> Boundary:
    """One boundary. `members` has each subtype's independent rows, in random order."""
    sides = _compared(values, members[a], members[b])
    samples, in_b = np.concatenate(sides), np.repeat([False, True], [len(side) for side in sides])
    if min(map(len, sides)) < FOLDS:
        return Boundary(a, b, np.nan, np.nan, np.nan, samples[:0], np.empty(0))
    centred = values[samples] - values[samples].mean(axis=0, dtype=np.float64)
    products = centred @ centred.T
    squares = _squared_distances(products)
    # Half the noise of one sample, as its nearest neighbour shows it.
    ridge = np.median(np.partition(squares, 1, axis=1)[:, 1]) / 4 + 1e-9 * squares.mean() + 1e-12
    scores = _held_out_scores(products, squares, in_b, ridge)

    contrast = np.where(in_b, 1 / in_b.sum(), -1 / (~in_b).sum())
    along = products @ contrast
    closest = np.sqrt(squares[np.ix_(~in_b, in_b)].min() / max(contrast @ along, 1e-300))
    # The control: the same measure for a cut through the middle of either subtype.
    outer = (along < np.median(along[~in_b])) & ~in_b, (along > np.median(along[in_b])) & in_b
    controls = [
        _separation(_held_out_scores(products, squares, half, ridge), half)[0]
        for half in outer
        if half.sum() >= FOLDS
    ]
    needed = policy.gap_needs(min(controls, default=0), closest)
    return measured(a, b, samples, scores, in_b, needed)


def measured(
    a: int, b: int, samples: np.ndarray, scores: np.ndarray, in_b: np.ndarray, needed: float
) -> Boundary:
    """The boundary along which some samples have these held-out scores."""
    separation, error = _separation(scores, in_b)
    low = separation / (1 + THRESHOLDS.gap_standard_errors * error)
    return Boundary(a, b, separation, low, needed, samples, scores)


def _compared(values: np.ndarray, *sides: np.ndarray) -> list[np.ndarray]:
    """The samples of two subtypes, thinned alike; of a much larger one, those nearest the other.

    The far tail of a large cloud is well apart from its centre, but not from its edge.
    """
    small, large = sorted(sides, key=len)
    large = large[: -(-len(large) * MOST_SAMPLES // max(MOST_SAMPLES, len(small)))]
    small = small[:MOST_SAMPLES]
    if len(large) > (most := min(MOST_TIMES_LARGER * len(small), 3 * MOST_SAMPLES)):
        centre = values[small].mean(axis=0)
        blocks = np.array_split(large, -(-len(large) // 4096))
        distances = np.concatenate([((values[own] - centre) ** 2).sum(axis=1) for own in blocks])
        large = large[np.sort(np.argsort(distances, kind="stable")[:most])]
    return [small, large] if len(sides[0]) <= len(sides[1]) else [large, small]


def _squared_distances(products: np.ndarray) -> np.ndarray:
    lengths = products.diagonal()
    return np.maximum(lengths[:, None] + lengths - 2 * products, 0)


def _held_out_scores(
    products: np.ndarray, squares: np.ndarray, in_b: np.ndarray, ridge: float
) -> np.ndarray:
    """Each sample's score on a ridge discriminant of the genes, learned without its fold.

    The samples nearest the other side are held out together. With its neighbours in the training
    set, a sample on a curved trajectory would be placed on its side however smooth the curve.
    """
    across, folds = squares[np.ix_(~in_b, in_b)], np.empty(len(in_b), int)
    for side, distances in ((~in_b, across.min(axis=1)), (in_b, across.min(axis=0))):
        folds[side] = distances.argsort(kind="stable").argsort() * FOLDS // len(distances)
    scores = np.empty(len(in_b))
    for fold in range(FOLDS):
        seen = folds != fold
        target, n = in_b[seen], seen.sum()
        # Both sides weigh the same. The last row and column are the intercept's.
        system = np.ones((n + 1, n + 1))
        system[n, n] = 0
        shares = np.where(target, target.mean(), 1 - target.mean())
        system[:n, :n] = products[np.ix_(seen, seen)] + np.diag(2 * shares * ridge)
        weights = np.linalg.solve(system, np.r_[2.0 * target - 1, 0])
        scores[~seen] = products[np.ix_(~seen, seen)] @ weights[:n] + weights[n]
    return scores


def _separation(scores: np.ndarray, in_b: np.ndarray) -> tuple[float, float]:
    """With its relative standard error. Medians, since a few samples are on the wrong side."""
    sides = scores[~in_b], scores[in_b]
    medians = [np.median(side) for side in sides]
    deviations = [np.abs(side - median).mean() for side, median in zip(sides, medians, strict=True)]
    spreads = np.sqrt(np.pi / 2) * np.array(deviations) + 1e-6
    error = np.sqrt((spreads**2 / [2 * len(side) for side in sides]).sum()) / spreads.sum()
    return max(0.0, float((medians[1] - medians[0]) / spreads.mean())), float(error)
