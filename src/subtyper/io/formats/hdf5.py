"""HDF5 files: h5ad of any age, and Cell Ranger's matrices. Only the chosen matrix is loaded."""

import warnings
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.formats.tenx import genes_only
from subtyper.io.matrix import GENES_IN_ROWS, SAMPLES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.streams import binary_source
from subtyper.io.writers import SLASH


def read_file(path: Path, reading: Reading) -> Matrix | None:
    with binary_source(path) as source, h5py.File(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # anndata's, about old layouts that it reads all the same
        if "obs" in file and "var" in file:
            return _h5ad(path, file, reading)
        groups = [g for g in file.values() if isinstance(g, h5py.Group) and "barcodes" in g]
        if len(groups) == 1:
            return _cell_ranger(path, groups[0], reading)
    return None


def read_obs(path: Path) -> pd.DataFrame:
    """The sample annotations of an h5ad file."""
    with binary_source(path) as source, h5py.File(source) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if "obs" not in file:
            raise SubtyperError(f"{path} is not an h5ad file. Save the sample sheet as TSV.")
        return _frame(file, "obs")


def _h5ad(path: Path, file: h5py.File, reading: Reading) -> Matrix:
    places = {name: f"layers/{name}" for name in file.get("layers", [])}
    raw = next((name for name in ("raw/X", "raw.X") if name in file), None)
    if raw:
        places.setdefault("raw", raw)
    if "X" in file and file["X"].attrs.get("encoding-type") != "null":
        places["X"] = "X"
    if not places:
        raise SubtyperError(f"{path} holds no matrix. Save it again, with its values in `X`.")
    layer = reading.choose_layer(path, list(places), "X")

    stored = file[places[layer]]
    if isinstance(stored, h5py.Dataset):
        limits.check_size(path, *stored.shape)
        values = stored[()]
    else:
        shape = stored.attrs.get("shape", stored.attrs.get("h5sparse_shape"))
        layout = str(stored.attrs.get("encoding-type", stored.attrs.get("h5sparse_format")))
        values = _sparse(path, stored, shape, sparse.csc_matrix if "csc" in layout else None)
    var = places[layer][:-1] + "var" if places[layer] == raw else "var"
    obs, genes = _frame(file, "obs"), _frame(file, var)
    return Matrix(values, obs, genes, "h5ad", SAMPLES_IN_ROWS, only_values=True)


def _sparse(path: Path, group: h5py.Group, shape: Any, kind: Any = None) -> Any:
    rows, columns = map(int, shape)
    limits.check_size(path, rows, columns, max(group[part].size for part in ("data", "indices")))
    parts = tuple(group[part][()] for part in ("data", "indices", "indptr"))
    values = (kind or sparse.csr_matrix)(parts, shape=(rows, columns))
    values.check_format()  # an index out of range would crash compiled code later
    return values


def _frame(file: h5py.File, name: str) -> pd.DataFrame:
    stored = file[name]
    if isinstance(stored, h5py.Dataset):  # before anndata 0.7: records, with levels kept in uns
        frame = pd.DataFrame({field: _decoded(stored[field]) for field in stored.dtype.names})
        frame = frame.set_index(frame.columns[0])
        for column in frame:
            if f"uns/{column}_categories" in file and frame[column].dtype.kind == "i":
                levels = _decoded(np.atleast_1d(file[f"uns/{column}_categories"][()]))
                if frame[column].max() < len(levels):
                    frame[column] = pd.Categorical.from_codes(frame[column], levels)
    else:
        frame = ad.io.read_elem(stored)
    frame = frame.rename(columns=lambda column: str(column).replace(SLASH, "/"))
    return frame.set_axis(annotations(frame.index).index)


def _decoded(cells: np.ndarray) -> Any:
    if cells.dtype.kind not in "SO":
        return cells
    return [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]


def _cell_ranger(path: Path, group: h5py.Group, reading: Reading) -> Matrix:
    values = _sparse(path, group, group["shape"][()], sparse.csc_matrix)
    if "features" in group:
        fields = {"id": "features/id", "symbol": "features/name", "type": "features/feature_type"}
    else:
        fields = {"id": "genes", "symbol": "gene_names"}
    facts = {name: _decoded(group[place][()]) for name, place in fields.items()}
    genes = annotations(facts.pop("id"), facts)
    cells = annotations(_decoded(group["barcodes"][()]))
    return genes_only(Matrix(values, genes, cells, "10x HDF5", GENES_IN_ROWS), reading)
