"""The largest inputs that are read. Beyond them, a file is refused before memory is taken."""

from pathlib import Path

from subtyper.errors import SubtyperError

MAX_VALUES = 2_000_000_000  # stored values: 16 GB as float64
MAX_IDS = 5_000_000  # along either side of a matrix
MAX_LINE_BYTES = 64 << 20
MAX_TEXT_BYTES = 512 << 20  # of a file that is read whole: a sheet, gene sets, an annotation
MAX_WORKBOOK_BYTES = 2 << 30  # unpacked
MAX_CELLS = 50_000_000  # of a sheet or an annotation, whose cells are Python strings


def check_size(path: Path, rows: int, columns: int, values: int | None = None) -> None:
    """Refuse a matrix beyond the limits. `values` is the number stored, if it is sparse."""
    values = rows * columns if values is None else values
    if max(rows, columns) > MAX_IDS or values > MAX_VALUES:
        raise SubtyperError(
            f"{path} is too large: about {rows:,} rows, {columns:,} columns and {values:,} stored "
            f"values, where the limits are {MAX_IDS:,} rows or columns and {MAX_VALUES:,} values. "
            "Save a subset of the samples or genes, or a sparse h5ad file."
        )
