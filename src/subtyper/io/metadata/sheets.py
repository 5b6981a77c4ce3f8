"""Sample sheets and other tables of facts: their cells as text, and then their types."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import aligned_names, full_rows, is_row_counter
from subtyper.io.detect.names import ID_ROLES, SUMMARY, Role, listed, made_unique, role_of
from subtyper.io.formats import geo, stored_sheets
from subtyper.io.formats.workbooks import workbook_grids
from subtyper.io.matrix import Reading
from subtyper.io.metadata.cell_types import as_cells, declared_categories, typed
from subtyper.io.metadata.cls import is_cls, read_cls
from subtyper.io.metadata.key_values import keyed_columns, split_columns
from subtyper.io.metadata.labels import Code, declared_codes
from subtyper.io.metadata.spss_stata import read_spss_or_stata
from subtyper.io.text.cells import is_number
from subtyper.io.text.grid import Grid, Row, text_grid
from subtyper.io.text.streams import PathLike, as_path, container, text_blocks


@dataclass(frozen=True)
class Sheet:
    """A table of text. `id_column` is None if it goes by position."""

    path: Path
    cells: pd.DataFrame
    id_column: str | None
    categories: Mapping[str, pd.CategoricalDtype] = field(default_factory=dict)
    """The levels of the columns that the file stores as factors."""
    codes: list[Code] = field(default_factory=list)


def read_sample_sheet(path: PathLike, id_column: str | None = None) -> pd.DataFrame:
    """A sample sheet indexed by its ids, with numbers as numbers and NaN for gaps.

    A CLS file names no samples, so its rows are numbered from 0.
    """
    reading = Reading()
    sheet = load_sheets(as_path(path), reading)[0]
    reading.warn_of_encoding()
    cells = sheet.cells
    if sheet.id_column is not None:
        column = id_column or sheet.id_column
        if column not in cells:
            raise no_such_column(sheet, column)
        ids = cells[column]
        cells = cells[(ids != "") & ~ids.map(SUMMARY.fullmatch).astype(bool)].set_index(column)
    return typed(cells, reading, sheet.categories)


def no_such_column(sheet: Sheet, column: str) -> SubtyperError:
    return SubtyperError(
        f"{sheet.path} has no column {column!r}. Set `read.id_column` to one of "
        f"{listed(sheet.cells.columns.tolist(), 12)}."
    )


def load_sheets(path: Path, reading: Reading, ragged: bool = False) -> list[Sheet]:
    """The table in a file or, in a workbook, each table. `ragged` is for a table of genes."""
    sheets = _tables(path, reading, ragged)
    if ragged:
        return sheets
    return [_with_split_cells(sheet) if sheet.id_column else sheet for sheet in sheets]


def stored_facts(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """What an expression file itself says of its samples, read as a sheet would be."""
    texts = {name: as_cells(column) for name, column in table.items()}
    cells = pd.DataFrame(texts, index=table.index, dtype=object)
    return typed(_split(cells), reading, declared_categories(table))


def _with_split_cells(sheet: Sheet) -> Sheet:
    cells = _split(sheet.cells)
    if sheet.id_column not in keyed_columns(sheet.cells):
        return replace(sheet, cells=cells)
    # The ids are among the values of the keys.
    bare = cells.drop(columns=keyed_columns(sheet.cells))
    ids = _sheet(sheet.path, list(bare), [column.tolist() for _, column in bare.items()]).id_column
    return replace(sheet, cells=cells, id_column=ids)


def _split(cells: pd.DataFrame) -> pd.DataFrame:
    if not (new := split_columns(cells)):
        return cells
    return pd.concat([cells, pd.DataFrame(new, index=cells.index, dtype=object)], axis=1)


def _tables(path: Path, reading: Reading, ragged: bool) -> list[Sheet]:
    kind, encoding = container(path), reading.settings.encoding
    if (table := read_spss_or_stata(path, encoding)) is not None:
        return [_from_frame(path, table)]
    # As a table of genes, a SOFT file gives its platform and not its samples.
    if not (ragged and kind == "soft") and (frames := stored_sheets(path, reading)):
        return [_from_frame(path, frame) for frame in frames]
    if kind == "workbook":
        grids = workbook_grids(path)
        tables = [grid for grid in grids if len(grid.head()) > 1 and grid.head()[-1].span > 1]
        return [_from_grid(grid, ragged) for grid in tables or grids[:1]]
    if is_cls(path, next(text_blocks(path, encoding), b"")[:1000].decode(errors="ignore")):
        return [
            Sheet(path, pd.DataFrame(read_cls(path, encoding, reading.warn), dtype=object), None)
        ]
    return [_from_grid(text_grid(path, encoding, reading.warn), ragged)]


def _from_frame(path: Path, frame: pd.DataFrame) -> Sheet:
    sheet = _sheet(path, list(frame), [as_cells(column) for _, column in frame.items()])
    return replace(sheet, categories=declared_categories(frame), codes=declared_codes(frame))


def _from_grid(grid: Grid, ragged: bool) -> Sheet:
    head = grid.head()
    if geo.is_series_matrix(head):
        accessions, facts = geo.sample_facts(head)
        return _sheet(grid.path, ["geo_accession", *facts], [accessions, *facts.values()])
    header = _header(head)
    body: list[Row] = []
    for row in grid.rows():
        if row.line <= header.line:
            continue
        if row.cells[0].endswith("_table_end"):
            break
        if row.is_comment and (row.span < header.span or row.cells[0].startswith(("# ", "#q2:"))):
            continue
        body.append(row)
        limits.check_cells(grid.path, len(body) * (len(header.cells) + 10))
    if not body:
        raise _no_rows(grid.path)
    names = aligned_names(header, body)
    # Rows may omit their trailing empty cells, but a file that was cut ends in such a row too.
    short = [row for row in body if len(row.cells) < len(names)]
    bad = short if grid.separator == " " else [r for r in short[-1:] if r is body[-1]]
    if len(short) > 1 and grid.separator != " " and bad and grid.ends_in_line_break():
        bad = []
    bad = [row for row in body if row.span > len(names)] + ([] if ragged else bad)
    if bad:
        raise grid.ragged(bad[0].line, len(bad[0].cells), len(names), [r.line for r in bad[1:]])
    # TCGA's clinical tables repeat the header twice, in other words and as CDE ids.
    repeats = [n for n, row in enumerate(body[:2]) if row.cells[0].startswith("CDE_ID")]
    return _sheet(grid.path, names, _columns(body[repeats[0] + 1 if repeats else 0 :], len(names)))


def _header(head: list[Row]) -> Row:
    rows = full_rows([row for row in head if not row.is_comment] or head)
    for row in rows[:10]:
        names = [cell for cell in row.cells if cell]
        ids = [name for name in names if role_of(name) in ID_ROLES]
        # A word such as `patient` may be a class, but then it recurs.
        recurs = sum(ids[0] in other.cells for other in rows) > 1 if ids else True
        if not recurs and not any(map(is_number, names)) and row is not rows[-1]:
            return row
    above = head[: head.index(rows[0])]
    if above and above[-1].is_comment and above[-1].span >= rows[0].span:
        line, (corner, *others) = above[-1]
        if role_of(corner) in ID_ROLES or corner == "#":  # as in `#SampleID`
            return Row(line, [corner.lstrip("# "), *others])
    return rows[0]


def _columns(rows: list[Row], width: int) -> list[list[str]]:
    return [list(cells) for cells in zip(*(row.padded(width) for row in rows), strict=True)]


def _no_rows(path: Path) -> SubtyperError:
    return SubtyperError(f"{path} has no rows under its header. Download or save it again.")


def _sheet(path: Path, names: list[str], columns: list[list[str]]) -> Sheet:
    if not columns or not any(map(any, columns)):
        raise _no_rows(path)
    kept = [c for c, name in enumerate(names) if name or any(columns[c])]

    def rank(column: int) -> tuple[int, int]:
        cells, role = [cell for cell in columns[column] if cell], role_of(names[column])
        distinct = len(set(cells)) > len(columns[column]) / 2
        if not cells:
            return 7, column
        if is_row_counter(names[column], cells):
            return 4, column
        if role is Role.SAMPLE_ID and len(set(cells)) > len(columns[column]) / 10:
            return 0 if distinct else 2, column
        if distinct and (role in ID_ROLES or (role is None and column == kept[0])):
            return 1 if role or not names[column] else 3, column
        # A table of visits or treatments repeats its ids.
        is_record_id = column == kept[0] and names[column].lower().endswith("_id")
        if (role is Role.PATIENT_ID or is_record_id) and len(set(cells)) > max(1, len(cells) / 50):
            return 3, column
        return 5 if distinct else 6, column

    best = min(kept, key=rank)
    if rank(best)[0] == 4:  # row numbers are the ids only if nothing else can be
        texts = [c for c in kept if rank(c)[0] == 5 and not any(map(is_number, columns[c]))]
        best = next(
            (c for c in texts if len(set(columns[c])) == len(columns[c]) and not role_of(names[c])),
            best,
        )
    unique = made_unique(names[column] or f"column {column + 1}" for column in kept)
    cells = pd.DataFrame({n: columns[c] for n, c in zip(unique, kept, strict=True)}, dtype=object)
    return Sheet(path, cells, unique[kept.index(best)])
