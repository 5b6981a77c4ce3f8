"""Where the header, the ids and the values of a table are, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from subtyper.config.sections.read import ReadSettings
from subtyper.errors import SubtyperError
from subtyper.io.detect.names import ID_ROLES, SUMMARY, Role, are_statistics, listed, role_of, shape
from subtyper.io.text.cells import is_gap, is_number, is_text
from subtyper.io.text.grid import Grid, Row

# Columns that accompany each sample: detection calls, p-values and confidence bounds.
_COMPANION = re.compile(
    r"(^|[\W_])(abs[\W_]?)?call([\W_]\d+)?$|detection([\W_]?p[\W_]*val(ue)?)?([\W_]*\d+)?$|"
    r"(^|[\W_])(bead_stderr|avg_nbeads|narrays|array_stdev)($|[\W_])|^detection[\W_]?p|"
    r"_conf_(lo|hi)$",
    re.IGNORECASE,
)
# limma and edgeR name these as a sample might be named, so the column before must vouch for them.
_TEST_STATISTIC = re.compile(r"AveExpr [tF]|adj\.P\.Val B|logCPM (F|LR)")
_ID_WORD = re.compile(r"gene|probe|sample|symbol|name|patient|(^|[\W_])id|id$", re.IGNORECASE)
_OF_SAMPLES = (Role.SAMPLE_ID, Role.PATIENT_ID)
_MAY_NAME_A_SAMPLE = (Role.PATIENT_ID, Role.SAMPLE_FACT, Role.ID)
_INTEGER = re.compile(r"\d+(\.0+)?")


@dataclass
class Layout:
    """How to read the body of a table. Columns are counted from 0."""

    names: list[str]  # of every column
    first_line: int
    id_column: int | None
    value_columns: list[int]
    format: str = "table"
    has_header: bool = True
    genes_in_rows: bool = False  # as opposed to not known
    named_by_file: bool = False
    column_facts: dict[str, list[str]] = field(default_factory=dict)  # rows about the columns
    declared_rows: int | None = None
    end_marker: str | None = None
    last_line: int | None = None  # if other things follow the table
    annotation_gap: str | None = None
    ignored: frozenset[int] = frozenset()  # other measures, which are no annotations
    is_long: bool = False

    @property
    def other_columns(self) -> list[int]:
        used = {self.id_column, *self.value_columns, *self.ignored}
        return [column for column in range(len(self.names)) if column not in used]


def usual_length(rows: Sequence[Row]) -> int:
    """The commonest number of cells in a row, and the earliest among equals."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def full_rows(rows: list[Row]) -> list[Row]:
    """The rows from the first that is more than a title, a date or an author."""
    spans = sorted(row.span for row in rows[len(rows) // 2 :])
    width = spans[len(spans) // 2]
    for number, (above, row) in enumerate(pairwise(rows[:20]), 1):
        parted = above.line < row.line - 1 or above.span < row.span
        is_header = parted and row.span >= width and role_of(row.cells[0]) in ID_ROLES[:3]
        if is_header and all(other.span <= 2 for other in rows[:number]):
            return rows[number:]
    for number, row in enumerate(rows):
        filled = sum(map(bool, row.cells))
        lacks_corner = filled == width - 1 and (not row.cells[0] or len(row.cells) < width)
        lacks_corners = filled > 1 and row.span == width and all(row.cells[width - filled : width])
        if filled > width / 2 or lacks_corner or lacks_corners:
            return rows[number:]
    return rows


def aligned_names(header: Row, body: Sequence[Row]) -> list[str]:
    """A name for each column. R leaves the corner out, and so writes a header one cell short."""
    length = usual_length(body)
    span = max(row.span for row in body if len(row.cells) == length)
    names = header.cells[: header.span]
    is_series = len(names) > 1 and names[0] != names[1] and shape(names[0]) == shape(names[1])
    if is_series and 10 * sum(row.span == header.span + 1 for row in body) > len(body):
        return ["", *names]  # though most rows may omit their trailing empty cells
    if header.span == span - 1 and names[0]:
        # A spreadsheet that saved such a table again has put a blank cell at the end.
        resaved = len(names) > 1 and shape(names[0]) == shape(names[1])
        if len(header.cells) < length or resaved:
            return ["", *names]
    return header.padded(max(header.span, min(span, len(header.cells))))


def find_layout(grid: Grid, head: list[Row], settings: ReadSettings) -> Layout:
    """The layout of a table that no format describes."""
    if grid.arrays is not None:
        if len(head) < 2:
            raise no_values(grid)
        return classify(grid, head[0].cells, head[1:], 2, settings)
    rows = [row for row in head if not row.is_comment]
    if len(rows) < 2:  # the ids themselves may start with #
        rows = [row for row in head if not row.is_comment or any(map(is_number, row.cells[1:]))]
    table = full_rows(rows) if rows else []
    if table and grid.separator != " ":  # rows may omit their trailing empty cells
        width = table[0].span
        table = [Row(row.line, row.padded(max(width, len(row.cells)))) for row in table]
    numeric = _numeric_columns(table[len(table) // 2 :]) if table else []
    numeric = numeric or (_numeric_columns(table[1:]) if len(table) > 1 else [])
    top = next((n for n, row in enumerate(table) if _holds_values(row, numeric)), None)
    if top is None:
        raise no_values(grid)
    headers, body = table[:top], table[top:]
    above = [row for row in head if row.line < body[0].line]

    if not headers and settings.header is not False:
        last = above[-1] if above else Row(0, [""])
        if last.is_comment and last.span == body[0].span and not _is_values(last, body[0]):
            headers = [Row(last.line, [last.cells[0].lstrip("# "), *last.cells[1:]])]
        elif settings.header or _is_numeric_header(body[0], body[1:], numeric):
            headers, body = body[:1], body[1:]
        elif last.span > 1 and not last.is_comment:
            raise grid.ragged(last.line, last.span, body[0].span)
    if not headers:
        length = usual_length(body)
        names = [""] * max(row.span for row in body if len(row.cells) == length)
        first = next((row for row in above if row.is_comment and _is_values(row, body[0])), body[0])
        return classify(grid, names, body, first.line, settings, has_header=False)
    while body and _is_about_columns(body[0], numeric):
        headers, body = [*headers, body[0]], body[1:]
    if not body:
        raise no_values(grid)

    header = max(headers, key=lambda row: _header_rank(row, numeric))
    names = aligned_names(header, body)
    if len(names) > header.span and not names[0] and role_of(header.cells[0]) in ID_ROLES[:3]:
        raise grid.ragged(body[0].line, body[0].span, header.span)
    layout = classify(grid, names, body, headers[-1].line + 1, settings)
    for row in headers:
        cells = row.padded(len(names))
        if row.line > header.line and row.span > len(names):
            raise grid.ragged(row.line, row.span, len(names))
        if header.line > row.line and len(names) > usual_length(body) == row.span:
            raise grid.ragged(header.line, header.span, row.span)
        if row is not header and any(cells[column] for column in layout.value_columns):
            layout.column_facts[cells[0] or f"line {row.line}"] = cells
    return layout


def _is_values(comment: Row, values: Row) -> bool:
    """Whether a row that starts with # is a row of values, such as that of a gene `#N`."""
    named = role_of(comment.cells[0]) or comment.cells[0] == "#"
    return not named and comment.span == values.span and is_number(comment.cells[comment.span - 1])


def no_values(grid: Grid) -> SubtyperError:
    where = f"{grid.path}" + (f", worksheet {grid.worksheet!r}," if grid.worksheet else "")
    return SubtyperError(
        f"{where} holds no table of numbers. Give a table with a header, a column of gene ids and "
        "a column of values for each sample; a sample sheet goes in `samples`."
    )


def _numeric_columns(rows: Sequence[Row]) -> list[int]:
    """A sample of the columns that hold numbers, past the first, which may hold ids."""
    width = usual_length(rows)
    columns = range(1 if width > 1 else 0, width, width // 200 + 1)
    cells = [row.padded(width) for row in rows]
    return [c for c in columns if _number_share([row[c] for row in cells]) >= 0.5]


def _number_share(cells: Sequence[str]) -> float:
    """The share of numbers among the cells that are no gaps; -1 if all are gaps."""
    filled = [cell for cell in cells if not is_gap(cell)]
    return sum(map(is_number, filled)) / len(filled) if filled else -1


def _picked(row: Row, columns: Sequence[int]) -> list[str]:
    return [row.cells[column] for column in columns if column < len(row.cells)]


def _holds_values(row: Row, numeric: Sequence[int]) -> bool:
    cells = _picked(row, numeric)
    return bool(cells) and (any(map(is_number, cells)) or not any(map(is_text, cells)))


def _is_numeric_header(row: Row, below: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether a first row with numbers in it holds ids, such as patients 101, 102, 103."""
    corner, cells = row.cells[0], _picked(row, numeric)
    if not corner or role_of(corner) or any(map(is_text, cells)):
        return True
    if not below or SUMMARY.fullmatch(corner):
        return False
    if len(row.cells) == usual_length(below) - 1:
        return True
    if any(shape(corner) == shape(other.cells[0]) for other in below) and not corner.isdigit():
        return False
    if _ID_WORD.search(corner) and not corner.isupper():
        return True
    if len(cells) < 2 or len(set(cells)) < len(cells) or not all(map(str.isdecimal, cells)):
        return False
    values = [cell for other in below for cell in _picked(other, numeric) if not is_gap(cell)]
    if not all(map(str.isdecimal, values)):
        return True
    return len(cells) > 2 and all(float(b) - float(a) == 1 for a, b in pairwise(cells))


def _is_about_columns(row: Row, numeric: Sequence[int]) -> bool:
    """Whether a row under the header gives weights, classes or ages in place of a gene."""
    # A name of ids starts a header of numbered samples, or is pandas' name of the index.
    if role_of(row.cells[0]) in (*ID_ROLES, Role.SAMPLE_FACT, Role.GENE_FACT):
        return True
    if not row.cells[0] and not any(map(is_number, row.cells)):
        return True  # units
    return bool(_picked(row, numeric)) and not _holds_values(row, numeric)


def _header_rank(row: Row, numeric: Sequence[int]) -> tuple[bool, int, bool]:
    """Among several header rows, the ids are those that tell the columns apart."""
    role = role_of(row.cells[0])
    distinct = {
        cell for cell in row.cells[max(min(numeric[0], row.span - len(numeric)), 0) :] if cell
    }
    return role not in (Role.SAMPLE_FACT, Role.GENE_FACT), len(distinct), role in ID_ROLES


def classify(
    grid: Grid,
    names: list[str],
    body: Sequence[Row],
    first_line: int,
    settings: ReadSettings,
    has_header: bool = True,
) -> Layout:
    """Tell the column of ids and the columns of values from the annotations."""
    unknown = [name for name in settings.annotation_columns if name not in names]
    if unknown:
        raise SubtyperError(
            f"{grid.path} has no column {listed(unknown)}. Correct `read.annotation_columns`; "
            f"the columns are {listed(names, 8)}."
        )
    width = len(names)
    genes = [row for row in body if not SUMMARY.fullmatch(row.cells[0])] or body
    columns = list(zip(*(row.padded(width) for row in genes), strict=True))
    roles = [role_of(name) for name in names]
    for column, pair in enumerate(pairwise(names), 1):
        if _TEST_STATISTIC.fullmatch(" ".join(pair)):
            roles[column] = Role.STATISTIC
    shares = [_quick_number_share(cells) for cells in columns]
    first = next((c for c in range(width) if names[c] or any(columns[c])), 0)

    def is_declared(column: int) -> bool:
        name = names[column]
        return name in settings.annotation_columns or bool(
            SUMMARY.fullmatch(name) or _COMPANION.search(name)
        )

    def may_hold_values(column: int) -> bool:
        if shares[column] < 0:
            return bool(names[column])
        return shares[column] > 0

    values = [c for c in range(first, width) if may_hold_values(c) and not is_declared(c)]
    if values[:1] == [first] and not _first_holds_values(names[first:], columns[first]):
        del values[0]
    # Mostly text, with a few numbers in it, is an annotation at the edge and a fault inside.
    while values and 0 < shares[values[0]] < 0.5 and len(genes) > 3:
        del values[0]
    numeric = [names[c] for c in values if shares[c] > 0]
    if Role.SAMPLE_ID not in roles and not settings.measure and are_statistics(numeric):
        raise SubtyperError(
            f"{grid.path} is a table of statistics ({listed(numeric, 6)}), such as the results of "
            "DESeq2 or limma, and holds no samples. Give the matrix that was tested, with a value "
            "for each gene in each sample."
        )
    unnamed = [c for c in values if not roles[c]]
    values = unnamed or [c for c in values if roles[c] is Role.SAMPLE_ID]
    # A new patient's file may call its one column of values anything, such as `patient`.
    if not values and width - first == 2 and shares[-1] > 0 and roles[-1] in _MAY_NAME_A_SAMPLE:
        values = [width - 1] * (not is_declared(width - 1) and roles[first] not in _OF_SAMPLES)
    if not values:
        raise no_values(grid)
    values = _without_blank_annotations(values, shares)
    chosen = set(values)
    others = [c for c in range(first, width) if c not in chosen and any(columns[c])]
    # A data frame keeps the numbers of its rows when they are sorted or filtered.
    if grid.arrays is not None and not names[0] and all(map(str.isdecimal, columns[0])):
        columns[0] = tuple(map(str, range(len(genes))))
    id_column = _id_column(others, names, roles, columns, shares)
    return Layout(names, first_line, id_column, values, has_header=has_header)


def _without_blank_annotations(values: list[int], shares: list[float]) -> list[int]:
    """A blank column is a sample if it adjoins the numbers, and else a sparse annotation."""
    filled = [column for column in values if shares[column] > 0] or values
    first, last, chosen = filled[0], filled[-1], set(values)
    while first - 1 in chosen:
        first -= 1
    while last + 1 in chosen:
        last += 1
    return [column for column in values if first <= column <= last]


def _quick_number_share(cells: Sequence[str]) -> float:
    return 1.0 if all(map(is_number, [*cells[:4], *cells[-2:]])) else _number_share(cells)


def _first_holds_values(names: list[str], cells: Sequence[str]) -> bool:
    """Whether a first column with numbers in it is a sample, in a table without row ids."""
    name = names[0]
    if role_of(name) or (not name and any(names)) or _number_share(cells) < 1:
        return False
    if len(names) > 1 and name and shape(name) == shape(names[1]):
        return True
    if _ID_WORD.search(name):
        return False
    whole = all(_INTEGER.fullmatch(cell) for cell in cells if not is_gap(cell))
    return not whole or len(set(cells)) < 0.7 * len(cells)


def is_row_counter(name: str, cells: Sequence[str]) -> bool:
    """Whether a column is the row numbers that R and pandas write unasked."""
    if name.lower() not in ("", "x", "#", "index", "unnamed: 0", "...1", "no", "no.", "row"):
        return False
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    return all(int(a) < int(b) for a, b in pairwise(cells))


def _id_column(
    others: list[int],
    names: list[str],
    roles: list[Role | None],
    columns: Sequence[Sequence[str]],
    shares: list[float],
) -> int | None:
    def rank(column: int) -> tuple[int, int]:
        cells, role = columns[column], roles[column]
        distinct = len(set(cells)) > len(cells) / 2
        if is_row_counter(names[column], cells):
            return 2, column
        if role in ID_ROLES or (role is None and column == 0):
            return 0 if role or distinct else 1, column
        if role is None and distinct and (shares[column] < 0.5 or column == others[0]):
            return 1, column
        return (3 if role is Role.DESCRIPTION or (distinct and shares[column] == 0) else 4), column

    best = min(others, key=rank, default=None)
    return None if best is None or rank(best)[0] == 4 else best
