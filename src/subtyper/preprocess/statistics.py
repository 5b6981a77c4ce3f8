"""One pass over the values as given, for everything that later choices rest on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from anndata import AnnData

from subtyper.errors import SubtyperError
from subtyper.preprocess.blocks import (
    Blocks,
    Moments,
    SparseBlock,
    blocks_of,
    gene_sums,
    sparse_gene_sums,
)

# Values are tallied by the leading bits of their float32 form. That gives quantiles to 0.1% from
# all values, in fixed memory, whatever their order.
DROPPED_BITS = 13
N_BINS = 2 ** (32 - DROPPED_BITS)


@dataclass(frozen=True)
class Tally:
    """Rising values, and how often each occurs."""

    values: np.ndarray
    counts: np.ndarray

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def where(self, chosen: np.ndarray) -> "Tally":
        return Tally(self.values[chosen], self.counts[chosen])

    def share(self, chosen: np.ndarray) -> float:
        return self.where(chosen).size / max(self.size, 1)

    def quantile(self, share: float) -> float:
        """Zero when there are no values."""
        if not self.size:
            return 0.0
        place = np.searchsorted(self.counts.cumsum(), round(share * (self.size - 1)), "right")
        return float(self.values[place])


@dataclass(frozen=True)
class Distribution:
    """All values of a cohort together."""

    values: Tally
    whole_share: float
    """Of the values other than zero."""

    @property
    def positive(self) -> Tally:
        return self.values.where(self.values.values > 0)

    @property
    def negative_share(self) -> float:
        return self.values.share(self.values.values < 0)


@dataclass(frozen=True)
class Statistics(Distribution):
    """The values of a cohort: together, by gene and by sample."""

    genes: Moments
    gene_zeros: np.ndarray
    sample_missing: np.ndarray
    sample_total: np.ndarray
    sample_high: np.ndarray
    sample_detected: np.ndarray
    """How many values lie above the sample's lowest, which is that of an undetected gene."""

    @property
    def sample_present(self) -> np.ndarray:
        return len(self.gene_zeros) - self.sample_missing

    def zero_share(self, genes: np.ndarray) -> float:
        return float(self.gene_zeros[genes].sum() / max(self.genes.count[genes].sum(), 1))


def cohort_statistics(adata: AnnData, threads: int = 1) -> Statistics:
    """Of every gene row. Infinity is refused."""
    blocks = blocks_of(adata, threads)
    found = statistics_of(blocks)
    if np.isinf(found.values.values).any():
        for rows, block in blocks:
            for row, column in np.argwhere(np.isinf(block))[:1]:
                raise SubtyperError(
                    f"Gene {adata.var_names[column]!r} is infinite, or too large, in sample "
                    f"{adata.obs_names[rows.start + row]!r}. If the log of zero was taken, give "
                    "the unlogged values; otherwise mark such values as missing."
                )
    return found


def distribution_of(blocks: Blocks) -> Distribution:
    """The part of the statistics that takes a third of their time."""
    histogram = _Histogram()
    for binned in blocks.map(lambda block, _: _binned(block), _binned_sparse):
        histogram.add(binned)
    return histogram.distribution()


@np.errstate(invalid="ignore")  # Infinity is tallied, for the caller to report.
def statistics_of(blocks: Blocks) -> Statistics:
    histogram, by_sample = _Histogram(), [np.empty((4, 0))]
    sums, zeros = np.zeros((3, blocks.shape[1])), np.zeros(blocks.shape[1], np.int64)
    for summary in blocks.map(_summary, _sparse_summary):
        histogram.add(summary.binned)
        sums += summary.gene_sums
        zeros += summary.gene_zeros
        by_sample.append(summary.by_sample)
    whole = histogram.distribution()
    return Statistics(
        whole.values, whole.whole_share, Moments.of(sums), zeros, *np.hstack(by_sample)
    )


class _Binned(NamedTuple):
    """The values of one block."""

    bins: np.ndarray
    counts: np.ndarray
    n_whole: int


def _binned(values: np.ndarray) -> _Binned:
    bins = (values + np.float32(0)).view(np.uint32).ravel()  # the sum turns -0 into 0
    bins >>= DROPPED_BITS
    if len(bins) < N_BINS // 16:
        used, counts = np.unique(bins, return_counts=True)
    else:
        counts = np.bincount(bins)
        used = np.flatnonzero(counts > 0)
        counts = counts[used]
    return _Binned(used, counts, int(np.count_nonzero(values == np.rint(values))))


def _binned_sparse(block: SparseBlock) -> _Binned:
    stored, fill = _binned(block.stored.data), _binned(np.array([block.fill]))
    others = block.stored.shape[0] * block.stored.shape[1] - block.stored.nnz
    bins, counts = np.append(stored.bins, fill.bins), np.append(stored.counts, others)
    return _Binned(bins, counts, stored.n_whole + fill.n_whole * others)


class _Histogram:
    def __init__(self) -> None:
        self.counts, self.n_whole = np.zeros(N_BINS, np.int64), 0

    def add(self, binned: _Binned) -> None:
        np.add.at(self.counts, binned.bins, binned.counts)
        self.n_whole += binned.n_whole

    def distribution(self) -> Distribution:
        used = np.flatnonzero(self.counts > 0)
        values = (used.astype(np.uint32) << DROPPED_BITS).view(np.float32)
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]  # NaN sorts last
        tally, zeros = Tally(values[order], self.counts[used[order]]), int(self.counts[0])
        return Distribution(tally, max(self.n_whole - zeros, 0) / max(tally.size - zeros, 1))


class _Summary(NamedTuple):
    binned: _Binned
    gene_sums: np.ndarray
    gene_zeros: np.ndarray
    by_sample: np.ndarray
    """Four rows, as the last fields of `Statistics`."""


@np.errstate(invalid="ignore")
def _summary(block: np.ndarray, _: slice | None = None) -> _Summary:
    totals, missing = block.sum(axis=1, dtype=np.float64), np.zeros(len(block))
    if np.isnan(totals).any():
        is_missing = np.isnan(block)
        missing = is_missing.sum(axis=1)
        totals = np.where(is_missing, 0, block).sum(axis=1, dtype=np.float64)
    high, low = np.fmax.reduce(block, 1, initial=-np.inf), np.fmin.reduce(block, 1, initial=np.inf)
    detected = [np.count_nonzero(row) for row in block > low[:, None]]
    by_sample = np.array([missing, totals, high, detected])
    return _Summary(_binned(block), gene_sums(block), (block == 0).sum(0, np.int32), by_sample)


def _sparse_summary(block: SparseBlock) -> _Summary:
    has_zeros = np.diff(block.stored.indptr).max() < block.stored.shape[1]
    if block.fill or block.stored.data.min(initial=1) <= 0 or not has_zeros:
        return _summary(block.dense())
    stored, (height, width) = block.stored, block.stored.shape
    zeros = height - np.ones(height) @ block.with_values(np.ones(stored.nnz))
    totals = block.with_values(stored.data.astype(np.float64)) @ np.ones(width)
    high, detected = stored.max(axis=1).toarray().ravel(), np.diff(stored.indptr)
    by_sample = np.array([np.zeros(height), totals, high, detected])
    return _Summary(_binned_sparse(block), sparse_gene_sums(block), zeros.astype(int), by_sample)
