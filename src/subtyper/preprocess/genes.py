"""Merge the rows of one gene."""

import numpy as np

from subtyper.genes.matching import Matches
from subtyper.preprocess.blocks import Blocks


def merge_rows(matches: Matches, blocks: Blocks, rule: str) -> Blocks:
    """One column per gene, NaN where it has no value."""
    first = matches.first
    if (matches.sizes == 1).all():
        return blocks.columns(first)
    absent, repeated = np.flatnonzero(~matches.found), np.flatnonzero(matches.sizes > 1)
    runs = matches.pairs[repeated]

    def merged(block: np.ndarray, _: slice) -> np.ndarray:
        result = block.take(first, axis=1)
        result[:, absent] = np.nan
        if len(repeated):
            values = block.take(runs.indices, axis=1)
            result[:, repeated] = _merge_runs(values, runs.indptr[:-1], rule)
        return result

    return blocks.then(merged, len(first))


def _merge_runs(values: np.ndarray, edges: np.ndarray, rule: str) -> np.ndarray:
    if rule == "max":
        return np.fmax.reduceat(values, edges, axis=1)
    present = np.add.reduceat(~np.isnan(values), edges, axis=1, dtype=np.int64)
    sums = np.add.reduceat(np.nan_to_num(values), edges, axis=1, dtype=np.float64)
    return np.where(present, sums / np.maximum(present, 1) if rule == "mean" else sums, np.nan)
