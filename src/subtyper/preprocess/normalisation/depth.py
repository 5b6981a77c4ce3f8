"""From counts to log counts per million, each sample measured against a stored reference."""

from dataclasses import dataclass

import numpy as np

from subtyper.preprocess.blocks import Blocks, SparseBlock

MILLION = 1e6
METHODS = ("tmm", "median-of-ratios", "total", "none")
# Robinson and Oshlack's shares, trimmed from each end.
RATIO_TRIM, LEVEL_TRIM = 0.3, 0.05


@dataclass(frozen=True)
class Depth:
    """Scales a sample's counts to counts per million."""

    method: str
    reference: np.ndarray
    """Each gene's count in an average library, which is no patient's."""

    @classmethod
    def learn(cls, counts: Blocks, method: str) -> "Depth":
        """The reference has the genes' mean shares, or their geometric means for ratios."""
        by_ratios = method == "median-of-ratios"
        sums, present = np.zeros((2, counts.shape[1]))
        log_totals = []
        parts = counts.map(_log_shares) if by_ratios else counts.map(_shares, _sparse_shares)
        for block_sums, block_present, totals in parts:
            sums += block_sums
            present += block_present
            log_totals.append(np.log(totals[totals > 0]))
        shares = sums / np.maximum(present, 1)
        if by_ratios:
            shares = np.where(present > 0, np.exp(shares), 0)
        return cls(method, (shares * np.exp(np.concatenate(log_totals).mean())).astype(np.float32))

    def sizes(self, block: np.ndarray) -> np.ndarray:
        """Effective library sizes, as if every gene had been measured. Zero for an empty sample."""
        reference = self.reference.astype(np.float64)
        whole = reference.sum()
        if self.method == "none":
            return np.full(len(block), whole, np.float32)
        sizes = block.sum(axis=1, dtype=np.float64)
        for row in np.flatnonzero(np.isnan(sizes) | (self.method != "total")):
            present = ~np.isnan(block[row]) if np.isnan(sizes[row]) else slice(None)
            counts, expected = block[row, present].astype(np.float64), reference[present]
            sizes[row] = whole * _relative_depth(counts, expected, self.method)
        return sizes.astype(np.float32)

    def all_sizes(self, counts: Blocks) -> np.ndarray:
        """The effective library sizes of a whole cohort."""

        def totals(block: SparseBlock) -> np.ndarray:
            return block.stored.astype(np.float64).sum(axis=1).astype(np.float32)

        shortcut = totals if self.method == "total" else None
        return np.concatenate(list(counts.map(lambda block, _: self.sizes(block), shortcut)))


def per_million(sizes: np.ndarray) -> np.ndarray:
    """The factors that turn each library's counts into counts per million."""
    return MILLION / np.where(sizes > 0, sizes, np.inf)


# Each gene's sum over some libraries, the number of libraries in that sum, and their totals.
Shares = tuple[np.ndarray, np.ndarray | int, np.ndarray]


def _shares(block: np.ndarray, _: slice) -> Shares:
    missing = np.isnan(block)
    values = np.where(missing, 0, block) if missing.any() else block
    totals = np.asarray(values.sum(axis=1, dtype=np.float64))
    used = totals > 0
    present = used.sum() - (missing[used].sum(axis=0) if missing.any() else 0)
    return np.einsum("ij,i->j", values, 1 / np.where(used, totals, np.inf)), present, totals


def _sparse_shares(block: SparseBlock) -> Shares:
    values = block.with_values(block.stored.data.astype(np.float64))
    totals = values @ np.ones(values.shape[1])
    return (1 / np.where(totals > 0, totals, np.inf)) @ values, (totals > 0).sum(), totals


def _log_shares(block: np.ndarray, _: slice) -> Shares:
    """Zeros are left out of the mean, or a large cohort would have no usable gene."""
    totals = np.asarray(np.nansum(block, axis=1, dtype=np.float64))
    shares = np.divide(block, totals[:, None], out=np.ones(block.shape), where=block > 0)
    return np.log(shares).sum(axis=0), (block > 0).sum(axis=0), totals


def _relative_depth(counts: np.ndarray, reference: np.ndarray, method: str) -> float:
    both = (counts > 0) & (reference > 0)
    if not both.any():
        return 0.0
    if method == "median-of-ratios":
        return float(np.exp(np.median(np.log(counts[both] / reference[both]))))
    factor = tmm_factor(counts, reference) if method == "tmm" else 1
    return float(factor * counts.sum() / reference.sum())


def tmm_factor(counts: np.ndarray, reference: np.ndarray) -> float:
    """The trimmed, precision-weighted mean of the log-ratios of two libraries' shares."""
    total, reference_total = counts.sum(), reference.sum()
    both = np.flatnonzero((counts > 0) & (reference > 0))
    counts, reference = counts[both], reference[both]
    ratios = counts / reference
    kept = np.flatnonzero(_inside(ratios, RATIO_TRIM) & _inside(counts * reference, LEVEL_TRIM))
    variances = 1 / counts[kept] - 1 / total + 1 / reference[kept] - 1 / reference_total
    if not len(kept) or variances.min() <= 0:
        return 1.0
    mean = np.average(np.log(ratios[kept]), weights=1 / variances)
    return float(np.exp(mean) * reference_total / total)


def _inside(values: np.ndarray, trim: float) -> np.ndarray:
    """Which values survive trimming. Ties share their mean rank, so they stay or go together."""
    cut, last = int(len(values) * trim), len(values) - 1
    # Two partitions, each at one place, are several times faster than a sort.
    parted = np.partition(values, cut)
    low = parted[cut]
    parted[cut:].partition(last - 2 * cut)
    high = parted[last - cut]
    above, from_low, below, to_high = values > low, values >= low, values < high, values <= high
    keeps_low = np.count_nonzero(above) + np.count_nonzero(from_low) <= 2 * (last - cut) + 1
    keeps_high = np.count_nonzero(below) + np.count_nonzero(to_high) <= 2 * (last - cut) + 1
    return (from_low if keeps_low else above) & (to_high if keeps_high else below)
