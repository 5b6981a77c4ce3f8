"""The form in which tables are written."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_EXACT = {"time", "objective", "bic", "icl", "aic", "library_size"}
"""Columns whose last digits tell rows apart."""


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
            values = table.iloc[:, position].tolist()
            rounded.isetitem(position, np.array([float(f"{value:.6g}") for value in values]))
    return rounded
