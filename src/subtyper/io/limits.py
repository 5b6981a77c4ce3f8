"""The largest inputs that are read. Beyond them, a file is refused before memory is taken."""

import os
from pathlib import Path

from subtyper.errors import SubtyperError

MAX_VALUES = 2_000_000_000  # stored values: 16 GB as float64
MAX_IDS = 5_000_000  # along either side of a matrix
MAX_LINE_BYTES = 64 << 20
MAX_TEXT_BYTES = 512 << 20  # of a file that is read whole, such as a config
MAX_UNPACKED_BYTES = 2 << 30  # of a workbook, an archive, or a compressed binary file
MAX_CELLS = 50_000_000  # of a worksheet or a sample sheet; and the rows of a long table
MAX_FILES = 200_000  # in a folder or an archive
ID_BYTES = 300  # what an id takes in memory, with the tables that look it up
MAX_FAULTS = 1000  # bad cells or rows, after which no more are sought


def check_size(path: Path, rows: int, columns: int, values: int | None = None) -> None:
    """Refuse a matrix beyond the limits. `values` is the number stored, if it is sparse."""
    values = rows * columns if values is None else values
    if limit := broken_limit(rows, columns, values):
        raise SubtyperError(
            f"{path} is too large: about {rows:,} rows, {columns:,} columns and {values:,} stored "
            f"values, where {limit}. Save a subset of the samples or genes, or a sparse h5ad file."
        )


def broken_limit(rows: int, columns: int, values: int) -> str | None:
    """The limit that a matrix is beyond, in words."""
    if max(rows, columns) > MAX_IDS or values > MAX_VALUES:
        return f"the limits are {MAX_IDS:,} rows or columns and {MAX_VALUES:,} values"
    needed, memory = 8 * values + ID_BYTES * (rows + columns), _memory_bytes()
    if needed > memory:
        return (
            f"it needs {needed / 1e9:.2f} GB of memory, and this process has {memory / 1e9:.2f} GB"
        )
    return None


def check_cells(path: Path, cells: int) -> None:
    """Refuse a worksheet, a sample sheet or a long table beyond the limit."""
    if cells > MAX_CELLS:
        raise SubtyperError(
            f"{path} is too large: the limit is {MAX_CELLS:,} cells for a worksheet or a sample "
            "sheet, and as many rows for a long table. Remove unused rows and columns, or save an "
            "expression table as TSV with a column for each sample."
        )


def object_bytes() -> int:
    """The most that an R file, which is loaded whole, may unpack to."""
    return min(8 * MAX_VALUES, _memory_bytes() // 2)


def _memory_bytes() -> int:
    if not hasattr(os, "sysconf"):
        return 8 * MAX_VALUES
    import resource

    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]  # as `ulimit -v` and some schedulers set
    if cap == resource.RLIM_INFINITY:
        return machine
    sizes = Path("/proc/self/statm")  # Python and its libraries take much of a small cap
    used = int(sizes.read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE") if sizes.exists() else 0
    return min(machine, max(cap - used, 0))
