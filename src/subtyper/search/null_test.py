"""Test the cohort against one correlated Gaussian.

If the samples come from one Gaussian, whatever its covariance, their whitened principal components
are uniformly random orthonormal columns. So the null is simulated without estimating anything.
"""

from dataclasses import dataclass

import numpy as np

from subtyper.config.thresholds import THRESHOLDS

BATCH = 10
CACHED_VALUES = 2**17
# The rounding error of single precision, in which the measures are taken.
TINY = 1e-7


@dataclass(frozen=True)
class NullTest:
    """The cohort against simulated cohorts that are one correlated Gaussian."""

    statistic: float
    """How clustered the cohort is; larger is more."""
    simulated: np.ndarray
    """The same statistic for each simulated cohort. Empty when the test is switched off."""
    p_value: float
    """NaN when the test is switched off."""


def simulate_batch(points: np.ndarray, *batches: int) -> np.ndarray:
    """The measures of `BATCH` Gaussian cohorts of the shape of `points`, for each batch."""
    shape = BATCH, *_tested(points).shape
    seed = THRESHOLDS.search_seed
    draws = [np.random.default_rng([seed, 2, batch]).normal(size=shape) for batch in batches]
    return measures(np.concatenate(draws))


def compare(versions: list[np.ndarray], simulated: np.ndarray) -> NullTest:
    """The test of the least clustered version of the cohort.

    Quantile normalisation bends one Gaussian into a curved sheet, which would pass for clusters.
    So would technical differences without it. Real subtypes show either way.
    """
    if not len(simulated):
        return NullTest(np.nan, np.empty(0), np.nan)
    return max((_test(points, simulated) for points in versions), key=lambda test: test.p_value)


def _test(points: np.ndarray, simulated: np.ndarray) -> NullTest:
    """Rank the cohort's most unusual measure among those of the simulated cohorts."""
    # The cohort is standardised with the others, so that all are exchangeable under the null.
    values = np.vstack([measures(_tested(points)[None]), simulated])
    spread = values.std(axis=0)
    scores = ((values - values.mean(axis=0)) / np.where(spread > 0, spread, 1)).max(axis=1)
    return NullTest(float(scores[0]), scores[1:], float((scores >= scores[0]).mean()))


def measures(cohorts: np.ndarray) -> np.ndarray:
    """Cohorts x measures, from cohorts x samples x components. Larger is more clustered."""
    most = cohorts.shape[2]
    # From here the samples are the last axis, so that numpy's inner loops are long.
    centred = cohorts.transpose(0, 2, 1).copy()
    centred -= centred.mean(axis=2, keepdims=True)
    whitened = (_whitener(centred) @ centred).astype(np.float32)
    split_in = sorted({min(d, most) for d in THRESHOLDS.null_split_dimensions})
    values = [_best_split(whitened[:, :d]) for d in split_in]
    values += [_crowding(whitened[:, :d]) for d in THRESHOLDS.null_dimensions if d <= most]
    return np.stack(values, axis=1, dtype=np.float64)


def _tested(points: np.ndarray) -> np.ndarray:
    return points[:, : min(THRESHOLDS.null_dimensions[-1], max(2, len(points) // 3))]


def _whitener(points: np.ndarray) -> np.ndarray:
    """What Gram-Schmidt does to the rows of each cohort, to give them a mean square of 1."""
    squares = (points @ points.transpose(0, 2, 1)).astype(np.float64) / points.shape[2]
    # Rounding error must not make a cohort that lies in a plane indefinite.
    ridge = (100 * np.finfo(points.dtype).eps * squares + 1e-30) * np.eye(points.shape[1])
    return np.linalg.inv(np.linalg.cholesky(squares + ridge))


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("cdn,cdn->cn", points, points))[:, None] + TINY


def _crowding(whitened: np.ndarray) -> np.ndarray:
    """How close the samples' directions are to those of their nearest neighbours.

    Directions ignore the distance from the centre, which heavy tails stretch and normalisation
    evens out. The very nearest neighbour is skipped, since it may be a replicate.
    """
    unit = _robustly_whitened(whitened)
    unit /= _lengths(unit)
    n, nearest = unit.shape[2], []
    step = max(1, CACHED_VALUES // n**2)
    for at in range(0, len(unit), step):
        some = unit[at : at + step]
        cosines = (some.transpose(0, 2, 1).copy() @ some).reshape(-1, n)
        flat, rows = cosines.ravel(), np.arange(0, cosines.size, n)
        flat[rows + np.arange(len(rows)) % n] = -1
        # Taking the largest out a few times is thrice as fast as a partial sort.
        highest = np.empty((min(THRESHOLDS.null_neighbours, n - 1), len(rows)), np.float32)
        for row in highest:
            places = rows + cosines.argmax(axis=1)
            row[:], flat[places] = flat[places], -1
        nearest.append(highest[1:].reshape(-1, len(some), n))
    return -np.log(np.maximum(1 - np.hstack(nearest), TINY)).mean(axis=(0, 2))


def _robustly_whitened(points: np.ndarray) -> np.ndarray:
    """Tyler's method. A few far samples would set centre and scales, and squeeze the others."""
    n = points.shape[2]
    for _ in range(THRESHOLDS.null_whitening_steps):
        lengths = _lengths(points)
        medians = np.sort(lengths)[..., (n - 1) // 2 : n // 2 + 1].mean(axis=2, keepdims=True)
        weights = 1 / np.maximum(lengths, medians)
        weights /= weights.sum(axis=2, keepdims=True)
        points = points - points @ weights.transpose(0, 2, 1)
        points = _whitener(points / _lengths(points)).astype(np.float32) @ points
    return points


def _best_split(whitened: np.ndarray) -> np.ndarray:
    """How well two points can stand for the samples along some direction.

    This finds two subtypes beside several continuous factors, which crowd no directions.
    """
    projections, across = whitened, whitened.transpose(0, 2, 1).copy()
    for _ in range(THRESHOLDS.null_split_steps):
        axes = np.sign(projections) @ across
        projections = axes @ whitened
    lengths = np.einsum("cad,cad->ca", axes, axes) + TINY
    explained = (np.abs(projections).mean(axis=2) ** 2 / lengths).max(axis=1)
    return -np.log(np.maximum(1 - explained, TINY))
