"""Delimited text as rows of cells, whatever its separator and quoting.

Every table is brought to one plain form, a tab between cells and a newline between rows, with
tabs and newlines inside cells masked. Splitting it then needs no knowledge of quotes.
"""

import datetime
import re
import unicodedata
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.text.cells import is_number
from subtyper.io.text.streams import text_blocks
from subtyper.phrases import first_few

INNER_NEWLINE = "\x1e"
INNER_TAB = "\x1f"
COMMENT_MARKS = ("#", "!", "^", "```")

_INNER_SEPARATOR = b"\x1d"
_SEPARATORS = "\t;,| :"  # by preference
_UNMASK = str.maketrans(
    {INNER_NEWLINE: "\n", INNER_TAB: "\t", "\xa0": " ", "\u202f": " ", "\u200b": None}
)
_MASK = str.maketrans({"\n": INNER_NEWLINE, "\t": INNER_TAB, "\r": None})
_UNCLEAN = re.compile(r"[ =\x00-\x08\x0a-\x1f]")
_HEAD_ROWS = 200
_HEAD_CELLS = 50_000


class Row(NamedTuple):
    """A row that is not blank, and the line of the file on which it starts."""

    line: int
    cells: list[str]

    @property
    def span(self) -> int:
        """The number of cells up to the last that is filled."""
        span = len(self.cells)
        while span and not self.cells[span - 1]:
            span -= 1
        return span

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith(COMMENT_MARKS) and first not in ("#N/A", "#NAME?", "#REF!")

    def padded(self, width: int) -> list[str]:
        return self.cells[:width] + [""] * (width - len(self.cells))


@dataclass(frozen=True)
class Grid:
    """A table in the plain form, which can be gone through any number of times."""

    path: Path
    blocks: Callable[[], Iterator[bytes]]
    separator: str = "\t"
    worksheet: str | None = None
    decimal: str | None = None  # if the source itself settles it
    first_line: int = 1  # in the file, if the table is only a part of it
    arrays: Sequence[Any] | None = None  # the columns under the header, if they come with types

    def rows(self) -> Iterator[Row]:
        line = self.first_line
        for block in self.blocks():
            for text in block.decode().removesuffix("\n").split("\n"):
                if text.strip():
                    row = Row(line, clean_cells(text))
                    if row.span:
                        yield row
                line += 1 + (text.count(INNER_NEWLINE) if self.worksheet is None else 0)

    def head(self) -> list[Row]:
        """The comments above the table, and enough of its rows to see how it is laid out."""
        head: list[Row] = []
        rows = cells = all_cells = 0
        for row in self.rows():
            head.append(row)
            all_cells += len(row.cells) + 10
            limits.check_cells(self.path, all_cells)
            limits.check_size(self.path, 1, len(row.cells))
            if not row.is_comment:
                rows, cells = rows + 1, cells + len(row.cells)
            if rows >= _HEAD_ROWS or (rows >= 20 and cells >= _HEAD_CELLS):
                break
        if not head:
            raise SubtyperError(f"{self.path} is empty. Download or save it again.")
        return head

    def place(self, line: int) -> str:
        if self.arrays is not None:
            return f"{self.path}, row {line - 1}"
        if self.worksheet is None:
            return f"{self.path}, line {line}"
        return f"{self.path}, worksheet {self.worksheet!r}, row {line}"

    def ragged(
        self, line: int, cells: int, width: int, others: Sequence[int] = ()
    ) -> SubtyperError:
        cause = (
            "The file may be truncated: download it again. If it is whole, fill the row, with NA "
            "for gaps, or delete it if it is a note."
            if cells < width
            else "Remove the extra cells, name their column, or quote text that holds a separator."
        )
        return SubtyperError(
            f"{self.place(line)}: the row has {cells:,} cells where the table has {width:,} "
            f"columns. {cause}"
            + (f" The same goes for the lines {first_few(others, 10)}." if others else "")
        )

    def ends_in_line_break(self) -> bool:
        return deque(self.blocks(), 1).pop().endswith(b"\n")


def clean(cell: str) -> str:
    """A cell's text, without the differences that the eye cannot see."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", cell.translate(_UNMASK))
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def cell_text(cell: Any) -> str:
    """A typed cell as a table would spell it: the id 7 is `7`, not `7.0`."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else str(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return "" if cell is None else str(cell).translate(_MASK)


def clean_cells(line: str) -> list[str]:
    if line.isascii() and not _UNCLEAN.search(line):
        return line.split("\t")
    return [clean(cell) for cell in line.split("\t")]


def text_grid(
    path: Path,
    encoding: str | None = None,
    warn: Callable[[str], None] | None = None,
    separator: str | None = None,
) -> Grid:
    """The grid of a delimited file."""
    sample = _sample_lines(text_blocks(path, encoding))
    declared = re.fullmatch(rb'"?sep=([\t -~])"?[\t,;]*', sample[0]) if sample else None
    found = declared[1].decode() if declared else separator or _sniff(sample)

    def blocks() -> Iterator[bytes]:
        for number, block in enumerate(_whole_cells(text_blocks(path, encoding, warn))):
            if declared and number == 0:
                block = block.replace(declared[0], b"", 1)
            yield _plain(block, found.encode())

    return Grid(path, blocks, found)


