"""A matrix seen as dense blocks of samples, so that memory does not grow with the cohort."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from anndata import AnnData
from scipy import sparse

from subtyper.errors import SubtyperError

BLOCK_VALUES = 2**19

Change = Callable[[np.ndarray, slice], np.ndarray]
"""From a block, which it must not write to, and the block's rows, to a new block."""


def spans(n_rows: int, n_columns: int) -> Iterator[slice]:
    """Runs of rows that fit the processor's cache."""
    step = max(1, BLOCK_VALUES // max(1, n_columns))
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


class Blocks:
    """Float32 values with samples in rows, computed anew each time that they are iterated."""

    def __init__(self, shape: tuple[int, int], read: Callable[[slice], np.ndarray], width: int):
        self.shape, self._read = shape, read
        self._width = width  # Of the widest block on the way here.

    @classmethod
    def of(cls, values: np.ndarray) -> "Blocks":
        return cls((len(values), values.shape[1]), values.__getitem__, values.shape[1])

    def __iter__(self) -> Iterator[tuple[slice, np.ndarray]]:
        return ((rows, self._read(rows)) for rows in spans(self.shape[0], self._width))

    def then(self, change: Change, n_columns: int | None = None) -> "Blocks":
        shape = (self.shape[0], self.shape[1] if n_columns is None else n_columns)
        return Blocks(
            shape, lambda rows: change(self._read(rows), rows), max(self._width, shape[1])
        )

    def columns(self, index: np.ndarray) -> "Blocks":
        if np.array_equal(index, np.arange(self.shape[1])):
            return self
        return self.then(lambda block, _: block.take(index, axis=1), len(index))

    def collect(self, buffer: np.ndarray | None = None) -> np.ndarray:
        """All values. The flat `buffer` may be the one that the blocks come from, if no wider."""
        size = self.shape[0] * self.shape[1]
        values = (np.empty(size, np.float32) if buffer is None else buffer[:size]).reshape(
            self.shape
        )
        for rows, block in self:
            values[rows] = block
        return values


def blocks_of(adata: AnnData) -> Blocks:
    """The values of a cohort, whatever their type and storage."""
    matrix = adata.X
    if matrix is None:
        raise SubtyperError("The AnnData has no matrix. Put the expression values in its `X`.")
    if hasattr(matrix, "to_memory"):
        matrix = matrix.to_memory()
    if matrix.dtype.kind not in "fiub":
        raise SubtyperError(
            f"The expression values have the type {matrix.dtype}. Convert them to real numbers, "
            "with NaN where a value is missing."
        )
    if sparse.issparse(matrix):
        matrix = matrix.tocsr()

    def read(rows: slice) -> np.ndarray:
        part = matrix[rows]
        with np.errstate(over="ignore"):  # `cohort_statistics` reports infinity, with its place.
            if sparse.issparse(part):
                return part.astype(np.float32).toarray()
            if np.ma.isMaskedArray(part):
                part = np.ma.filled(part.astype(np.float32), np.nan)
            return np.ascontiguousarray(part, dtype=np.float32)

    return Blocks(adata.shape, read, adata.n_vars)


def sorted_with(values: np.ndarray, tags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort float32 values along their last axis, each carrying a whole number.

    Returns keys that are equal where the values are, and the tags. Sorting the two as one integer
    is over twice as fast as `argsort`.
    """
    bits = (values + np.float32(0)).view(np.int32)  # the sum turns -0 into 0
    packed = (bits ^ ((bits >> 31) & 0x7FFFFFFF)).astype(np.int64)
    packed <<= 32
    packed |= tags
    packed.sort()
    return packed >> 32, packed & 0xFFFFFFFF


class Moments(NamedTuple):
    """Each gene's values, without the missing ones."""

    count: np.ndarray  # type: ignore[assignment]
    mean: np.ndarray
    squares: np.ndarray
    """The sum of squared differences from the mean."""

    @property
    def variance(self) -> np.ndarray:
        return self.squares / np.maximum(self.count - 1, 1)


class MomentSums:
    """Sums in float64, so that their float32 results do not depend on the order of the samples."""

    def __init__(self, n_genes: int) -> None:
        self.count = np.zeros(n_genes, np.int64)
        self.sums, self.squares = np.zeros((2, n_genes))
        self.low = np.full(n_genes, np.inf, np.float32)
        self.high = -self.low

    def add(self, block: np.ndarray) -> None:
        np.fmin(self.low, np.fmin.reduce(block), out=self.low)
        np.fmax(self.high, np.fmax.reduce(block), out=self.high)
        values, missing = block.astype(np.float64), np.isnan(block)
        self.count += len(block)
        if missing.any():
            values[missing] = 0
            self.count -= missing.sum(axis=0)
        self.sums += values.sum(axis=0)
        self.squares += np.einsum("ij,ij->j", values, values)

    def moments(self) -> Moments:
        mean = self.sums / np.maximum(self.count, 1)
        # A constant gene gets exactly zero, and any other gene more, whatever the rounding.
        squares = np.maximum(self.squares - self.sums * mean, 1e-30)
        return Moments(self.count, mean, np.where(self.high > self.low, squares, 0))


def gene_moments(blocks: Blocks) -> Moments:
    sums = MomentSums(blocks.shape[1])
    for _, block in blocks:
        sums.add(block)
    return sums.moments()
