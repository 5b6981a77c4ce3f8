"""Many small symmetric matrices, each packed into a column that holds its upper triangle.

A matrix's results have the same bits whatever other matrices stand beside it.
"""

from functools import cache

import numpy as np

# Up to here, elimination across a whole stack beats a LAPACK call per matrix.
MOST_SWEPT_DIMENSIONS = 24
SWEEP_VALUES = 2**15


@cache
def upper_triangle(d: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(d)
    return rows, columns


@cache
def _packed_positions(d: int) -> np.ndarray:
    rows, columns = upper_triangle(d)
    positions = np.empty((d, d), np.intp)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return positions


def unpack(packed: np.ndarray, d: int) -> np.ndarray:
    """(d, d, matrices)."""
    return packed.take(_packed_positions(d), 0)


def column_sums(values: np.ndarray) -> np.ndarray:
    """Add the rows of a C-ordered array in turn. numpy would add a lone column's in pairs."""
    if len(values) == 1:
        return values[0]
    return np.add.reduce(values) if values.shape[-1] > 1 else np.add.accumulate(values)[-1]


def multiply(packed: np.ndarray, vectors: np.ndarray, shares: np.ndarray | None) -> np.ndarray:
    """Each matrix times its column of `vectors`, or times its `shares` neighbouring columns."""
    d = len(vectors)
    if d <= MOST_SWEPT_DIMENSIONS:
        matrices = unpack(packed if shares is None else packed.repeat(shares, 1), d)
        matrices *= vectors[:, None]
        return column_sums(matrices)
    groups = np.split(vectors, vectors.shape[1] if shares is None else shares.cumsum()[:-1], 1)
    return np.hstack(
        [unpack(matrix, d) @ group.copy() for matrix, group in zip(packed.T, groups, strict=True)]
    )


def invert(packed: np.ndarray, d: int) -> tuple[np.ndarray, np.ndarray]:
    """The packed inverses, and each dimension's variance given those before it, (d, matrices).

    These pivots multiply to the determinant. A singular matrix has one that is tiny, negative or
    NaN, and an inverse of no meaning.
    """
    inverses, pivots = np.empty(packed.shape), np.empty((d, packed.shape[1]))
    if d > MOST_SWEPT_DIMENSIONS:
        for column, matrix in enumerate(packed.T):
            inverses[:, column], pivots[:, column] = _factorise(matrix, d)
        return inverses, pivots
    step = SWEEP_VALUES // d**2
    for start in range(0, packed.shape[1], step):
        columns = slice(start, start + step)
        inverses[:, columns] = _sweep(packed[:, columns], pivots[:, columns])
    return inverses, pivots


def _sweep(packed: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """Symmetric Gauss-Jordan elimination, which fills `pivots`."""
    d = len(pivots)
    matrices = unpack(packed, d)
    update = np.empty_like(matrices)
    for j, (row, pivot) in enumerate(zip(matrices, pivots, strict=True)):
        pivot[:] = row[j]
        row[j] = -1
        scaled = row / pivot
        matrices -= np.multiply(row[:, None], scaled, update)
        matrices[j] = matrices[:, j] = scaled
    return -matrices[upper_triangle(d)]


def _factorise(packed: np.ndarray, d: int) -> tuple[np.ndarray, np.ndarray]:
    """One matrix, by its Cholesky factor."""
    try:
        factor = np.linalg.cholesky(unpack(packed, d))
        whitener = np.linalg.inv(factor)
    except np.linalg.LinAlgError:
        return packed, np.zeros(d)
    return (whitener.T @ whitener)[upper_triangle(d)], factor.diagonal() ** 2
