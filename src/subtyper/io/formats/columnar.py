"""Parquet and Feather files, whose columns come with their types."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from subtyper.io import limits
from subtyper.io.formats import read_grid
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.text.grid import clean
from subtyper.io.text.streams import binary_source, container
from subtyper.io.text.table import typed_grid


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[pa.Table]:
    """The table, with the index that pandas stored last moved to the front."""
    from pyarrow import feather, parquet

    with binary_source(path) as source:
        if kind == "parquet":
            with parquet.ParquetFile(source) as file:
                rows, columns = file.metadata.num_rows, file.metadata.num_columns
                # A long table has more rows than any matrix, so only its cells count here.
                limits.check_size(path, min(rows, limits.MAX_IDS), columns, rows * columns)
                table = file.read()
        else:
            with warnings.catch_warnings():
                # Some versions of pyarrow deprecate it, but nothing else reads Feather 1.
                warnings.simplefilter("ignore", FutureWarning)
                table = feather.read_table(source)
        stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
        names = table.column_names
        order = sorted(range(len(names)), key=lambda column: names[column] not in stored)
        names = ["" if names[c].startswith("__index_level_") else clean(names[c]) for c in order]
        table = table.select(order).rename_columns(names)
        for index in stored:
            # Evenly spaced integer ids are stored as a range and not as a column.
            if isinstance(index, dict) and (index["name"] or index["start"] or index["step"] != 1):
                ids = range(index["start"], index["stop"], index["step"])
                if len(ids) == len(table):
                    table = table.add_column(0, str(index["name"] or ""), pa.array(ids))
        yield table


def _arrays(table: pa.Table) -> list[np.ndarray]:
    return [
        column.to_numpy()
        if pa.types.is_floating(column.type)
        else column.to_pandas(timestamp_as_object=True).to_numpy()
        for column in table.columns
    ]


def read_samples(path: Path, reading: Reading) -> list[pd.DataFrame]:
    """A sample sheet, whose columns keep their types: factors, dates and durations."""
    with _opened(path, container(path)) as table:
        limits.check_cells(path, table.num_rows * table.num_columns)
        columns = [
            column.to_pandas(timestamp_as_object=True, integer_object_nulls=True)
            for column in table.columns
        ]
        return [pd.DataFrame(dict(enumerate(columns))).set_axis(table.column_names, axis=1)]


def read_file(path: Path, reading: Reading) -> Matrix:
    kind = container(path)
    with _opened(path, kind) as table:
        grid = typed_grid(path, table.column_names, _arrays(table))
    return read_grid(grid, reading, kind.capitalize())
