"""The samples in a form that hides their order, origin and unit from every method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from subtyper.errors import SubtyperError

# Covariances are returned in the caller's unit, so its square must be a float64.
SMALLEST_SPREAD, LARGEST_VALUE = 1e-140, 1e140


@dataclass(frozen=True)
class Samples:
    """`x` is the caller's matrix, and `z` is (x[order] - centre) / scale."""

    x: np.ndarray
    z: np.ndarray
    order: np.ndarray
    centre: np.ndarray
    scale: float
    n_distinct: int

    @cached_property
    def places(self) -> np.ndarray:
        """Where each of the caller's rows went."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(len(places))
        return places

    @property
    def log_unit(self) -> float:
        """What turns a log-likelihood of `z` into one of the caller's matrix."""
        return float(-self.z.size * np.log(self.scale))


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
    mean = np.einsum("ij->j", z) / len(z)
    z -= mean
    radii = np.einsum("ij,ij->i", z, z)
    scale = float(np.sqrt(radii.sum() / z.size)) if n_distinct > 1 else 1.0
    if scale < SMALLEST_SPREAD:
        raise SubtyperError(f"x varies by less than {SMALLEST_SPREAD:g}. Rescale it.")
    # Rounded, so that equal distances are ordered by coordinates and not by rounding error.
    # The bits of positive floats sort as they do, and unique keys spare a slow stable sort.
    keys = (radii / scale**2).astype(np.float32).view(np.int32).astype(np.int64) << 32
    outwards = np.sort(keys + np.arange(len(z))) & (2**32 - 1)
    order, z = order[outwards], z.take(outwards, axis=0)
    z /= scale
    return Samples(x, z, order, origin + mean, scale, n_distinct)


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
