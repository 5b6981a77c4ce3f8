"""Loom files: genes by cells in HDF5, with layers, and attributes for both sides."""

import html
from pathlib import Path

import h5py
import pandas as pd

from subtyper.io import limits
from subtyper.io.formats.hdf5 import decoded, opened
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.table import texts_of

# The format leaves the names of the ids free. These are loompy's, scanpy's and Bioconductor's.
_GENE_IDS = ("Accession", "var_names", "ensembl_ids", "Gene", "gene_names", "rownames")
_SAMPLE_IDS = ("CellID", "obs_names", "cell_names", "colnames")


def read_file(path: Path, reading: Reading) -> Matrix | None:
    with opened(path) as file:
        if not isinstance(file.get("matrix"), h5py.Dataset) or "row_attrs" not in file:
            return None
        layers = {"matrix": file["matrix"], **file.get("layers", {})}
        stored = layers[reading.choose_layer(path, list(layers), "matrix")]
        limits.check_size(path, *stored.shape)
        genes = _side(path, file["row_attrs"], _GENE_IDS, stored.shape[0], reading)
        samples = _side(path, file["col_attrs"], _SAMPLE_IDS, stored.shape[1], reading)
        return Matrix(stored[()], genes, samples, "loom", GENES_IN_ROWS, only_values=True)


def _side(
    path: Path, group: h5py.Group, id_names: tuple[str, ...], size: int, reading: Reading
) -> pd.DataFrame:
    facts = {
        # Loom 2 escapes all but ASCII as XML does.
        name: [html.unescape(c) if "&#" in c else c for c in texts_of(decoded(cells[()]))]
        for name, cells in group.items()
        if isinstance(cells, h5py.Dataset) and cells.shape == (size,) and not cells.dtype.names
    }
    texts = (n for n in facts if group[n].dtype.kind in "SO" and len(set(facts[n])) == size)
    name = next((name for name in id_names if name in facts), None) or next(texts, None)
    if name is None:
        reading.warn(f"{path.name} has no ids in {group.name}, so they were numbered from 1.")
    return annotations(facts.pop(name) if name else range(1, size + 1), facts)
