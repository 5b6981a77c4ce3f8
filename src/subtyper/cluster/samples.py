"""The samples in a form that hides their order, origin and unit from every method."""

from dataclasses import dataclass

import numpy as np

from subtyper.errors import SubtyperError

# Covariances are returned in the caller's unit, so its square must be a float64.
SMALLEST_SPREAD, LARGEST_VALUE = 1e-140, 1e140


@dataclass(frozen=True)
class Samples:
    """`x` is the caller's matrix with rows in the order `order`; `z` is (x - centre) / scale."""

    x: np.ndarray
    z: np.ndarray
    order: np.ndarray
    centre: np.ndarray
    scale: float
    n_distinct: int

    def restore(self, rows: np.ndarray) -> np.ndarray:
        """Put one row per sample back in the caller's order."""
        restored = np.empty(rows.shape, rows.dtype)
        restored[self.order] = rows
        return restored


def standardise(x: np.ndarray) -> Samples:
    """Centre, scale to a mean variance of 1, and sort by distance from the centre.

    Random starts pick rows by position. Sorting makes that choice the same for any order of the
    samples, and this key survives shifts, rescaling and the arbitrary signs of components.
    """
    if max(x.max(), -x.min()) > LARGEST_VALUE:
        raise SubtyperError(f"x has values beyond {LARGEST_VALUE:g}. Rescale it or take logs.")
    order, n_distinct = _lexical_order(x)
    z = x.take(order, axis=0)
    # Subtracting a sample first is exact for a tiny spread, and leaves a constant column at zero.
    origin = z[len(z) // 2].copy()
    z -= origin
    mean = z.mean(axis=0)
    z -= mean
    radii = np.einsum("ij,ij->i", z, z)
    scale = float(np.sqrt(radii.sum() / z.size)) if n_distinct > 1 else 1.0
    if scale < SMALLEST_SPREAD:
        raise SubtyperError(f"x varies by less than {SMALLEST_SPREAD:g}. Rescale it.")
    # Rounded, so that equal distances are ordered by coordinates and not by rounding error.
    outwards = np.argsort((radii / scale**2).astype(np.float32), kind="stable")
    order, z = order[outwards], z.take(outwards, axis=0)
    z /= scale
    return Samples(x.take(order, axis=0), z, order, origin + mean, scale, n_distinct)


def _lexical_order(x: np.ndarray) -> tuple[np.ndarray, int]:
    """The order of the rows by their coordinates, and the number of distinct rows."""
    order = np.argsort(x[:, 0])
    repeats = np.diff(x[order, 0]) == 0
    if not repeats.any():
        return order, len(x)
    # Sorting on every column is slow, so it is kept for the rows that need it.
    tied = np.r_[repeats, False] | np.r_[False, repeats]
    rows = order[tied]
    order[tied] = rows = rows[np.lexsort(x[rows].T[::-1])]
    return order, len(x) - int((x[rows[1:]] == x[rows[:-1]]).all(axis=1).sum())


def by_falling_size(labels: np.ndarray, k: int) -> np.ndarray:
    """The clusters from largest to smallest; of equals, the one with the earliest row first."""
    first = np.full(k, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    return np.lexsort((first, -np.bincount(labels, minlength=k)))
