"""Test the cohort against one correlated Gaussian.

If the samples come from one Gaussian, whatever its covariance, their whitened principal components
are uniformly random orthonormal columns. So the null is simulated without estimating anything.
"""

from dataclasses import dataclass

import numpy as np

from subtyper.cluster.spectral import directions

BATCH = 10
DIMENSIONS = (2, 3, 4, 6, 9, 13)
NEIGHBOURS = 5
SPLIT_STEPS, TYLER_STEPS = 8, 3


@dataclass(frozen=True)
class NullTest:
    """The cohort against simulated cohorts that are one correlated Gaussian."""

    statistic: float
    """How clustered the cohort is; larger is more."""
    simulated: np.ndarray
    """The same statistic for each simulated cohort. Empty when the test is switched off."""
    p_value: float
    """NaN when the test is switched off."""


def simulate_batch(points: np.ndarray, seed: int, batch: int) -> np.ndarray:
    """The measures of `BATCH` Gaussian cohorts of the shape of `points`."""
    shape = _tested(points).shape
    return measures(np.random.default_rng([seed, 2, batch]).normal(size=(BATCH, *shape)))


def compare(versions: list[np.ndarray], simulated: np.ndarray) -> NullTest:
    """The test of the least clustered version of the cohort.

    Quantile normalisation bends one Gaussian into a curved sheet, which would pass for clusters.
    So would technical differences without it. Real subtypes show either way.
    """
    if not len(simulated):
        return NullTest(np.nan, np.empty(0), np.nan)
    return max((_rank(points, simulated) for points in versions), key=lambda test: test.p_value)


def _rank(points: np.ndarray, simulated: np.ndarray) -> NullTest:
    """Rank the cohort's most unusual measure among those of the simulated cohorts."""
    # The cohort is standardised with the others, so that all are exchangeable under the null.
    found = np.vstack([measures(_tested(points)[None]), simulated])
    spread = found.std(axis=0)
    scores = ((found - found.mean(axis=0)) / np.where(spread > 0, spread, 1)).max(axis=1)
    return NullTest(float(scores[0]), scores[1:], float((scores >= scores[0]).mean()))


def measures(cohorts: np.ndarray) -> np.ndarray:
    """Cohorts x measures, from cohorts x samples x components. Larger is more clustered."""
    n, most = cohorts.shape[1:]
    whitened = np.linalg.qr(cohorts - cohorts.mean(axis=1, keepdims=True))[0] * np.sqrt(n)
    found = [_best_split(whitened[:, :, :d]) for d in sorted({1, min(4, most), min(9, most)})]
    found += [_crowding(whitened[:, :, :d]) for d in DIMENSIONS if d <= most]
    return np.column_stack(found)


def _tested(points: np.ndarray) -> np.ndarray:
    return points[:, : min(DIMENSIONS[-1], max(2, len(points) // 3))]


def _crowding(whitened: np.ndarray) -> np.ndarray:
    """How close the samples' directions are to those of their nearest neighbours.

    Directions ignore the distance from the centre, which heavy tails stretch and normalisation
    evens out. The very nearest neighbour is skipped, since it may be a replicate.
    """
    unit = directions(_robustly_whitened(whitened))
    chords = 1 - unit @ unit.transpose(0, 2, 1)
    count = min(NEIGHBOURS, whitened.shape[1] - 1)
    nearest = np.sort(np.partition(chords, count, axis=2)[:, :, : count + 1], axis=2)[:, :, 2:]
    return -np.log(np.maximum(nearest, 1e-12)).mean(axis=(1, 2))


def _robustly_whitened(points: np.ndarray) -> np.ndarray:
    """Tyler's method. A few far samples would set centre and scales, and squeeze the others."""
    for _ in range(TYLER_STEPS):
        lengths = np.linalg.norm(points, axis=2, keepdims=True)
        weights = 1 / np.maximum(lengths, np.median(lengths, axis=1, keepdims=True) + 1e-12)
        centre = (points * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        points = points - centre
        points = np.linalg.qr(directions(points))[0] * np.linalg.norm(points, axis=2, keepdims=True)
    return points


def _best_split(whitened: np.ndarray) -> np.ndarray:
    """How well two points can stand for the samples along some direction.

    This finds two subtypes beside several continuous factors, which crowd no directions.
    """
    projections, across = whitened, whitened.transpose(0, 2, 1)
    for _ in range(SPLIT_STEPS):
        axes = across @ np.sign(projections)
        projections = whitened @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    explained = np.abs(projections).mean(axis=1).max(axis=1) ** 2
    return -np.log(np.maximum(1 - explained, 1e-12))
