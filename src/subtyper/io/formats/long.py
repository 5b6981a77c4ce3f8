"""Long tables, with a row for each gene of each sample."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.names import Role, role_of
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, annotations

# Without names to go by, two columns are the ids if this share of their pairs has a value.
_FILLED = 0.8


def widened(path: Path, matrix: Matrix) -> Matrix:
    """The matrix that a long table stands for. Any other table is left as it is."""
    if matrix.values.shape[1] != 1:
        return matrix
    columns = [(matrix.corner, matrix.rows.index), *matrix.rows.items()]
    ids = {role_of(str(name)): cells.to_numpy() for name, cells in reversed(columns)}
    genes = ids.get(Role.GENE_ID, ids.get(Role.SYMBOL))
    samples = ids.get(Role.SAMPLE_ID, ids.get(Role.PATIENT_ID))
    if genes is not None and samples is not None and not pd.Index(samples).is_unique:
        return _spread(path, matrix, genes, samples, GENES_IN_ROWS)
    coded = [(cells.to_numpy(), *pd.factorize(cells)) for _, cells in columns]
    for (first, rows, row_ids), (second, places, column_ids) in combinations(coded, 2):
        cells = len(row_ids) * len(column_ids)
        crossed = min(len(row_ids), len(column_ids)) > 1 and _FILLED * cells <= len(rows) <= cells
        if crossed and pd.Index(rows * len(column_ids) + places).is_unique:
            if genes is None:
                return _spread(path, matrix, first, second, None)
            pair = (second, first) if np.array_equal(second, genes) else (first, second)
            return _spread(path, matrix, *pair, GENES_IN_ROWS)
    return matrix


def _spread(
    path: Path, matrix: Matrix, genes: np.ndarray, samples: np.ndarray, orientation: str | None
) -> Matrix:
    repeated = pd.MultiIndex.from_arrays([genes, samples]).duplicated()
    if repeated.any():
        raise SubtyperError(
            f"{path} gives more than one value for the gene {genes[repeated][0]!r} in the sample "
            f"{samples[repeated][0]!r}. Keep one row for each pair."
        )
    (row, gene_ids), (column, sample_ids) = pd.factorize(genes), pd.factorize(samples)
    limits.check_size(path, len(gene_ids), len(sample_ids))
    values = np.full((len(gene_ids), len(sample_ids)), np.nan)
    values[row, column] = matrix.values[:, 0]
    return Matrix(values, annotations(gene_ids), annotations(sample_ids), "long table", orientation)
