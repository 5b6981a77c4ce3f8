"""Find the cells and the samples that hold no measurement, before anything is learned from them.

A code such as 9999 or -999 among logs would move the reference distribution, and with it every
other sample. Training samples and new samples are screened by the same rules.
"""

import warnings
from typing import NamedTuple

import numpy as np
from anndata import AnnData
from scipy import sparse

from subtyper.phrases import NAMED_AT_MOST, counted
from subtyper.preprocess.blocks import blocks_of
from subtyper.preprocess.normalisation.scale import LARGEST_LOG, has_long_tail
from subtyper.preprocess.statistics import Statistics, Tally, cohort_statistics

MOST_EXTREME = 20
"""Only so many different values at either end can be extreme. More are a tail of the cohort."""
CENTRAL_SHARE, FEWEST_VALUES = 0.8, 10
# The gap that parts extreme values from the rest. Among logs it is a multiple of the width of the
# central values. Unlogged values have a long upper tail, so there it is a ratio.
GAP_IN_LOGS, GAP_AS_RATIO = 4, 20
MOST_NEGATIVE_CODES = 2
FEWEST_GENES = 20
"""With fewer, a real sample may have one value for all of them."""
MOSTLY_MISSING = 0.5
SHARED_GENES = 0.25
"""Samples from a smaller platform stay, if all samples share this part of the genes."""


class Screened(NamedTuple):
    """A cohort whose extreme values are missing."""

    adata: AnnData
    statistics: Statistics
    warnings: list[str]


def without_extreme_values(
    adata: AnnData, trained_on: np.ndarray | None = None, threads: int = 1
) -> Screened:
    """Treat the cells that lie far outside the range of all others as missing.

    Args:
        adata: The values as they were read. It is copied if a cell changes.
        trained_on: For new samples, the lowest and highest value of the training cohort. One
            sample shows little of the range, so values within it are never extreme.
        threads: How many threads may be used.
    """
    statistics = cohort_statistics(adata, threads)
    tally = statistics.values
    low, high = usual_range(tally, trained_on)
    is_usual = (tally.values >= low) & (tally.values <= high)
    if is_usual.all():
        return Screened(adata, statistics, [])

    def extreme_cells(block: np.ndarray, rows: slice) -> np.ndarray:
        return np.argwhere((block < low) | (block > high)) + np.array([rows.start, 0])

    samples, genes = np.concatenate(list(blocks_of(adata, threads).map(extreme_cells))).T
    values = adata.X.to_memory() if hasattr(adata.X, "to_memory") else adata.X
    values = values.tocsr() if sparse.issparse(values) else values
    named = [
        f"{_as_written(values[sample, gene])} for {adata.var_names[gene]} in "
        f"{adata.obs_names[sample]}"
        for sample, gene in zip(samples[:NAMED_AT_MOST], genes, strict=False)
    ]
    more = f" and {len(samples) - len(named):,} more" if len(samples) > len(named) else ""
    usual = tally.where(is_usual)
    warning = (
        f"Treated {counted(len(samples), 'extreme value')} as missing: {', '.join(named)}{more}. "
        f"All other values lie between {_rough(usual.quantile(0))} and "
        f"{_rough(usual.quantile(1))}. Correct any typing error, and write NA for a missing value."
    )
    values = values.astype(np.float32)
    values[samples, genes] = np.nan
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* names are not unique")
        adata = AnnData(values, obs=adata.obs, var=adata.var, uns=adata.uns)
    return Screened(adata, cohort_statistics(adata, threads), [warning])


