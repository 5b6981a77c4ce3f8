"""The formats of expression files, a module for each family.

To add one, write its module and list it in `FORMATS`. A module for tables has
`read_grid(grid, head, reading)`, and any other has `read_file(path, reading)`. Either returns a
`Matrix`, or None for a file that is not its own. A format that can serve as a sample sheet
also has `read_samples(path, reading)`.
"""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from subtyper.errors import SubtyperError
from subtyper.io.inventory import is_mtx
from subtyper.io.text.grid import Grid, text_grid
from subtyper.io.text.streams import container

if TYPE_CHECKING:
    import pandas as pd

    from subtyper.io.matrix import Matrix, Reading

# Each module, with the containers that it is offered, in this order. A `table` is delimited text,
# a worksheet or a data frame. Modules load on first use, since some import slowly.
FORMATS = {
    "r_objects": ["r"],
    "h5ad": ["hdf5"],
    "loom": ["hdf5"],
    "tenx": ["hdf5", "mtx"],
    "soft": ["soft"],
    "archives": ["archive"],
    "columnar": ["parquet", "feather"],
    "workbooks": ["workbook"],
    "genepattern": ["table"],
    "geo": ["table"],
    "mage_tab": ["table"],
    "olink": ["table"],
    "proteomics": ["table"],
    "nanostring": ["table"],
    "quantifiers": ["table"],
    "plain": ["table"],
}


def read_file(path: Path, reading: Reading) -> Matrix:
    """The matrix in a file, by what it holds and not by its name."""
    kind = "mtx" if is_mtx(path) and container(path) == "text" else container(path)
    if kind == "text":
        return read_grid(text_grid(path, reading.settings.encoding, reading.warn), reading)
    return _first_reading(path, kind, "read_file", path, reading)


def read_grid(grid: Grid, reading: Reading, name: str = "table") -> Matrix:
    """The matrix in a table. `name` is that of its format, unless the table has a known one."""
    matrix = _first_reading(grid.path, "table", "read_grid", grid, grid.head(), reading)
    return replace(matrix, format=name) if matrix.format == "table" else matrix


def stored_sheets(path: Path, reading: Reading) -> list[pd.DataFrame]:
    """The tables of samples in a file that is no table itself, such as an R object or h5ad."""
    kind = container(path)
    modules = (import_module(f"{__name__}.{n}") for n, kinds in FORMATS.items() if kind in kinds)
    readers = (module.read_samples for module in modules if hasattr(module, "read_samples"))
    return [frame for reader in readers for frame in reader(path, reading)]


def _first_reading(path: Path, kind: str, function: str, *arguments: Any) -> Matrix:
    for name, kinds in FORMATS.items():
        if kind in kinds:
            matrix = getattr(import_module(f"{__name__}.{name}"), function)(*arguments)
            if matrix is not None:
                return matrix
    raise SubtyperError(
        f"{path} is an HDF5 file, but not h5ad, loom or a Cell Ranger matrix of one genome. "
        "Convert it to h5ad, or save the table as TSV."
    )
