"""One pass over the values as given, for everything that later choices rest on."""

from dataclasses import dataclass

import numpy as np
from anndata import AnnData

from subtyper.errors import SubtyperError
from subtyper.preprocess.blocks import Blocks, Moments, MomentSums, blocks_of

# Values are tallied by the leading bits of their float32 form. That gives quantiles to 0.1% from
# all values, in fixed memory, whatever their order.
DROPPED_BITS = 13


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
class Statistics:
    values: Tally
    whole_share: float
    """Of the values other than zero."""
    genes: Moments
    gene_zeros: np.ndarray
    sample_missing: np.ndarray
    sample_total: np.ndarray
    sample_high: np.ndarray

    @property
    def positive(self) -> Tally:
        return self.values.where(self.values.values > 0)

    @property
    def negative_share(self) -> float:
        return self.values.share(self.values.values < 0)

    def zero_share(self, genes: np.ndarray) -> float:
        return float(self.gene_zeros[genes].sum() / max(self.genes.count[genes].sum(), 1))


def cohort_statistics(adata: AnnData) -> Statistics:
    """Of every gene row. Infinity is refused."""
    blocks = blocks_of(adata)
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


def statistics_of(blocks: Blocks) -> Statistics:
    n_samples, n_genes = blocks.shape
    bins = np.zeros(2 ** (32 - DROPPED_BITS), np.int64)
    sums, zeros, whole = MomentSums(n_genes), np.zeros(n_genes, np.int64), 0
    missing, total, high = np.zeros((3, n_samples))
    with np.errstate(invalid="ignore"):  # Infinity is tallied, for the caller to report.
        for rows, block in blocks:
            sums.add(block)
            absent, zero = np.isnan(block), block == 0
            zeros += zero.sum(axis=0, dtype=np.int32)
            if absent.any():
                missing[rows] = absent.sum(axis=1)
                total[rows] = np.nansum(block, axis=1, dtype=np.float64)
            else:
                total[rows] = block.sum(axis=1, dtype=np.float64)
            high[rows] = np.fmax.reduce(block, axis=1, initial=-np.inf)
            others = block[~(absent | zero)]
            whole += int(np.count_nonzero(others == np.rint(others)))
            tallied = np.bincount(others.view(np.uint32) >> DROPPED_BITS)
            bins[: len(tallied)] += tallied
        genes = sums.moments()
    whole_share = whole / max(bins.sum(), 1)
    bins[0] += zeros.sum()
    used = np.flatnonzero(bins)
    values = (used.astype(np.uint32) << DROPPED_BITS).view(np.float32)
    order = np.argsort(values)
    tally = Tally(values[order], bins[used[order]])
    return Statistics(tally, float(whole_share), genes, zeros, missing, total, high)
