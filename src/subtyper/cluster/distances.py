"""The nine distances between rows, and the subset that stands in where pairs are too many."""

from collections.abc import Callable

import numpy as np

_SCIPY_METRICS = {
    "euclidean": "euclidean",
    "squared_euclidean": "sqeuclidean",
    "manhattan": "cityblock",
    "mahalanobis": "euclidean",
}
_OF_CORRELATION: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "pearson": lambda r: 1 - r,
    "cosine": lambda r: 1 - r,
    "spearman": lambda r: 1 - r,
    "absolute_pearson": lambda r: 1 - np.abs(r),
    "squared_pearson": lambda r: 1 - r * r,
}
DISTANCES = (*_SCIPY_METRICS, *_OF_CORRELATION)
# These equal the squared distance between the rows' coordinates, times the factor.
SQUARED_FACTORS = {"squared_euclidean": 1.0, "pearson": 0.5, "cosine": 0.5, "spearman": 0.5}
EUCLIDEAN_DISTANCES = ("euclidean", "mahalanobis", *SQUARED_FACTORS)
BLOCK_VALUES = 2**20
# A tree over this many samples takes 200 MB.
MOST_PAIRED_SAMPLES = 5000
SUBSET_STREAM = 2


def coordinates(x: np.ndarray, distance: str) -> np.ndarray:
    """The rows as `distance` sees them: whitened, ranked or scaled to unit length."""
    if distance == "mahalanobis":
        return _whiten(x)
    if distance in _SCIPY_METRICS:
        return x
    if distance == "spearman":
        from scipy.stats import rankdata

        x = rankdata(x, axis=1)
    if distance != "cosine":
        x = x - x[:, :1]
        x -= x.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(x, axis=1, keepdims=True)
    # A flat row has no direction. An axis of their own makes such rows uncorrelated with the rest.
    return np.hstack([x / np.where(lengths > 0, lengths, 1), lengths == 0])


def condensed(points: np.ndarray, distance: str) -> np.ndarray:
    """The upper triangle of the distances between `coordinates`, row by row."""
    from scipy.spatial.distance import pdist

    if distance in _SCIPY_METRICS:
        return pdist(points, _SCIPY_METRICS[distance])
    n = len(points)
    distances, filled = np.empty(n * (n - 1) // 2), 0
    step = max(1, BLOCK_VALUES // n)
    for start in range(0, n, step):
        for row, values in enumerate(
            _between(points[start : start + step], points[start:], distance)
        ):
            later = values[row + 1 :]
            distances[filled : filled + len(later)] = later
            filled += len(later)
    return distances


def nearest_rows(points: np.ndarray, references: np.ndarray, distance: str) -> np.ndarray:
    """For each of the `coordinates` in `points`, the nearest of those in `references`."""
    step = max(1, BLOCK_VALUES // (8 * len(references)))
    starts = range(0, len(points), step)
    if distance not in EUCLIDEAN_DISTANCES:
        blocks = (_between(points[start : start + step], references, distance) for start in starts)
    else:
        # A matrix product is several times faster. Centring keeps the digits that it would lose.
        centre = references.mean(axis=0)
        centred = references - centre
        forms = np.vstack([-2 * centred.T, np.einsum("ij,ij->i", centred, centred)])
        extended = np.hstack([points - centre, np.ones((len(points), 1))])
        blocks = (extended[start : start + step] @ forms for start in starts)
    return np.concatenate([block.argmin(axis=1) for block in blocks])


def _between(points: np.ndarray, others: np.ndarray, distance: str) -> np.ndarray:
    from scipy.spatial.distance import cdist

    if distance in _SCIPY_METRICS:
        return cdist(points, others, _SCIPY_METRICS[distance])
    return _OF_CORRELATION[distance](np.clip(points @ others.T, -1, 1))


def _whiten(x: np.ndarray) -> np.ndarray:
    """Whiten by the covariance, shrunk towards its diagonal by one pseudo-sample.

    That keeps it invertible when columns are collinear or outnumber the rows.
    """
    centred = x - x[0]
    centred -= centred.mean(axis=0)
    spreads = centred.std(axis=0)
    left, singular, _ = np.linalg.svd(centred / np.where(spreads > 0, spreads, 1), False)
    return left * (singular / np.sqrt((singular**2 + 1) / (len(x) + 1)))


def needs_subset(n: int) -> bool:
    return n > MOST_PAIRED_SAMPLES


def choose_subset(points: np.ndarray, distance: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows to cluster, and for every row the position among them of its nearest."""
    n = len(points)
    if not needs_subset(n):
        return np.arange(n), np.arange(n)
    generator = np.random.default_rng([seed, SUBSET_STREAM])
    rows = np.sort(generator.choice(n, MOST_PAIRED_SAMPLES, replace=False))
    stand_ins = nearest_rows(points, points[rows], distance)
    stand_ins[rows] = np.arange(len(rows))
    return rows, stand_ins
