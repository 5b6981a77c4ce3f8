"""Checks of a caller's arguments. Each raises SubtyperError with the mend."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from subtyper.errors import SubtyperError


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
    if any(label is None or label != label for label in given.tolist()):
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
