"""The form in which tables are written."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

_EXACT = {"time", "objective", "bic", "plain_bic", "icl", "aic", "library_size"}
"""Columns whose last digits tell rows apart."""
_POWERS = np.array([float(10**exponent) for exponent in range(23)])


def wide(genes: Sequence[str], samples: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    """Genes x samples, with the genes as the first column."""
    table = pd.DataFrame(values.round(3), columns=samples)
    table.insert(0, "gene", pd.Series(genes, dtype=object), allow_duplicates=True)
    return table


def six_digits(table: pd.DataFrame) -> pd.DataFrame:
    """Further digits are noise, and would double the size of the files."""
    rounded = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind == "f" and table.columns[position] not in _EXACT:
            rounded.isetitem(position, _rounded(table.iloc[:, position].to_numpy(float)))
    return rounded


@np.errstate(all="ignore")
def _rounded(values: np.ndarray) -> np.ndarray:
    decimals = 5 - np.floor(np.log10(np.abs(values)))
    # Up to 1e22 a power of ten is exact, so the quotient prints as six digits.
    exact = (decimals >= 0) & (decimals <= 22)
    scale = _POWERS[np.where(exact, decimals, 0).astype(int)]
    rounded = np.round(values * scale) / scale
    rounded[~exact] = [float(f"{value:.6g}") for value in values[~exact].tolist()]
    return rounded


def stacked(parts: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Tables below each other, with each one's key in a first column."""
    filled = {key: part for key, part in parts.items() if len(part)} or parts
    return pd.concat(filled, names=[column, None]).reset_index(column).reset_index(drop=True)
