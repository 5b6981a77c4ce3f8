"""AnnData's files, of any age. Only the chosen matrix is loaded."""

from importlib.metadata import version
from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.formats.hdf5 import decoded, opened, sparse_matrix
from subtyper.io.matrix import SAMPLES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.writers import SLASH

# The encodings that are read here, not by anndata, each with its newest known version.
_OWN = {"anndata": "0.1.0", "array": "0.2.0", "csr_matrix": "0.1.0", "csc_matrix": "0.1.0"}


def read_file(path: Path, reading: Reading) -> Matrix | None:
    with opened(path) as file:
        is_h5ad = "obs" in file and "var" in file and "mod" not in file
        return _h5ad(path, file, reading) if is_h5ad else None


def read_samples(path: Path, reading: Reading) -> list[pd.DataFrame]:
    with opened(path) as file:
        obs = _frame(path, file, "obs") if "obs" in file else None
    return [] if obs is None else [obs.reset_index(names="sample", allow_duplicates=True)]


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
    if newer := [e for e in (file, stored) if (c := _encoding(e)) and c[1] > _OWN.get(c[0], "")]:
        raise _too_new(path, newer)
    if isinstance(stored, h5py.Dataset):
        limits.check_size(path, *stored.shape)
        values = stored[()]
    else:
        shape = stored.attrs.get("shape", stored.attrs.get("h5sparse_shape"))
        layout = str(stored.attrs.get("encoding-type", stored.attrs.get("h5sparse_format")))
        values = sparse_matrix(path, stored, shape, sparse.csc_matrix if "csc" in layout else None)
    var = places[layer][:-1] + "var" if places[layer] == raw else "var"
    obs, genes = _frame(path, file, "obs"), _frame(path, file, var)
    return Matrix(values, obs, genes, "h5ad", SAMPLES_IN_ROWS, only_values=True)


def _frame(path: Path, file: h5py.File, name: str) -> pd.DataFrame:
    stored = file[name]
    if isinstance(stored, h5py.Dataset):  # before anndata 0.7: records, with levels kept in uns
        frame = pd.DataFrame({field: decoded(stored[field]) for field in stored.dtype.names})
        frame = frame.set_index(frame.columns[0])
        for column in frame:
            if f"uns/{column}_categories" in file and frame[column].dtype.kind == "i":
                levels = decoded(np.atleast_1d(file[f"uns/{column}_categories"][()]))
                if frame[column].max() < len(levels):
                    frame[column] = pd.Categorical.from_codes(frame[column], levels)
    else:
        try:
            frame = ad.io.read_elem(stored)
        except Exception as error:
            if not _is_unknown(error):
                raise
            parts = [stored, *stored.values()]
            raise _too_new(
                path, [part for part in parts[1:] if _fails(part)] or parts[:1]
            ) from error
    frame = frame.rename(columns=lambda column: str(column).replace(SLASH, "/"))
    return frame.set_axis(annotations(frame.index).index)


def _encoding(element: h5py.HLObject) -> tuple[str, str] | None:
    found = element.attrs.get("encoding-type"), element.attrs.get("encoding-version")
    return None if None in found else tuple(decoded(np.array(found, dtype=object)))


def _is_unknown(error: Exception) -> bool:
    return type(error).__name__ == "IORegistryError"  # the class is not public


def _fails(element: h5py.HLObject) -> bool:
    try:
        ad.io.read_elem(element)
    except Exception as error:
        return _is_unknown(error)
    return False


def _too_new(path: Path, elements: list[h5py.HLObject]) -> SubtyperError:
    parts = ", ".join(f"{e.name} as {' version '.join(_encoding(e) or ())}" for e in elements[:5])
    return SubtyperError(
        f"{path} was written by a newer version of anndata: it stores {parts}, which is unknown "
        f"here (anndata {version('anndata')}). Upgrade anndata and Subtyper, or save the table as "
        "CSV where the file was made: adata.to_df().to_csv(file)."
    )
