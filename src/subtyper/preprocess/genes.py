"""Find genes among a cohort's rows, and merge the rows of one gene."""

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.genes.ids import NO_ID, match_key, unversioned
from subtyper.preprocess.blocks import Blocks


def gene_ids(adata: AnnData) -> np.ndarray:
    return _texts(adata.var_names)


def gene_symbols(var: pd.DataFrame) -> np.ndarray:
    """Empty text where there is none."""
    return _texts(var["symbol"]) if "symbol" in var else np.full(len(var), "", object)


def _texts(names: pd.Index | pd.Series) -> np.ndarray:
    values = names.to_numpy(object)
    return np.array([str(name) for name in np.where(pd.isna(values), "", values)], object)


def listed(ids: np.ndarray, symbols: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """Which genes a list names, by id or symbol in either case, and the names that match none."""
    wanted, *keys = (
        pd.Index(list(map(match_key, part)), dtype=object) for part in (names, ids, symbols)
    )
    known = wanted.isin(keys[0]) | wanted.isin(keys[1])
    unknown = {name for name, is_known in zip(names, known, strict=True) if not is_known}
    return keys[0].isin(wanted) | keys[1].isin(wanted), sorted(unknown)


class Alignment:
    """Which rows of a cohort hold each of some genes. A gene may have no row, or several."""

    def __init__(self, wanted: np.ndarray, offered: np.ndarray) -> None:
        codes, names = pd.factorize(offered)
        place = pd.Index(names, dtype=object).get_indexer(pd.Index(wanted, dtype=object))
        place[pd.Index(wanted, dtype=object).isin(NO_ID)] = -1
        sizes = np.append(np.bincount(codes, minlength=len(names)), 0)
        self.rows = np.argsort(codes, kind="stable")
        self.starts, self.sizes = (sizes.cumsum() - sizes)[place], sizes[place]

    @property
    def found(self) -> np.ndarray:
        return self.sizes > 0

    @property
    def first(self) -> np.ndarray:
        """A row for each gene; any row for a gene that has none."""
        return self.rows[np.where(self.found, self.starts, 0)]

    def fill_from(self, other: "Alignment") -> None:
        """Take the genes that are still not found from another alignment to the same cohort."""
        self.starts = np.where(self.found, self.starts, other.starts + len(self.rows))
        self.sizes = np.where(self.found, self.sizes, other.sizes)
        self.rows = np.concatenate([self.rows, other.rows])

    def merge(self, blocks: Blocks, rule: str) -> Blocks:
        """One column per gene, NaN where it has no value."""
        first = self.first
        if (self.sizes == 1).all():
            return blocks.columns(first)
        absent, repeated = np.flatnonzero(~self.found), np.flatnonzero(self.sizes > 1)
        sizes = self.sizes[repeated]
        edges = sizes.cumsum() - sizes
        rows = self.rows[np.repeat(self.starts[repeated] - edges, sizes) + np.arange(sizes.sum())]

        def merged(block: np.ndarray, _: slice) -> np.ndarray:
            result = block.take(first, axis=1)
            result[:, absent] = np.nan
            if len(repeated):
                result[:, repeated] = _merge_runs(block.take(rows, axis=1), edges, rule)
            return result

        return blocks.then(merged, len(first))


def _merge_runs(values: np.ndarray, edges: np.ndarray, rule: str) -> np.ndarray:
    if rule == "max":
        return np.fmax.reduceat(values, edges, axis=1)
    present = np.add.reduceat(~np.isnan(values), edges, axis=1, dtype=np.int64)
    sums = np.add.reduceat(np.nan_to_num(values), edges, axis=1, dtype=np.float64)
    return np.where(present, sums / np.maximum(present, 1) if rule == "mean" else sums, np.nan)


def align(ids: np.ndarray, symbols: np.ndarray, adata: AnnData) -> tuple[Alignment, bool]:
    """Match by id, then by id without version; or by symbol (True) if ids find under half."""
    new_ids = gene_ids(adata)
    by_id = Alignment(ids, new_ids)
    if not by_id.found.all():
        bare = np.frompyfunc(unversioned, 1, 1)
        by_id.fill_from(Alignment(bare(ids), bare(new_ids)))
    if by_id.found.mean() < 0.5:
        new_symbols = gene_symbols(adata.var)
        by_symbol = Alignment(
            np.where(symbols == "", ids, symbols), np.where(new_symbols == "", new_ids, new_symbols)
        )
        if by_symbol.found.sum() > by_id.found.sum():
            by_id.fill_from(by_symbol)
            return by_id, True
    return by_id, False
