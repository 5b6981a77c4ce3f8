"""The one table reader: a grid and a layout to a matrix, a block of rows at a time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout, no_values
from subtyper.io.detect.names import SUMMARY, listed, made_unique, quoted, role_of
from subtyper.io.inventory import estimated_rows, sample_name
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.grid import INNER_NEWLINE, Grid, Row, clean
from subtyper.io.text.numbers import BadCell, NumberReader, Spans

_MARKS = {"auto": None, "point": ".", "comma": ","}
_SURELY_SMALL = 2 << 20  # bytes, however well they are compressed
_MOST_ANNOTATIONS = 50  # beyond them, columns are each sample's calls, not facts about genes


@dataclass(frozen=True)
class _Batch:
    block: bytes
    edges: np.ndarray  # a row for each row: the separator before each cell, and after the last
    lines: np.ndarray

    def take(self, columns: np.ndarray) -> Spans:
        first, last = columns[0], columns[-1]
        adjacent = last - first + 1 == len(columns)  # a slice is much faster than an index
        bounds = np.empty((len(self.edges), len(columns), 2), np.int32)
        bounds[..., 0] = self.edges[:, slice(first, last + 1) if adjacent else columns] + 1
        bounds[..., 1] = self.edges[:, slice(first + 1, last + 2) if adjacent else columns + 1]
        return Spans(self.block, bounds.reshape(-1, 2))

    def text(self, column: int) -> list[str]:
        cells = self.take(np.array([column])).strings()
        if pc.any(pc.match_substring_regex(cells, "^[ =]| $|[^ -~]")).as_py():
            return [clean(cell) for cell in cells.to_pylist()]
        return cells.to_numpy(zero_copy_only=False).tolist()


def read_table(grid: Grid, head: list[Row], layout: Layout, reading: Reading) -> Matrix:
    """The matrix that a grid holds."""
    if grid.worksheet is None and grid.path.stat().st_size > _SURELY_SMALL:
        # Halved, since the first rows may be shorter than the rest.
        limits.check_size(grid.path, estimated_rows(grid, head) // 2, len(layout.value_columns))

    kept = [c for c in layout.other_columns if role_of(layout.names[c])][:_MOST_ANNOTATIONS]
    if len(layout.other_columns) <= _MOST_ANNOTATIONS and not layout.named_by_file:
        kept = layout.other_columns
    texts: dict[int, list[str]] = {c: [] for c in [layout.id_column, *kept] if c is not None}
    mark = grid.decimal or _MARKS[reading.settings.decimal]
    numbers = NumberReader(mark, grid.separator)
    value_columns = np.array(layout.value_columns)
    values = np.empty((0, len(value_columns)))
    for batch in _one_ahead(_batches(grid, layout)):
        done = len(values)
        limits.check_size(grid.path, done + len(batch.lines), len(value_columns))
        # Growing in place spares the second copy that joining the batches would take.
        values.resize((done + len(batch.lines), len(value_columns)), refcheck=False)
        try:
            numbers(batch.take(value_columns), values[done:].reshape(-1))
        except BadCell as bad:
            raise _located(bad, grid, layout, batch) from None
        for column, cells in texts.items():
            cells += batch.text(column)

    if layout.declared_rows is not None and layout.declared_rows > len(values):
        raise SubtyperError(
            f"{grid.path} declares {layout.declared_rows:,} genes but holds {len(values):,}. If it "
            "is truncated, download it again; if you edited it, correct the number at its top."
        )
    if layout.declared_rows not in (None, len(values)):
        reading.warn(
            f"{grid.path.name} declares {layout.declared_rows:,} genes but holds {len(values):,}; "
            "all were read."
        )
    if not len(values):
        raise no_values(grid)
    if numbers.mark == ",":
        reading.note("Numbers were read with a decimal comma.")
    return _assembled(grid, layout, values, texts, reading)


def _one_ahead(batches: Iterator[_Batch]) -> Iterator[_Batch]:
    """Unpack and split the next block while the numbers of this one are read."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, batches, None)
        while batch := coming.result():
            coming = thread.submit(next, batches, None)
            yield batch


def _batches(grid: Grid, layout: Layout) -> Iterator[_Batch]:
    width, next_line = len(layout.names), 1
    for block in grid.blocks():
        block = b"\n" + block.removesuffix(b"\n") + b"\n"
        text = np.frombuffer(block, np.uint8)
        edges = np.flatnonzero(text - np.uint8(ord("\t")) < 2).astype(np.int32)  # tab or newline
        breaks = np.flatnonzero(text.take(edges) == ord("\n"))
        firsts, lengths = breaks[:-1], np.diff(breaks)
        offsets = pa.py_buffer(edges[breaks] + 1)
        rows = pa.StringArray.from_buffers(len(firsts), offsets, pa.py_buffer(block))
        heights = np.ones(len(rows), dtype=np.int64)
        if grid.worksheet is None and INNER_NEWLINE.encode() in block:
            heights += pc.count_substring(rows, INNER_NEWLINE).to_numpy()
        lines = next_line + np.cumsum(heights) - heights
        next_line += int(heights.sum())

        wanted = (lines >= layout.first_line) & ~_matches(rows, r"^([\s\x1d\x1f]*$|# |```)")
        ended = np.flatnonzero(wanted & _matches(rows, r"^!\w+_table_end"))
        if len(ended):
            wanted[ended[0] :] = False
        wanted &= ~((lengths < width) & _matches(rows, "^[#!]"))  # a full row is data: sample #3
        for row in np.flatnonzero(wanted & (lengths != width)):
            if (
                lengths[row] < width
                or block[edges[firsts[row] + width] : edges[breaks[row + 1]]].strip()
            ):
                raise grid.ragged(int(lines[row]), int(lengths[row]), width)
        if wanted.any():
            windows = np.lib.stride_tricks.sliding_window_view(edges, width + 1)
            yield _Batch(block, windows[firsts[wanted]], lines[wanted])
        if len(ended):
            return
    if layout.end_marker:
        raise SubtyperError(
            f"{grid.path} is truncated: it lacks the last line, {layout.end_marker}. "
            "Download it again."
        )


