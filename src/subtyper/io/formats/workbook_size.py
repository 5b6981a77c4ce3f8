"""How far the cells of a workbook reach, found before any is loaded."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from subtyper.errors import SubtyperError
from subtyper.io import limits

_SURELY_SMALL = 5_000_000  # cells
_EMPTIEST = 100  # cells for each filled one
_ADDRESSED = re.compile(rb'<c r="([A-Z]{1,9})(\d{1,15})"[^>/]*>')
_UNADDRESSED = re.compile(rb'<(?:\w+:c[\s>/]|c(?:[>/]|\s(?!r="[A-Z])))')
_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s>/])([^<>]*)>")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s>/])([^<>]*)>")


def check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """One cell far from the table would have every cell up to it allocated."""
    if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise SubtyperError(
            f"{path} is too large: the limit for a workbook is "
            f"{limits.MAX_UNPACKED_BYTES >> 30} GB unpacked. Save the table as TSV."
        )
    for name in archive.namelist():
        with archive.open(name) as member:
            if name == "content.xml":
                extents = list(_ods_extents(member))
            elif name.endswith(".bin") and "worksheets/" in name and "binaryIndex" not in name:
                extents = [_xlsb_extent(member)]
            else:
                is_sheet = name.endswith(".xml") and not re.search("sharedStrings|calcChain", name)
                extents = [_xlsx_extent(member)] if is_sheet else []
        for rows, columns, filled in extents:
            if rows * columns > max(_SURELY_SMALL, _EMPTIEST * filled):
                raise SubtyperError(
                    f"{path} is too large: a worksheet has {filled:,} filled cells, but reaches to "
                    f"row {rows:,} and column {columns:,}. Delete the stray cells far from the "
                    "table (Ctrl+End goes to the last), or copy the table to a new workbook."
                )
            limits.check_cells(path, rows * columns)


def _whole_tags(member: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while block := member.read(1 << 20):
        block, mark, rest = (rest[-(1 << 20) :] + block).rpartition(b">")
        yield block + mark


def _xlsx_extent(member: IO[bytes]) -> tuple[int, int, int]:
    """The last row and column with a value, and the number of values.

    The sheet's own `dimension` is optional, and may be wrong. So is a cell's address: without it,
    the cell follows the one before.
    """
    rows = columns = filled = row = column = 0
    for block in _whole_tags(member):
        cells = _ADDRESSED.findall(block)
        if cells and not _UNADDRESSED.search(block):
            letters, numbers = map(set, zip(*cells, strict=True))
            row, column = int(cells[-1][1]), _column_number(cells[-1][0])
            rows = max(rows, *map(int, numbers))
            columns, filled = max(columns, *map(_column_number, letters)), filled + len(cells)
            continue
        for tag, attributes in _XLSX_TAG.findall(block):
            address = re.search(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,15})""", attributes)
            if tag == b"row":
                row, column = int(address[2]) if address else row + 1, 0
                continue
            row = int(address[2]) if address else row
            column = _column_number(address[1]) if address else column + 1
            if not attributes.endswith(b"/"):
                rows, columns, filled = max(rows, row), max(columns, column), filled + 1
    return rows, columns, filled


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _ods_extents(member: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    """OpenDocument gives no addresses, but counts how often a row or a cell repeats."""
    rows = columns = filled = row = column = 0
    for block in _whole_tags(member):
        for tag, attributes in _ODS_TAG.findall(block):
            found = re.search(rb"""-repeated=["'](\d{1,15})""", attributes)
            repeats = int(found[1]) if found else 1
            if tag == b"table":
                yield rows, columns, filled
                rows = columns = filled = row = 0
            elif tag == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value-type" in attributes:
                    rows, columns, filled = row, max(columns, column), filled + repeats
    yield rows, columns, filled


def _xlsb_extent(member: IO[bytes]) -> tuple[int, int, int]:
    """A record is a type, a size and its data. Type 0 starts a row; 2 to 11 are filled cells."""

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            byte = int.from_bytes(member.read(1))
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    rows = columns = filled = row = 0
    while True:
        kind, size = number(), number()
        if not kind and not size:
            return rows, columns, filled
        place = int.from_bytes(member.read(size)[:4], "little") + 1
        if kind == 0:
            row = place
        elif 2 <= kind <= 11:
            rows, columns, filled = max(rows, row), max(columns, place), filled + 1
