"""Inverses and determinants of many small covariance matrices, some of which may be singular."""

from functools import cache

import numpy as np

from subtyper.cluster.features import upper_triangle

# Up to here, elimination across a whole stack beats a LAPACK call per matrix.
MOST_SWEPT_DIMENSIONS = 24
SWEEP_VALUES = 2**16


@cache
def _packed_positions(d: int) -> np.ndarray:
    rows, columns = upper_triangle(d)
    positions = np.empty((d, d), np.intp)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return positions


def unpack(packed: np.ndarray, d: int) -> np.ndarray:
    """Rows that hold upper triangles, as symmetric matrices."""
    return packed.take(_packed_positions(d), axis=1)


def invert_packed(
    packed: np.ndarray, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The packed inverse and the log-determinant of each row, and whether it is singular.

    A matrix is singular if a dimension's variance, given the dimensions before it, is at or below
    `floor`. Its results are those of the identity.
    """
    d = len(floor)
    inverses, pivots = np.empty_like(packed), np.empty((len(packed), d))
    invert = _sweep if d <= MOST_SWEPT_DIMENSIONS else _factorise
    step = max(1, SWEEP_VALUES // d**2) if invert is _sweep else 1
    # A singular matrix may overflow, which harms no other and is caught by its pivots.
    with np.errstate(all="ignore"):
        for start in range(0, len(packed), step):
            rows = slice(start, start + step)
            inverses[rows], pivots[rows] = invert(packed[rows], d)
    singular = ~(pivots > floor).all(axis=1)
    if singular.any():
        inverses[singular], pivots[singular] = np.equal(*upper_triangle(d)), 1
    return inverses, np.einsum("cj->c", np.log(pivots)), singular


def _sweep(packed: np.ndarray, d: int) -> tuple[np.ndarray, np.ndarray]:
    """Symmetric Gauss-Jordan elimination, with the stack along the contiguous axis."""
    matrices = packed.T[_packed_positions(d)]
    update, pivots = np.empty_like(matrices), np.empty((d, len(packed)))
    for j in range(d):
        pivots[j] = matrices[j, j]
        matrices[j, j] = -1
        scaled = matrices[j] / pivots[j]
        np.multiply(matrices[j, :, None], scaled, out=update)
        matrices -= update
        matrices[j] = matrices[:, j] = scaled
    return -matrices[upper_triangle(d)].T, pivots.T


def _factorise(packed: np.ndarray, d: int) -> tuple[np.ndarray, np.ndarray]:
    """One matrix, by its Cholesky factor."""
    try:
        factor = np.linalg.cholesky(unpack(packed, d)[0])
        whitener = np.linalg.inv(factor)
    except np.linalg.LinAlgError:
        return packed, np.zeros(d)
    return (whitener.T @ whitener)[upper_triangle(d)], factor.diagonal() ** 2
