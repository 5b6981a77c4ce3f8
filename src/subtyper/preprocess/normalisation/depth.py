"""From counts to log counts per million, each sample measured against a stored reference."""

from dataclasses import dataclass

import numpy as np

from subtyper.preprocess.blocks import Blocks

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
        sums, present = np.zeros((2, counts.shape[1]))
        log_totals = []
        for _, block in counts:
            missing = np.isnan(block)
            values = np.where(missing, 0, block) if missing.any() else block
            totals = values.sum(axis=1, dtype=np.float64)
            used = totals > 0
            if not used.all():
                values, missing, totals = values[used], missing[used], totals[used]
            log_totals.append(np.log(totals))
            if method == "median-of-ratios":
                # Zeros are left out of the mean, or a large cohort would have no usable gene.
                sums += np.log(np.where(values > 0, values / totals[:, None], 1)).sum(axis=0)
                present += (values > 0).sum(axis=0)
            else:
                sums += np.einsum("ij,i->j", values, 1 / totals)
                present += len(values) - (missing.sum(axis=0) if missing.any() else 0)
        shares = sums / np.maximum(present, 1)
        if method == "median-of-ratios":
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


def per_million(block: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return block * (MILLION / np.where(sizes > 0, sizes, np.inf))[:, None]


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
    ordered, cut = np.sort(values), int(len(values) * trim)
    low, high = ordered[cut], ordered[-1 - cut]
    ranks = (ordered.searchsorted([low, high]) + ordered.searchsorted([low, high], "right") - 1) / 2
    above = values >= low if ranks[0] >= cut else values > low
    below = values <= high if ranks[1] <= len(values) - 1 - cut else values < high
    return above & below
