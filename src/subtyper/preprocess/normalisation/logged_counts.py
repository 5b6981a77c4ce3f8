"""Recognise log(count + 1) of raw counts, whose samples still differ by their library sizes."""

from dataclasses import dataclass

import numpy as np

from subtyper.preprocess.blocks import Blocks

BASES = {2.0: "log2", float(np.e): "ln", 10.0: "log10"}
# Files round their logs, and only a low count is still whole when the log is undone. By chance, a
# fifth of all values lie this near to a whole number. Most of RSEM's estimates do.
TOLERANCE, WHOLE_SHARE = 0.1, 0.6
FEWEST_CELLS, FEWEST_COUNTS = 30, 5
LOW_COUNT = 25
"""Below this, two decimals of log2 keep a count within the tolerance."""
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
    # Logs with one decimal take so few values that many lie near a whole count by chance.
    is_coarse = np.allclose(values, values.round(1), rtol=0, atol=1e-5)
    for base in () if is_coarse else BASES:
        pseudocount = 1.0 if lowest >= 0 else float(f"{base**lowest:.2g}")
        logged = LoggedCounts(base, pseudocount)
        # The lowest value is passed over: it may be a floor, which fits any log.
        if _are_whole(logged.unlogged(values[1:]), cells[1:]):
            return logged
    if expected:
        counts = expected.unlogged(values[1:])
        low = counts < LOW_COUNT
        if cells[1:][low].sum() < FEWEST_CELLS or _are_whole(counts[low], cells[1:][low], 1):
            return expected
    return None


def _some_values(blocks: Blocks) -> np.ndarray:
    parts, size = [], 0
    for _, block in blocks:
        parts.append(block[~np.isnan(block)])
        if (size := size + len(parts[-1])) >= MOST_CELLS:
            break
    return np.concatenate(parts)


def _are_whole(counts: np.ndarray, cells: np.ndarray, fewest: int = FEWEST_COUNTS) -> bool:
    """Whether the counts are mostly whole from the lowest up to some point."""
    nearest = np.rint(counts)
    is_whole = (np.abs(counts - nearest) < TOLERANCE) & (nearest > 0) & (counts < 2**16)
    is_new = np.diff(np.maximum.accumulate(nearest * is_whole), prepend=0) > 0
    seen = cells.cumsum()
    enough = (seen >= FEWEST_CELLS) & (is_new.cumsum() >= fewest)
    needed = WHOLE_SHARE * seen + np.sqrt(seen)  # two standard errors more
    return bool((enough & (np.cumsum(cells * is_whole) >= needed)).any())
