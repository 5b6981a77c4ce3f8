"""What the formats in HDF5 files share: h5ad, loom and Cell Ranger's matrices."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.text.streams import binary_source


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    with binary_source(path) as source, h5py.File(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata's, about old layouts that it reads all the same
        try:
            yield file
        except OSError as error:
            if "plugin" not in str(error) and "not registered" not in str(error):
                raise
            raise SubtyperError(
                f"{path} is compressed with a filter that HDF5 itself lacks, such as zstd or "
                "blosc. Save it again with gzip compression, or none."
            ) from error


def sparse_matrix(path: Path, group: h5py.Group, shape: Any, kind: Any = None) -> Any:
    rows, columns = map(int, shape)
    limits.check_size(path, rows, columns, max(group[part].size for part in ("data", "indices")))
    parts = tuple(group[part][()] for part in ("data", "indices", "indptr"))
    values = (kind or sparse.csr_matrix)(parts, shape=(rows, columns))
    values.check_format()  # an index out of range would crash compiled code later
    return values


def decoded(cells: np.ndarray) -> np.ndarray:
    if cells.dtype.kind not in "SO":
        return cells
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    return np.array(texts, dtype=object)
