"""The test of independence that suits a table, and the false discovery rate.

`scipy.stats` is slow to import. scipy loads it on first use, so it is written in full here.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

MOST_PERMUTATIONS = 9_999
FEWEST_PERMUTATIONS = 199
ENOUGH_HITS = 200


def false_discovery_rates(p_values: ArrayLike) -> np.ndarray:
    """Benjamini and Hochberg's adjustment. A missing p-value counts as no test."""
    rates = np.array(p_values, dtype=float)
    tested = ~np.isnan(rates)
    rates[tested] = scipy.stats.false_discovery_control(rates[tested])
    return rates


def independence(table: np.ndarray) -> tuple[str, float, float]:
    """The name of a test that suits a table with no empty margin, chi-squared, and the p-value."""
    chi2, p_value, _, expected = scipy.stats.chi2_contingency(table, correction=False)
    # Cochran's rule for when the chi-squared distribution holds.
    if expected.min() >= 1 and (expected < 5).mean() <= 0.2:
        return "chi-squared", float(chi2), float(p_value)
    if table.shape == (2, 2):
        return "Fisher's exact", float(chi2), float(scipy.stats.fisher_exact(table).pvalue)
    return "permutation", float(chi2), _permutation_p(table, expected, chi2)


def one_sided_fisher(table: np.ndarray) -> float:
    """The lesser of the one-sided p-values of Fisher's exact test on a 2 x 2 table."""
    return min(float(scipy.stats.fisher_exact(table, side).pvalue) for side in ("less", "greater"))


def _permutation_p(table: np.ndarray, expected: np.ndarray, chi2: float) -> float:
    """Unlike scipy's, it stops once the p-value is plainly large: a sheet has many columns."""
    rows, columns = np.divmod(np.repeat(np.arange(table.size), table.ravel()), table.shape[1])
    work = max(len(rows), table.size)
    most = int(np.clip(20_000_000 // work, FEWEST_PERMUTATIONS, MOST_PERMUTATIONS))
    rng, draws, hits = np.random.default_rng(0), 0, 0
    while draws < most and hits < ENOUGH_HITS:
        batch = min(most - draws, 500, max(1, 1_000_000 // work))
        cells = rng.permuted(np.tile(columns, (batch, 1)), axis=1) + rows * table.shape[1]
        cells += table.size * np.arange(batch)[:, None]
        counts = np.bincount(cells.ravel(), minlength=batch * table.size).reshape(-1, *table.shape)
        simulated = ((counts - expected) ** 2 / expected).sum(axis=(1, 2))
        draws, hits = draws + batch, hits + int((simulated >= chi2 * (1 - 1e-12)).sum())
    return (1 + hits) / (1 + draws)