def _sample_lines(blocks: Iterator[bytes]) -> list[bytes]:
    marks = tuple(mark.encode() for mark in COMMENT_MARKS)
    lines: list[bytes] = []
    comments: list[bytes] = []
    for block in islice(blocks, 64):
        for line in block.split(b"\n"):
            if line.lstrip(b'"').startswith(marks):
                comments = [*comments[-3:], line]
            elif line.strip():
                lines.append(line)
        if len(lines) >= 5:
            break
    # The start of a long line shows its separator as well as the whole does.
    return [line[:20_000] for line in (lines or comments)[:50]]


def _sniff(lines: list[bytes]) -> str:
    """The separator that is on most lines, gives them one width, and leaves numbers whole."""
    best, best_score = "\t", 0.0
    text = b"\n".join(lines)
    for separator in _SEPARATORS:
        if separator.encode() not in text:
            continue
        rows = [
            row.split("\t")
            for row in _plain(text, separator.encode()).decode(errors="ignore").split("\n")
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        present = widths.total() / len(rows)
        if separator == "\t" and present > 0.5:
            return separator
        if present < 0.3:
            continue
        last = [cell.strip() for row in rows[-3:] for cell in row[:50]]
        numbers = sum(map(is_number, last)) / len(last)
        score = present + max(widths.values()) / len(rows) + numbers
        if separator in " :":  # common inside cells, so the others get the benefit of the doubt
            score -= 0.5
        if score > best_score:
            best, best_score = separator, score
    return best


def _whole_cells(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Move a block's last lines to the next, if a quoted cell may run on from them."""
    held = b""
    for block in blocks:
        block, held = held + block, b""
        if b'"' in block and block.count(b'"') % 2:
            start = block.rfind(b"\n", 0, block.rfind(b'"')) + 1
            while start and len(block) - start < 50_000 and block.count(b'"', start) % 2 == 0:
                start = block.rfind(b"\n", 0, start - 1) + 1
            if start and len(block) - start < 50_000:
                block, held = block[:start], block[start:]
        yield block
    if held:
        yield held


def _plain(block: bytes, separator: bytes) -> bytes:
    if separator == b"\t" and b'"' not in block:
        return block
    if b'"' in block:
        block = _unquoted(block, separator)
    if separator == b"\t":
        return block.replace(_INNER_SEPARATOR, INNER_TAB.encode())
    if separator == b" ":
        block = re.sub(rb"[ \t]{2,}|\t", b" ", block)
        block = block.replace(b" \n", b"\n").replace(b"\n ", b"\n").strip(b" ")
    table = bytearray(range(256))
    table[ord("\t")] = ord(INNER_TAB)
    table[ord(_INNER_SEPARATOR)] = table[ord(separator)]
    table[ord(separator)] = ord("\t")
    return block.translate(table)


def _unquoted(block: bytes, separator: bytes) -> bytes:
    """Take the quotes off quoted cells. Any other quote, as in 5" or 3', is text."""
    edge = re.escape(separator) + rb"\n"
    end = rb"(?= *(?:[" + edge + rb"]|\Z))"
    inside = rb'((?:[^"\\]++|""|\\"(?!' + end + rb')(?!"[^"])|\\)*+)'
    quoted = re.compile(rb'"(?<![^ ' + edge + rb']")' + inside + rb'"' + end)

    def unquote(found: re.Match[bytes]) -> bytes:
        text, start = found[1], found.start()
        if separator != b" " and block[start - 1 : start] == b" ":
            before = block[max(start - 100, 0) : start].rstrip(b" ")
            if before[-1:] not in (separator, b"\n", b""):
                return found[0]
        if b"\n" in text:
            if _spans_whole_rows(block, found, separator):
                return found[0]
            text = text.replace(b"\n", INNER_NEWLINE.encode())
        if b'"' in text:
            text = text.replace(b'""', b'"') if b'""' in text else text.replace(b'\\"', b'"')
        if not text and separator == b" ":
            return _INNER_SEPARATOR  # an empty cell would vanish among the spaces
        return text.replace(separator, _INNER_SEPARATOR)

    return quoted.sub(unquote, block)


def _spans_whole_rows(block: bytes, found: re.Match[bytes], separator: bytes) -> bool:
    """Whether two unpaired quotes would swallow the rows between them."""
    start = block.rfind(b"\n", 0, found.start()) + 1
    previous = block.rfind(b"\n", 0, max(start - 1, 0)) + 1
    end = block.find(b"\n", found.end())
    lines = block[previous : end if end >= 0 else None].split(b"\n")
    counts = {line.count(separator) for line in lines[1:] if line}
    return len(counts) == 1 and separator in found[1] and lines[0].count(separator) <= max(counts)
