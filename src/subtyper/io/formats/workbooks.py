"""Spreadsheets (xlsx, xls, xlsb, ods) as grids, to be read like any other table."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import find_layout
from subtyper.io.detect.names import listed
from subtyper.io.formats import read_grid
from subtyper.io.formats.workbook_size import check_size
from subtyper.io.text.grid import Grid, cell_text
from subtyper.io.text.streams import binary_source

if TYPE_CHECKING:  # gene lists are read here too, without pandas
    from subtyper.io.matrix import Matrix, Reading

_BLOCK_CELLS = 200_000


def read_file(path: Path, reading: Reading) -> Matrix:
    reading.used.add("sheet")
    return read_grid(_worksheet(path, reading), reading, "workbook")


def _worksheet(path: Path, reading: Reading) -> Grid:
    grids = workbook_grids(path, reading.settings.sheet)
    if len(grids) == 1:
        return grids[0]
    tables = [grid for grid in grids if _is_mostly_values(grid, reading)]
    if len(tables) != 1:
        raise SubtyperError(
            f"{path} has several worksheets. Set `read.sheet` to the one with the expression: "
            f"{listed([grid.worksheet for grid in tables or grids], 20)}."
        )
    reading.note(f"The values are those of the worksheet {tables[0].worksheet!r}.")
    return tables[0]


def _is_mostly_values(grid: Grid, reading: Reading) -> bool:
    try:
        layout = find_layout(grid, grid.head(), reading.settings)
    except SubtyperError:
        return False
    return len(layout.value_columns) > max(len(layout.other_columns), 1)


def workbook_grids(path: Path, only: str | None = None) -> list[Grid]:
    """The visible worksheets that hold anything, or the one named."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetVisibleEnum

    grids = []
    with binary_source(path) as source:
        if zipfile.is_zipfile(source):
            with zipfile.ZipFile(source) as archive:
                check_size(path, archive)
        # From bytes, the kind of workbook is told by its content and not by its name.
        with Path(source).open("rb") if isinstance(source, str) else source as stream:
            stream.seek(0)
            try:
                workbook = CalamineWorkbook.from_filelike(stream)
            except PasswordError:
                raise SubtyperError(f"{path} has a password. Save a copy without one.") from None
        names = [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if only is not None and only not in workbook.sheet_names:
            raise SubtyperError(
                f"{path} has no worksheet {only!r}. Set `read.sheet` to one of {listed(names, 20)}."
            )
        for name in names if only is None else [only]:
            sheet = workbook.get_sheet_by_name(name)
            if sheet.start is not None:
                limits.check_cells(path, sheet.height * sheet.width)
                grids.append(_grid(path, name, sheet.to_python(), sheet.start[0]))
    if not grids:
        raise SubtyperError(f"{path} is empty. Download or save it again.")
    return grids


def _grid(path: Path, name: str, rows: list[list[Any]], blank_rows: int) -> Grid:
    step = _BLOCK_CELLS // len(rows[0]) + 1

    def blocks() -> Iterator[bytes]:
        if blank_rows:
            yield b"\n" * blank_rows
        for start in range(0, len(rows), step):
            lines = ("\t".join(map(cell_text, row)) + "\n" for row in rows[start : start + step])
            yield "".join(lines).encode()

    fractions = any(type(cell) is float and not cell.is_integer() for row in rows for cell in row)
    return Grid(path, blocks, worksheet=name, decimal="." if fractions else None)