def usual_range(tally: Tally, trained_on: np.ndarray | None = None) -> tuple[float, float]:
    """Return the limits beyond which a value is extreme; infinite on a side without any.

    The range starts as the central values, and grows outwards until it meets a wide gap.
    """
    if tally.size < FEWEST_VALUES:
        return -np.inf, np.inf
    values = tally.values.astype(float)
    # A code may fill many cells, as zero does, so no value counts for over a hundredth of them.
    shares = np.minimum(tally.counts, max(1, tally.size // 100)).cumsum()
    margin = shares[-1] * (1 - CENTRAL_SHARE) / 2
    first, last = shares.searchsorted([margin + 0.5, shares[-1] - margin - 0.5]).clip(0)
    central = values[[first, min(last, len(values) - 1)]]
    known = [0.0, *central]  # zero is a measurement on every scale
    if len(values) > MOST_EXTREME:
        known += [min(central[0], values[MOST_EXTREME]), max(central[1], values[-1 - MOST_EXTREME])]
    if trained_on is not None and trained_on[0] <= central[0] and central[1] <= trained_on[1]:
        known += list(trained_on)

    low, high = _grown_as_logs(values, min(known), max(known), np.ptp(central))
    if _is_unlogged(tally.where((values >= low) & (values <= high))):
        low, high = _grown_by_ratios(values, min(known), max(known))
        negative = values[values < 0]
        are_codes = len(negative) <= MOST_NEGATIVE_CODES and (negative == np.rint(negative)).all()
        if are_codes and high > LARGEST_LOG and (trained_on is None or trained_on[0] >= 0):
            low = 0
    # Halfway across the gap, since the tally holds rounded values.
    below, above = values[values < low], values[values > high]
    return (
        (low + below[-1]) / 2 if len(below) else -np.inf,
        (high + above[0]) / 2 if len(above) else np.inf,
    )


def _grown_as_logs(
    values: np.ndarray, low: float, high: float, central_width: float
) -> tuple[float, float]:
    # An extreme value is a code, which is whole, or else it is impossible as a log.
    possible = values[(values != np.rint(values)) & (np.abs(values) <= LARGEST_LOG)]
    low, high = possible.min(initial=low), possible.max(initial=high)
    while True:
        gap = max(GAP_IN_LOGS * central_width, high - low)
        near = values[(values >= low - gap) & (values <= high + gap)]
        if (grown := (near.min(initial=low), near.max(initial=high))) == (low, high):
            return low, high
        low, high = grown


def _grown_by_ratios(values: np.ndarray, low: float, high: float) -> tuple[float, float]:
    def grown(sizes: np.ndarray, edge: float) -> float:
        for size in np.sort(sizes[sizes > edge]):
            if size > GAP_AS_RATIO * max(edge, 1):
                break
            edge = size
        return edge

    return -grown(-values, -low), grown(values, high)


def _is_unlogged(tally: Tally) -> bool:
    is_whole = (tally.values == np.rint(tally.values)).all()
    return bool(is_whole or tally.quantile(0.999) > LARGEST_LOG or has_long_tail(tally))


def _as_written(value: np.generic) -> str:
    return str(value).removesuffix(".0")


def _rough(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}" if abs(value) < 1e6 else f"{value:.3g}"


def is_flat(statistics: Statistics) -> np.ndarray:
    """Which samples have one value for every gene, as a library without reads has."""
    present = statistics.sample_present
    same = statistics.sample_total == np.where(present, statistics.sample_high, 0) * present
    return same & (present >= FEWEST_GENES)


def is_mostly_missing(adata: AnnData, statistics: Statistics, max_missing: float) -> np.ndarray:
    """Which samples lack over half of the values that a well measured sample has."""

    def lacking(present: np.ndarray) -> np.ndarray:
        return present < MOSTLY_MISSING * np.quantile(present[present > 0], 0.75)

    present = statistics.sample_present
    if not present.any() or not lacking(present).any():
        return np.zeros(len(present), bool)
    # In a merger of two platforms, the genes that only one of them has are dropped instead.
    shared = np.flatnonzero(statistics.genes.count >= (1 - max_missing) * len(present) - 1e-9)
    if len(shared) >= SHARED_GENES * present.max():
        blocks = blocks_of(adata).columns(shared)
        present = np.concatenate([(~np.isnan(block)).sum(axis=1) for _, block in blocks])
    return lacking(present)
