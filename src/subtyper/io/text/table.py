"""The one table reader: a grid and a layout to a matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout, no_values
from subtyper.io.detect.measures import is_measure
from subtyper.io.detect.names import SUMMARY, listed, made_unique, quoted, role_of
from subtyper.io.inventory import sample_name
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.grid import Grid, Row, cell_text, clean
from subtyper.io.text.numbers import AmbiguousNumber, NumberReader, Spans
from subtyper.io.text.rows import Batch, Body
from subtyper.io.text.storage import GrowingMatrix, check_size
from subtyper.phrases import counted, first_few
from subtyper.threads import iterate_threads, thread_count

_MARKS = {"auto": None, "point": ".", "comma": ","}
_MOST_THREADS = 3  # one thread splits the text into cells, and cannot feed more
_MOST_ANNOTATIONS = 50  # beyond them, columns are each sample's calls, not facts about genes


class _BadCell(NamedTuple):
    line: int
    column: int
    row_id: str
    text: str


class _Task(NamedTuple):
    """The cells of some rows, for a thread to turn into numbers."""

    batch: Batch
    cells: Spans
    first_row: int
    numbers: NumberReader


def typed_grid(path: Path, names: Sequence[str], arrays: Sequence[np.ndarray]) -> Grid:
    """The grid of a data frame. Only the first rows are ever spelled out, to find the layout."""

    def blocks() -> Iterator[bytes]:
        yield ("\t".join(map(cell_text, names)) + "\n").encode()
        step = max(20, 10_000 // max(len(names), 1))
        for start in range(0, len(arrays[0]) if names else 0, step):
            columns = (_spelled(array[start : start + step]) for array in arrays)
            yield "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True)).encode()

    # A line break inside a cell starts no row, as in a worksheet.
    return Grid(path, blocks, worksheet="", arrays=arrays)


def _spelled(array: np.ndarray) -> list[str]:
    gaps = pd.isna(array).tolist()
    return ["" if gap else cell_text(cell) for cell, gap in zip(array.tolist(), gaps, strict=True)]


def texts_of(array: np.ndarray) -> list[str]:
    """A typed column as text, with empty cells for gaps."""
    try:
        codes, distinct = pd.factorize(array)
    except TypeError:  # its cells are lists
        codes, distinct = np.arange(len(array)), array
    return np.array([*map(clean, _spelled(distinct)), ""], dtype=object)[codes].tolist()


def read_table(grid: Grid, head: list[Row], layout: Layout, reading: Reading) -> Matrix:
    """The matrix that a grid holds."""
    declared = reading.settings.annotation_columns
    columns = [c for c in layout.value_columns if layout.names[c] not in declared]
    if not columns:
        raise no_values(grid)
    layout = replace(layout, value_columns=columns)
    kept = [c for c in layout.other_columns if role_of(layout.names[c])][:_MOST_ANNOTATIONS]
    if len(layout.other_columns) <= _MOST_ANNOTATIONS and not layout.named_by_file:
        kept = layout.other_columns
    texts: dict[int, list[str]] = {c: [] for c in [layout.id_column, *kept] if c is not None}
    numbers = NumberReader(grid.decimal or _MARKS[reading.settings.decimal], grid.separator)
    if grid.arrays is None:
        values = _text_values(grid, head, layout, numbers, texts, reading)
    else:
        texts = {column: texts_of(grid.arrays[column]) for column in texts}
        values = _typed_values(grid, grid.arrays, layout, numbers, texts)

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


def _text_values(
    grid: Grid,
    head: list[Row],
    layout: Layout,
    numbers: NumberReader,
    texts: dict[int, list[str]],
    reading: Reading,
) -> np.ndarray:
    """The numbers of the value columns. The cells of the other columns are added to `texts`."""
    columns = np.array(layout.value_columns)
    body, matrix = Body(grid, head, layout), GrowingMatrix(grid, head, layout, reading.compact)
    ids = [] if layout.id_column is None else texts[layout.id_column]

    def bad_cell(task: _Task, position: int) -> _BadCell:
        row, place = divmod(position, len(columns))
        name = ids[task.first_row + row] if ids else ""
        return _BadCell(task.batch.lines[row], columns[place], name, task.cells.cell(position))

    def tasks() -> Iterator[_Task]:
        """What must go in the order of the file."""
        first_row = 0
        for batch in body:
            for column, known in texts.items():
                known += batch.text(column)
            task = _Task(batch, batch.take(columns), first_row, numbers)
            try:
                task = task._replace(numbers=numbers.settled_by(task.cells))
            except AmbiguousNumber as doubt:
                cell = bad_cell(task, doubt.position)
                raise _bad_cells(grid, layout, [cell], str(doubt)) from None
            yield task
            first_row += len(batch.lines)

    def parsed(task: _Task) -> tuple[np.ndarray, list[_BadCell]]:
        values = np.empty((len(task.batch.lines), len(columns)))
        task.numbers.parse(task.cells, values.reshape(-1))
        positions = np.flatnonzero(np.isinf(values))[: limits.MAX_FAULTS + 1].tolist()
        return values, [bad_cell(task, position) for position in positions]

    bad: list[_BadCell] = []
    for rows, faults in iterate_threads(parsed, tasks(), min(thread_count(None), _MOST_THREADS)):
        matrix.append(rows)
        bad += faults
        if len(bad) > limits.MAX_FAULTS:
            break
    values = matrix.finished()
    if bad and not body.ragged:
        raise _bad_cells(grid, layout, bad, numbers.problem(bad[0].text))
    _check_rows(grid, layout, body, len(values), reading)
    return values


def _typed_values(
    grid: Grid,
    arrays: Sequence[np.ndarray],
    layout: Layout,
    numbers: NumberReader,
    texts: dict[int, list[str]],
) -> np.ndarray:
    check_size(grid, layout, len(arrays[0]))
    values = np.empty((len(arrays[0]), len(layout.value_columns)), order="F")
    bad: list[_BadCell] = []
    for place, column in enumerate(layout.value_columns):
        if arrays[column].dtype.kind in "iuf":
            values[:, place] = arrays[column]
            continue
        cells = texts_of(arrays[column])
        try:
            numbers(Spans.of(cells), values[:, place])
        except AmbiguousNumber as error:
            cell = _BadCell(error.position + 2, column, "", "")
            raise _bad_cells(grid, layout, [cell], str(error)) from None
        for row in np.flatnonzero(np.isinf(values[:, place]))[: limits.MAX_FAULTS + 1 - len(bad)]:
            name = "" if layout.id_column is None else texts[layout.id_column][row]
            bad.append(_BadCell(row + 2, column, name, cells[row]))
    if bad:
        raise _bad_cells(grid, layout, bad, numbers.problem(bad[0].text))
    return values


def _bad_cells(grid: Grid, layout: Layout, bad: list[_BadCell], problem: str) -> SubtyperError:
    def column(number: int) -> str:
        name = layout.names[number]
        return f"column {number + 1}" + (f" ({quoted(name)})" if name else "")

    def place(cell: _BadCell) -> str:
        return grid.place(cell.line) + (f" ({quoted(cell.row_id)})" if cell.row_id else "")

    message = f"{place(bad[0])}, {column(bad[0].column)}: {problem}"
    by_column: dict[int, list[str]] = {}
    for cell in bad[1:]:
        row = place(cell).removeprefix(grid.place(cell.line).rpartition(", ")[0] + ", ")
        by_column.setdefault(cell.column, []).append(f"{quoted(cell.text)} in {row}")
    if by_column:
        others = [f"{column(c)}: {first_few(cells, 5)}" for c, cells in by_column.items()]
        count = (
            f"{'at least ' * (len(bad) > limits.MAX_FAULTS)}{counted(len(bad) - 1, 'more cell')}"
        )
        message += f" Also bad: {count}." + first_few([f"\n  {line}" for line in others], 20)
    return SubtyperError(message)


def _check_rows(grid: Grid, layout: Layout, body: Body, rows: int, reading: Reading) -> None:
    """Tell rows that omit their trailing empty cells from a file that was cut."""
    width, short, ragged = len(layout.names), body.short, body.ragged
    lack_values = [line for line, cells in short if cells <= layout.value_columns[-1]]
    is_lone = len(short) == len(lack_values) == 1
    if len(short) == rows > 0 and len({cells for _, cells in short}) == 1:
        ragged = short  # the header names a column that no row has
    elif short and short[-1][0] == body.last_line and (is_lone or not body.ends_in_line_break):
        ragged = [*ragged, short[-1]]
    if ragged:
        raise grid.ragged(*ragged[0], width, [line for line, _ in ragged[1:]])
    if is_lone:
        reading.warn(
            f"{grid.path.name}, line {short[0][0]}, has {short[0][1]:,} of {width:,} cells, and "
            "the last were read as missing. If the row lost other cells, put NA in their place."
        )
    elif lack_values:
        reading.note("Some rows end early; the cells that they omit were read as missing.")
    if body.footer:
        reading.note(f"Notes under the table were left out: {listed(body.footer, 3)}.")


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
        only_values=layout.named_by_file or not layout.has_header,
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
    names = [layout.names[column] for column in layout.value_columns]
    # A lone column `Counts` names the measure. The file names the sample.
    is_measure_alone = count == 1 and layout.format.startswith("GCT") and is_measure(names[0])
    if layout.has_header and not layout.named_by_file and not is_measure_alone:
        return names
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
    if aside and not (layout.named_by_file or layout.is_long):
        shown = list(dict.fromkeys(names[c] or f"column {c + 1}" for c in aside))
        reading.note(f"These columns were not read as expression: {listed(shown, 8)}.")
    if layout.column_facts and not layout.format.startswith("GEO"):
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
