"""Many cells to floats at once. Arrow takes the plain ones, and only the odd ones see Python."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from subtyper.io.cells import decimal_mark, is_infinity, is_number, to_number
from subtyper.io.grid import clean
from subtyper.io.names import quoted

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_EVIDENCE = 2000  # cells that vote on the decimal mark

INFINITY_MEND = "Replace it with NA or, if it is the log of zero, give the unlogged values."


class BadCell(Exception):
    """A cell that is no finite number. The caller knows its place in the file."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position


class NumberReader:
    """Reads a table's values batch by batch, under the decimal mark that they first show."""

    def __init__(self, mark: str | None = None, separator: str = "\t") -> None:
        self.mark = mark
        self._separator = separator

    def __call__(self, cells: pa.StringArray) -> np.ndarray:
        text = _bytes_of(cells)
        if b" " in text:
            cells = pc.ascii_trim_whitespace(cells)
        if self.mark is None and (b"." in text or b"," in text):
            self.mark = self._find_mark(cells)

        digits, plain = cells, _ends_in_digit(cells)
        if self.mark == ",":
            plain &= ~_mask(pc.match_substring(cells, "."))
            digits = pc.replace_substring(cells, ",", ".")
        values = np.empty(len(cells))
        try:
            _cast(digits, plain, values)
        except pa.ArrowInvalid:
            plain &= _mask(pc.match_substring_regex(digits, _PLAIN))
            _cast(digits, plain, values)
        if not plain.all():
            self._read_odd(cells, ~plain, values)
        if np.isinf(values).any():
            raise self._bad(cells, int(np.isinf(values).argmax()))
        return values

    def _read_odd(self, cells: pa.StringArray, odd: np.ndarray, values: np.ndarray) -> None:
        coded = cells.filter(odd).dictionary_encode()
        known = [to_number(clean(cell), self.mark or ".") for cell in coded.dictionary.to_pylist()]
        # Text stands as infinity, so that the first bad cell of either kind is the one reported.
        numbers = np.array([np.inf if number is None else number for number in known])
        values[odd] = numbers[coded.indices.to_numpy()]

    def _find_mark(self, cells: pa.StringArray) -> str | None:
        marked = np.flatnonzero(_mask(pc.match_substring_regex(cells, r"^[^a-df-zA-DF-Z]*[.,]\d")))
        spread = marked[:: len(marked) // _EVIDENCE + 1]
        sample = [clean(cell) for cell in cells.take(spread).to_pylist()]
        mark = decimal_mark(sample)
        if mark or not sample:
            return mark
        if any(to_number(cell, ".") is None or to_number(cell, ",") is None for cell in sample):
            return "."  # a tie between the marks: the first comma is reported as a bad cell
        # Every cell is like 1.234 or 1,234. Counts with thousands points stand among small integers.
        integers = _mask(pc.match_substring_regex(cells, r"^[1-9]\d{0,2}$")).sum()
        like_counts = min(integers, len(marked)) >= (1 if self._separator == ";" else 20)
        if like_counts or any("," in cell for cell in sample):
            raise BadCell(
                int(marked[0]),
                f"{quoted(sample[0])} is ambiguous: its mark may start the decimals or group the "
                "thousands. Set `read.decimal` to point or comma.",
            )
        return "."

    def _bad(self, cells: pa.StringArray, position: int) -> BadCell:
        cell = clean(cells[position].as_py())
        if is_infinity(cell) or to_number(cell, self.mark or ".") is not None:
            problem = f"is infinite. {INFINITY_MEND}"
        elif is_number(cell):
            problem = (
                f"is not a number with a decimal {'comma' if self.mark == ',' else 'point'}. "
                "Write all numbers one way, or set `read.decimal`."
            )
        else:
            problem = (
                "is not a number. Correct it or write NA; if the column holds no expression, "
                "list it in `read.annotation_columns`."
            )
        return BadCell(position, f"{quoted(cell)} {problem}")


def _mask(flags: pa.BooleanArray) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def _bytes_of(cells: pa.StringArray) -> bytes:
    data = cells.buffers()[2]
    return b"" if data is None else data.to_pybytes()


def _ends_in_digit(cells: pa.StringArray) -> np.ndarray:
    """A far cheaper test than a pattern, and no spelling of a gap or of infinity passes it."""
    _, offsets, data = cells.buffers()
    if data is None or not data.size:
        return np.zeros(len(cells), dtype=bool)
    ends = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    last = np.frombuffer(data, np.uint8)[ends[1:] - 1]
    return (last >= ord("0")) & (last <= ord("9")) & (ends[1:] > ends[:-1])


def _cast(cells: pa.StringArray, plain: np.ndarray, values: np.ndarray) -> None:
    if plain.all():
        values[:] = cells.cast(pa.float64()).to_numpy()
    else:
        values[plain] = cells.filter(plain).cast(pa.float64()).to_numpy()
