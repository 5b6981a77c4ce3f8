"""The rows of a table's body, a block at a time: without comments and notes, and of one width."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout
from subtyper.io.text.cells import is_text
from subtyper.io.text.grid import INNER_NEWLINE, Grid, Row, clean, clean_cells
from subtyper.io.text.numbers import Spans

_FOOTER_BYTES = 20_000


@dataclass(frozen=True)
class Batch:
    """Rows of one block of text."""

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
        # A long table repeats its ids, and the repeats share one string.
        coded = self.take(np.array([column])).strings().dictionary_encode()
        distinct = coded.dictionary.to_numpy(zero_copy_only=False)
        if pc.any(pc.match_substring_regex(coded.dictionary, "^[ =]| $|[^ -~]")).as_py():
            distinct = np.array([clean(cell) for cell in distinct], dtype=object)
        return distinct[coded.indices.to_numpy()].tolist()


class Body:
    """The batches of a table, and what going through them showed."""

    def __init__(self, grid: Grid, head: list[Row], layout: Layout) -> None:
        self._grid, self._head, self._layout = grid, head, layout
        self.footer: list[str] = []
        self.short: list[tuple[int, int]] = []  # the line and the cells of rows that end early
        self.ragged: list[tuple[int, int]] = []  # likewise, of rows that cannot be read
        self.last_line = 0
        self.ends_in_line_break = True

    def __iter__(self) -> Iterator[Batch]:
        grid, layout = self._grid, self._layout
        width, next_line = len(layout.names), grid.first_line
        for block in self._blocks():
            self.ends_in_line_break = block.endswith(b"\n") if block else self.ends_in_line_break
            block = b"\n" + block.removesuffix(b"\n") + b"\n"
            edges, breaks = _separators(block)
            lengths = np.diff(breaks)
            offsets = pa.py_buffer(edges[breaks] + 1)
            rows = pa.StringArray.from_buffers(len(lengths), offsets, pa.py_buffer(block))
            heights = np.ones(len(rows), dtype=np.int64)
            if grid.worksheet is None and INNER_NEWLINE.encode() in block:
                heights += pc.count_substring(rows, INNER_NEWLINE).to_numpy()
            lines = next_line + np.cumsum(heights) - heights
            next_line += int(heights.sum())

            wanted = (lines >= layout.first_line) & ~_matches(rows, r"^([\s\x1d\x1f]*$|# |```)")
            ended = np.flatnonzero(wanted & _matches(rows, r"^!\w+_table_end"))
            if layout.last_line is not None:
                wanted &= lines <= layout.last_line
            if len(ended):
                wanted[ended[0] :] = False
            wanted &= ~((lengths < width) & _matches(rows, "^[#!]"))  # a full row is data: #3
            self.last_line = int(lines[wanted].max(initial=self.last_line))
            lacking = np.where(wanted, width - lengths, 0).clip(0)
            # Between spaces an empty cell leaves no trace, so it may have been any of the row's.
            may_pad = grid.separator != " " and lacking.sum() <= limits.MAX_CELLS
            for row in np.flatnonzero(wanted & (lengths != width)):
                found = int(lines[row]), int(lengths[row])
                if lacking[row] and may_pad:
                    self.short.append(found)
                elif (
                    lacking[row]
                    or block[edges[breaks[row] + width] : edges[breaks[row + 1]]].strip()
                ):
                    self.ragged.append(found)
                    wanted[row] = False
            if may_pad and lacking.any():
                ends = np.repeat(edges[breaks[1:]], lacking)
                block = np.insert(np.frombuffer(block, np.uint8), ends, ord("\t")).tobytes()
                edges, breaks = _separators(block)
            if wanted.any():
                windows = np.lib.stride_tricks.sliding_window_view(edges, width + 1)
                yield Batch(block, windows[breaks[:-1][wanted]], lines[wanted])
            if len(ended) or len(self.ragged) > limits.MAX_FAULTS:
                return
        if layout.end_marker:
            raise SubtyperError(
                f"{grid.path} is truncated: it lacks the last line, {layout.end_marker}. "
                "Download it again."
            )

    def _blocks(self) -> Iterator[bytes]:
        held = b""
        for block in self._grid.blocks():
            if held and len(block) > _FOOTER_BYTES:
                yield held
                held = b""
            elif (
                len(held) > 10 * _FOOTER_BYTES and (cut := held.rfind(b"\n", 0, -_FOOTER_BYTES)) > 0
            ):
                yield held[: cut + 1]
                held = held[cut + 1 :]
            held += block
        has_own_end = self._layout.end_marker or self._layout.last_line or self._grid.first_line > 1
        yield held if has_own_end else self._without_footer(held)

    def _without_footer(self, block: bytes) -> bytes:
        """Notes under the table start after a blank line, or with more words than an id has."""
        layout = self._layout
        valued = [row for row in self._head if row.line >= layout.first_line]
        valued = [row for row in valued if not self._lacks_values(row.cells)]
        id_words = max((len(self._label(row.cells).split()) for row in valued), default=1)
        start = end = len(block)
        footer: list[str] = []
        below: list[str] = []
        while end > 0:
            begin = block.rfind(b"\n", 0, end - 1) + 1
            cells = clean_cells(block[begin:end].decode().removesuffix("\n"))
            text = self._label(cells)
            if not self._lacks_values(cells):
                break
            if text and not Row(0, cells).is_comment:
                below.insert(0, text)
            if (
                not text
                or text[0] == "*"
                or text[-1] == ":"
                or len(text.split()) > max(id_words, 1)
            ):
                start, footer = begin, below.copy()
            end = begin
        self.footer = footer
        return block[:start]

    def _label(self, cells: list[str]) -> str:
        """A row's id or, if it has none, its first text."""
        column = self._layout.id_column or 0
        return next(filter(None, [*cells[column : column + 1], *cells]), "")

    def _lacks_values(self, cells: list[str]) -> bool:
        if re.fullmatch(r".*[a-z]{3}:", cells[0]) and Row(0, cells).span <= 2:  # Genes: 500
            return True
        values = [cells[c] for c in self._layout.value_columns if c < len(cells) and cells[c]]
        return all(map(is_text, values))


def _separators(block: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Where the tabs and newlines are, and which of those are newlines."""
    text = np.frombuffer(block, np.uint8)
    edges = np.flatnonzero(text - np.uint8(ord("\t")) < 2).astype(np.int32)
    return edges, np.flatnonzero(text.take(edges) == ord("\n"))


def _matches(rows: pa.StringArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(rows, pattern).to_numpy(zero_copy_only=False)
