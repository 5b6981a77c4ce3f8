"""The few tests that every run needs. Importing scipy.stats would take longer than all of them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

MOST_PERMUTATIONS = 9_999
FEWEST_PERMUTATIONS = 199
ENOUGH_HITS = 200


def false_discovery_rates(p_values: ArrayLike) -> np.ndarray:
    """Benjamini and Hochberg's adjustment."""
    p = np.asarray(p_values, dtype=float)
    falling = np.argsort(p)[::-1]
    rates = np.empty(len(p))
    rates[falling] = np.minimum.accumulate(p[falling] * len(p) / np.arange(len(p), 0, -1))
    return rates


def kruskal_wallis(parts: list[np.ndarray]) -> tuple[float, float]:
    """H, corrected for ties, and its p-value."""
    ranks = pd.Series(np.concatenate(parts)).rank().to_numpy()
    sizes = np.array([len(part) for part in parts])
    sums = np.add.reduceat(ranks - ranks.mean(), sizes.cumsum() - sizes)
    h = float((sums**2 / sizes).sum() / ranks.var(ddof=1))
    return h, float(special.chdtrc(len(parts) - 1, h))


def spearman(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """The rank correlation, and its p-value from the t distribution."""
    rho = float(np.corrcoef(*(pd.Series(each).rank() for each in (first, second)))[0, 1])
    return rho, float(special.betainc((len(first) - 2) / 2, 0.5, max(0, 1 - rho**2)))


def chi_squared(table: np.ndarray) -> tuple[float, np.ndarray]:
    """Pearson's statistic for a table with no empty margin, and the expected counts."""
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    return float(((table - expected) ** 2 / expected).sum()), expected


def independence(table: np.ndarray) -> tuple[str, float, float]:
    """The name of a test that suits a table with no empty margin, chi-squared, and the p-value."""
    chi2, expected = chi_squared(table)
    # Cochran's rule for when the chi-squared distribution holds.
    if expected.min() >= 1 and (expected < 5).mean() <= 0.2:
        rows, columns = table.shape
        return "chi-squared", chi2, float(special.chdtrc((rows - 1) * (columns - 1), chi2))
    if table.shape == (2, 2):
        chances, seen = _tables_like(table)
        # The tolerance keeps the mirror image of a symmetric table.
        p_value = chances[chances <= chances[seen] * (1 + 1e-7)].sum()
        return "Fisher's exact", chi2, min(1.0, float(p_value))
    return "permutation", chi2, _permutation_p(table, expected, chi2)


def one_sided_fisher(table: np.ndarray) -> float:
    """The lesser of the one-sided p-values of Fisher's exact test on a 2 x 2 table."""
    chances, seen = _tables_like(table)
    return float(min(chances[seen:].sum(), chances[: seen + 1].sum()))


def _tables_like(table: np.ndarray) -> tuple[np.ndarray, int]:
    """The chance of each 2 x 2 table with the same margins, and the place of this one."""
    below = int(table.diagonal().min())
    shifts = np.arange(-below, min(table[0, 1], table[1, 0]) + 1)
    cells = table.reshape(4, 1) + np.outer([1, -1, -1, 1], shifts)
    return special.softmax(-special.gammaln(cells + 1).sum(axis=0)), below


def _permutation_p(table: np.ndarray, expected: np.ndarray, chi2: float) -> float:
    """Stops early once the p-value is plainly large."""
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
