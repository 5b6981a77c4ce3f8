"""Parquet and Feather files, whose columns come with their types."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import classify, no_values
from subtyper.io.detect.names import SUMMARY, listed, made_unique, quoted
from subtyper.io.formats.long import widened
from subtyper.io.formats.workbooks import cell_text
from subtyper.io.matrix import Matrix, Reading, annotations
from subtyper.io.text.grid import Grid, Row, clean
from subtyper.io.text.numbers import BadCell, NumberReader, Spans
from subtyper.io.text.streams import binary_source, container


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[pa.Table]:
    """The table, with the index that pandas stored last moved to the front."""
    from pyarrow import feather, parquet

    with binary_source(path) as source:
        if kind == "parquet":
            with parquet.ParquetFile(source) as file:
                limits.check_size(path, file.metadata.num_rows, file.metadata.num_columns)
                table = file.read()
        else:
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


def _texts(column: pa.ChunkedArray) -> list[str]:
    return [clean(cell_text(cell)) for cell in column.to_pylist()]


def columnar_rows(path: Path, kind: str) -> list[Row]:
    """A small table, such as a sample sheet, as rows of text."""
    with _opened(path, kind) as table:
        limits.check_cells(path, table.num_rows * table.num_columns)
        rows = [table.column_names, *zip(*map(_texts, table.columns), strict=True)]
    return [Row(line, list(cells)) for line, cells in enumerate(rows, 1)]


def read_file(path: Path, reading: Reading) -> Matrix:
    kind = container(path)
    grid = Grid(path, lambda: iter(()))
    with _opened(path, kind) as table:
        names = table.column_names
        top = zip(*map(_texts, table.slice(0, 20).columns), strict=True)
        head = [Row(line, list(cells)) for line, cells in enumerate(top, 1)]
        if not head:
            raise no_values(grid)
        layout = classify(grid, names, head, 1, reading.settings)
        if layout.id_column is None:
            ids = [str(number + 1) for number in range(len(table))]
            reading.warn(f"{path.name} has no column of ids, so its rows were numbered from 1.")
        else:
            ids = _texts(table.column(layout.id_column))
        values = np.empty((len(table), len(layout.value_columns)), order="F")
        for position, column in enumerate(layout.value_columns):
            try:
                values[:, position] = _numbers(table.column(column))
            except BadCell as bad:
                place = f"row {quoted(ids[bad.position])}, column {quoted(names[column])}"
                raise SubtyperError(f"{path}, {place}: {bad}") from None
        others = made_unique(names[c] or f"column {c + 1}" for c in layout.other_columns)
        facts = [_texts(table.column(column)) for column in layout.other_columns]
    rows = annotations(ids, dict(zip(others, facts, strict=True)))
    if others:
        reading.note(f"These columns were not read as expression: {listed(others, 8)}.")
    summary = np.array([bool(SUMMARY.fullmatch(name)) for name in ids])
    if summary.any():
        reading.note(f"Summary rows were left out: {listed(rows.index[summary].tolist())}.")
        values, rows = values[~summary], rows[~summary]
    columns = annotations(names[column] for column in layout.value_columns)
    corner = "" if layout.id_column is None else names[layout.id_column]
    return widened(path, Matrix(values, rows, columns, kind.capitalize(), corner=corner))


def _numbers(column: pa.ChunkedArray) -> np.ndarray:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy()
    values = np.empty(len(column))
    NumberReader()(Spans.of(_texts(column)), values)
    return values
