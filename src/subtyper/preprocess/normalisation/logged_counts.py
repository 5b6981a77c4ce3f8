"""Recognise log(count + 1) of raw counts, whose samples still differ by their library sizes."""

from dataclasses import dataclass

import numpy as np

from subtyper.preprocess.blocks import Blocks

BASES = {2.0: "log2", float(np.e): "ln", 10.0: "log10"}
# Files round their logs, so only a low count is still near a whole number when the log is undone.
# By chance, at most a fifth of all values are. Most of RSEM's estimates are whole.
LARGEST_ERROR, WHOLE_SHARE, MOST_DECIMALS = 0.1, 0.6, 5
FEWEST_CELLS, FEWEST_COUNTS = 30, 5
LOW_COUNT = 25
MOST_CELLS = 500_000


@dataclass(frozen=True)
class LoggedCounts:
    """How counts were logged."""

    base: float
    pseudocount: float

    def counts(self, blocks: Blocks) -> Blocks:
        """Undo the log. Rounding removes the error that the file's few decimals leave."""
        return blocks.each(lambda values: np.rint(self.unlogged(values)).astype(np.float32))

    def unlogged(self, values: np.ndarray) -> np.ndarray:
        powers = np.exp(values.astype(np.float64) * np.log(self.base))
        return np.maximum(powers - self.pseudocount, 0)

    def __str__(self) -> str:
        return f"{BASES[self.base]}(count + {self.pseudocount:g})"


def find_logged_counts(
    blocks: Blocks, lowest: float, expected: LoggedCounts | None = None
) -> LoggedCounts | None:
    """Return the log under which the low values are whole counts, if there is one.

    `lowest` is the cohort's lowest value. If it is negative, it is the log of the pseudocount.
    The `expected` log is returned unless the values speak against it: a single sample may have too
    few low counts to tell.
    """
    values, cells = np.unique(_some_values(blocks), return_counts=True)
    values, cells = values[1:], cells[1:]  # the lowest may be a floor, which fits any log
    decimals = _decimals(values[values >= 1] if (values >= 1).any() else values)
    # Logs with one decimal take so few values that many lie near a whole count by chance.
    for base in BASES if decimals > 1 else ():
        logged = LoggedCounts(base, 1.0 if lowest >= 0 else float(f"{base**lowest:.2g}"))
        if _are_whole(logged, values, cells, decimals, FEWEST_COUNTS):
            return logged
    if expected:
        low = expected.unlogged(values) < LOW_COUNT
        if cells[low].sum() < FEWEST_CELLS or _are_whole(expected, values, cells, decimals, 1):
            return expected
    return None


def _decimals(values: np.ndarray) -> int:
    """To how many decimals the file has rounded them."""
    fitting = (n for n in range(MOST_DECIMALS) if np.allclose(values, values.round(n), 3e-7, 0))
    return next(fitting, MOST_DECIMALS)


def _some_values(blocks: Blocks) -> np.ndarray:
    parts, size = [], 0
    for _, block in blocks:
        parts.append(block[~np.isnan(block)])
        if (size := size + len(parts[-1])) >= MOST_CELLS:
            break
    return np.concatenate(parts)


def _are_whole(
    logged: LoggedCounts, values: np.ndarray, cells: np.ndarray, decimals: int, fewest: int
) -> bool:
    """Whether, from the lowest value up to some point, most cells hold whole counts."""
    counts = logged.unlogged(values)
    nearest = np.rint(counts)
    # No more than rounding explains: counts that were divided by size factors near 1 are no counts.
    errors = (counts + logged.pseudocount) * np.log(logged.base) * 10.0**-decimals
    is_whole = np.abs(counts - nearest) < np.minimum(errors, LARGEST_ERROR)
    is_whole &= (nearest > 0) & (counts < 2**16)
    is_new = np.diff(np.maximum.accumulate(nearest * is_whole), prepend=0) > 0
    seen = cells.cumsum()
    enough = (seen >= FEWEST_CELLS) & (is_new.cumsum() >= fewest)
    needed = WHOLE_SHARE * seen + np.sqrt(seen)  # two standard errors more
    return bool((enough & (np.cumsum(cells * is_whole) >= needed)).any())