def _matches(rows: pa.StringArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(rows, pattern).to_numpy(zero_copy_only=False)


def _located(bad: BadCell, grid: Grid, layout: Layout, batch: _Batch) -> SubtyperError:
    row, position = divmod(bad.position, len(layout.value_columns))
    column = layout.value_columns[position]
    place = grid.place(int(batch.lines[row]))
    if layout.id_column is not None:
        place += f" ({quoted(batch.text(layout.id_column)[row])})"
    name = f" ({quoted(layout.names[column])})" if layout.names[column] else ""
    return SubtyperError(f"{place}, column {column + 1}{name}: {bad}")


def _assembled(
    grid: Grid, layout: Layout, values: np.ndarray, texts: dict[int, list[str]], reading: Reading
) -> Matrix:
    if layout.id_column is None:
        ids = [str(number + 1) for number in range(len(values))]
        reading.warn(f"{grid.path.name} has no column of ids, so its rows were numbered from 1.")
    else:
        ids = texts.pop(layout.id_column)

    summary = (
        pd.Series(ids, dtype="string[pyarrow]").str.match(f"(?:{SUMMARY.pattern})$").to_numpy(bool)
    )
    if any(ids[row].startswith("__") for row in np.flatnonzero(summary)):
        # HTSeq leaves its attribute columns blank in the summary rows.
        counted = ~np.isnan(values[summary]).all(axis=0)
        counted |= [bool(layout.names[column]) for column in layout.value_columns]
        counted[-1] = True
        columns = [c for c, keep in zip(layout.value_columns, counted, strict=True) if keep]
        layout = replace(layout, value_columns=columns, format="HTSeq", genes_in_rows=True)
        values = values if counted.all() else values[:, counted]

    filled = [column for column, cells in texts.items() if any(cells)]
    names = made_unique(layout.names[column] or f"column {column + 1}" for column in filled)
    rows = annotations(ids, {name: texts[c] for name, c in zip(names, filled, strict=True)})
    facts = {
        name: [cells[column] for column in layout.value_columns]
        for name, cells in layout.column_facts.items()
    }
    columns_frame = annotations(_column_ids(grid, layout, reading), facts)
    if layout.annotation_gap:
        rows, columns_frame = (
            f.mask(f == layout.annotation_gap, "") for f in (rows, columns_frame)
        )
    if summary.any():
        reading.note(f"Summary rows were left out: {listed(rows.index[summary].tolist())}.")
        values, rows = _without_rows(values, summary), rows[~summary]
    _tell_what_was_set_aside(layout, filled, reading)
    return Matrix(
        values,
        rows,
        columns_frame,
        layout.format,
        GENES_IN_ROWS if layout.genes_in_rows else None,
        corner="" if layout.id_column is None else layout.names[layout.id_column],
        named_by_file=layout.named_by_file or not layout.has_header,
    )


def _without_rows(values: np.ndarray, dropped: np.ndarray) -> np.ndarray:
    """Close the gaps in place, a few rows at a time, so that a large table is not copied."""
    kept = np.flatnonzero(~dropped)
    for start in range(int(dropped.argmax()), len(kept), 1000):
        moved = kept[start : start + 1000]
        values[start : start + len(moved)] = values[moved]
    return values[: len(kept)]


def _column_ids(grid: Grid, layout: Layout, reading: Reading) -> list[str]:
    count = len(layout.value_columns)
    if layout.has_header and not layout.named_by_file:
        return [layout.names[column] for column in layout.value_columns]
    if count == 1:
        return [sample_name(grid.path)]
    reading.warn(
        f"{grid.path.name} has no header, so its columns were numbered. If its first row does "
        "hold ids, set `read.header` to true."
    )
    return [f"{sample_name(grid.path)}_{number + 1}" for number in range(count)]


def _tell_what_was_set_aside(layout: Layout, filled: list[int], reading: Reading) -> None:
    names = layout.names
    aside = [c for c in layout.other_columns if names[c] or c in filled]
    if aside and not layout.named_by_file:
        shown = list(dict.fromkeys(names[c] or f"column {c + 1}" for c in aside))
        reading.note(f"These columns were not read as expression: {listed(shown, 8)}.")
    if layout.column_facts and layout.format != "GEO series matrix":
        reading.note(
            f"These rows were not read as expression: {listed(list(layout.column_facts))}."
        )
    first, last = layout.value_columns[0], layout.value_columns[-1]
    among = [names[c] for c in aside if first < c < last]
    among = [name for name in among if name not in reading.settings.annotation_columns]
    # A column after every sample is a call or another measure; a lone one may be a spoilt sample.
    if among and len(among) < len(layout.value_columns) - 1:
        reading.warn(
            f"{listed(among)} stood among the values but held text or had the name of an "
            "annotation, and was left out. If it is expression, correct its cells or its name."
        )
