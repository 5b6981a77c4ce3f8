"""A caller's arguments: checked, and in a form that hides the samples' order, origin and unit."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from subtyper.errors import SubtyperError

# Covariances are returned in the caller's unit, so its square must be a float64.
SMALLEST_SPREAD, LARGEST_VALUE = 1e-140, 1e140


def as_matrix(x: ArrayLike) -> np.ndarray:
    """`x` as finite float64 with samples in rows. It may share the caller's memory."""
    if np.ma.is_masked(x):
        raise SubtyperError("x has masked values. Impute or drop them first.")
    try:
        given = np.asarray(x)
        matrix = given if given.dtype.kind == "c" else np.asarray(given, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise SubtyperError(f"x must be a dense matrix of numbers: {error}.") from error
    if matrix.dtype.kind == "c":
        raise SubtyperError("x holds complex numbers. Pass real ones.")
    if matrix.ndim != 2 or matrix.size == 0:
        raise SubtyperError(
            f"x has shape {matrix.shape}, but must be samples x dimensions with at least one of "
            "each. For one dimension, pass x.reshape(-1, 1)."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise SubtyperError(
            f"x[{row}, {column}] is {matrix[row, column]}. "
            "Impute or drop missing and infinite values first."
        )
    return matrix


def as_labels(labels: ArrayLike, n: int, name: str) -> np.ndarray:
    """One label per sample, recoded as 0, 1, ..."""
    given = np.asarray(labels)
    if given.shape != (n,):
        raise SubtyperError(f"{name} has shape {given.shape}. Give one label to each of {n} rows.")
    if given.dtype.kind not in "iub" and any(v is None or v != v for v in given.tolist()):
        raise SubtyperError(f"{name} has missing labels. Give one label to each of {n} rows.")
    return np.unique(given.astype(str) if given.dtype == object else given, return_inverse=True)[1]


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise SubtyperError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")


def check_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise SubtyperError(f"{name} is {value!r}, but must be a whole number, {least} or more.")


def check_amount(name: str, value: object, *, positive: bool = False) -> None:
    number = float(value) if isinstance(value, Real) else np.nan
    if not 0 <= number < np.inf or (positive and number == 0):
        bound = "above 0" if positive else "0 or more"
        raise SubtyperError(f"{name} is {value!r}, but must be a finite number, {bound}.")


@dataclass(frozen=True)
class Samples:
    """`x` is the caller's matrix, and `z` is (x[order] - centre) / scale."""

    x: np.ndarray
    z: np.ndarray
    order: np.ndarray
    centre: np.ndarray
    scale: float
    n_distinct: int
    dimensions: list[int]
    """The numbers of leading columns that are clustered, rising."""

    @cached_property
    def places(self) -> np.ndarray:
        """Where each of the caller's rows went."""
        places = np.empty_like(self.order)
        places[self.order] = np.arange(len(places))
        return places

    def log_unit(self, dimensions: np.ndarray) -> np.ndarray:
        """What turns a log-likelihood of leading columns of `z` into one of the caller's."""
        return -len(self.z) * dimensions * np.log(self.scale)


def standardise(x: np.ndarray, dimensions: list[int] | None = None) -> Samples:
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
    return Samples(x, z, order, origin + mean, scale, n_distinct, dimensions or [x.shape[1]])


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


def number_by_size(labels: np.ndarray, ks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Renumber each row of `labels` by falling size; of equals, the earliest sample's comes first.

    Row i has `ks[i]` clusters. Also returns the order in which this lists all the rows' clusters.
    """
    n, total = labels.shape[1], int(ks.sum())
    first = ks.cumsum() - ks
    clusters = labels + first[:, None]
    earliest = np.full(total, labels.size)
    np.minimum.at(earliest, clusters.ravel(), np.arange(labels.size))
    sizes = np.bincount(clusters.ravel(), minlength=total)
    ranking = np.lexsort((earliest, first.repeat(ks) * (n + 1) - sizes))
    return (ranking.argsort() - first.repeat(ks))[clusters], ranking


def renumbered(labels: np.ndarray, k: int) -> np.ndarray:
    """One partition, numbered by that rule."""
    return number_by_size(labels[None], np.array([k]))[0][0]
