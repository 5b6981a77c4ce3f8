"""Memory for a table whose number of rows is known only at its end."""

import numpy as np

from subtyper.io import limits
from subtyper.io.detect.layout import Layout
from subtyper.io.inventory import estimated_rows
from subtyper.io.text.grid import Grid, Row

_SMALL_FILE = 2 << 20  # bytes
_SMALL_TABLE = 5_000_000  # values
_LARGEST_IN_FLOAT32 = 2**24  # beyond it, whole numbers would change


class GrowingMatrix:
    """The rows of a table as they are read. A table beyond the limits is refused early.

    The rows are estimated from the size of the file. Only near a limit are they counted, which
    takes a further pass over the file but no memory.
    """

    def __init__(self, grid: Grid, head: list[Row], layout: Layout, compact: bool) -> None:
        self._grid, self._layout, self._width = grid, layout, len(layout.value_columns)
        self._is_whole_file = grid.worksheet is None and grid.first_line == 1
        self._rows, self._is_counted = 0, False
        expected = 0
        if self._is_whole_file and grid.path.stat().st_size > _SMALL_FILE:
            expected = self._checked(estimated_rows(grid, head) * 6 // 5, margin=3)
        is_compact = compact and expected * self._width > _SMALL_TABLE and not layout.is_long
        # Memory that is never written to costs nothing, and one large piece is the fastest to fill.
        self._values = np.empty((expected, self._width), np.float32 if is_compact else np.float64)

    def append(self, rows: np.ndarray) -> None:
        start, self._rows = self._rows, self._rows + len(rows)
        if self._values.dtype == np.float32 and (np.abs(rows) > _LARGEST_IN_FLOAT32).any():
            narrow, self._values = self._values, np.empty(self._values.shape)
            self._values[:start] = narrow[:start]
        if self._rows > len(self._values):
            self._checked(self._rows, margin=8)
            self._resize()
        self._values[start : self._rows] = rows

    def finished(self) -> np.ndarray:
        self._resize()
        return self._values

    def _resize(self) -> None:
        # In place, which spares the second copy that joining the batches would take.
        self._values.resize((self._rows, self._width), refcheck=False)

    def _checked(self, rows: int, margin: int) -> int:
        """`rows`, or the counted rows if `margin` times as many would be too many."""
        if not self._is_whole_file:
            check_size(self._grid, self._layout, rows)
        elif not self._is_counted and not self._fits(margin * rows):
            self._is_counted, counted = True, 1 - self._layout.first_line
            for block in self._grid.blocks():
                counted += block.count(b"\n") + (not block.endswith(b"\n"))
                if not self._fits(counted // 10):  # a packed file can be all but endless
                    break
            check_size(self._grid, self._layout, counted)
            return max(counted, 0)
        return rows

    def _fits(self, rows: int) -> bool:
        if self._layout.is_long:
            return rows <= limits.MAX_CELLS
        return not limits.broken_limit(rows, self._width, rows * self._width)


def check_size(grid: Grid, layout: Layout, rows: int) -> None:
    """Refuse a table that would be beyond the limits with so many rows."""
    if layout.is_long:
        limits.check_cells(grid.path, rows)
    else:
        limits.check_size(grid.path, rows, len(layout.value_columns))
