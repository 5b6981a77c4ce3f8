"""10x: a Matrix Market file with its lists of genes and barcodes, or Cell Ranger's HDF5."""

import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.names import listed, role_of
from subtyper.io.formats.hdf5 import decoded, opened, sparse_matrix
from subtyper.io.inventory import matrix_files, mtx_shape
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.text.grid import text_grid
from subtyper.io.text.streams import container, damaged, text_blocks

_GENES = "Gene Expression"
_HEADER = re.compile(
    rb"%%MatrixMarket\s+matrix\s+coordinate\s+(integer|real|double)\s+general\s*(%.*\s*)*+\d.*",
    re.IGNORECASE,
)
_COLUMNS = {"row": pa.int32(), "column": pa.int32(), "value": pa.float64()}


def read_file(path: Path, reading: Reading) -> Matrix | None:
    if container(path) != "hdf5":
        return _matrix_market(path, reading)
    with opened(path) as file:
        groups = [g for g in file.values() if isinstance(g, h5py.Group) and "barcodes" in g]
        return _cell_ranger(path, groups[0], reading) if len(groups) == 1 else None


def _cell_ranger(path: Path, group: h5py.Group, reading: Reading) -> Matrix:
    values = sparse_matrix(path, group, group["shape"][()], sparse.csc_matrix)
    if "features" in group:
        fields = {"id": "features/id", "symbol": "features/name", "type": "features/feature_type"}
    else:
        fields = {"id": "genes", "symbol": "gene_names"}
    facts = {name: decoded(group[place][()]) for name, place in fields.items()}
    genes = annotations(facts.pop("id"), facts)
    cells = annotations(decoded(group["barcodes"][()]))
    return _genes_only(Matrix(values, genes, cells, "10x HDF5", GENES_IN_ROWS), reading)


def _matrix_market(path: Path, reading: Reading) -> Matrix:
    files = matrix_files(path)
    height, width, stored = mtx_shape(path)
    limits.check_size(path, height, width, stored)
    genes, cells = (_list(file, (height, width), reading) for file in files[1:])
    if (len(genes), len(cells)) not in ((height, width), (width, height)):
        raise SubtyperError(
            f"{path} is {height:,} by {width:,}, but {files.genes.name} lists {len(genes):,} genes "
            f"and {files.barcodes.name} {len(cells):,} barcodes. One is truncated or from another "
            "run: download the three files again."
        )
    values = _entries(path, (height, width), stored)
    if height != len(genes):
        values = values.T
    facts = {
        name: [row[column] for row in genes]
        for column, name in ((1, "symbol"), (2, "type"))
        if all(len(row) > column for row in genes)
    }
    rows = annotations([row[0] for row in genes], facts)
    columns = annotations([row[0] for row in cells])
    return _genes_only(Matrix(values, rows, columns, "10x", GENES_IN_ROWS), reading)


def _entries(path: Path, shape: tuple[int, int], stored: int) -> sparse.csc_matrix:
    """scipy's reader is not used: under an `integer` header it reads 6.5 as 6 and 1e+05 as 1."""
    places, values = np.empty((2, stored), np.int32), np.empty(stored, np.float32)
    done = 0
    try:
        for number, block in enumerate(text_blocks(path)):
            if number == 0:
                header = _HEADER.match(block)
                if not header:
                    raise ValueError("it is no `coordinate` matrix of `general` numbers")
                block = block[header.end() :]
            if not block.strip():
                continue
            row, column, value = _parsed(block)
            if done + len(value) > stored:
                raise ValueError(f"it holds more than the {stored:,} values that it declares")
            with np.errstate(over="ignore"):
                if values.dtype == np.float32 and (value.astype(np.float32) != value).any():
                    values = np.concatenate([values[:done], np.zeros(stored - done)])
            places[:, done : done + len(value)] = row - 1, column - 1
            values[done : done + len(value)] = value
            done += len(value)
        if done < stored:
            raise ValueError(f"it holds {done:,} of the {stored:,} values that it declares")
        return sparse.csc_matrix((values, tuple(places)), shape)
    except SubtyperError:
        raise
    except ValueError as error:
        raise damaged(path, error) from error


def _parsed(block: bytes) -> list[np.ndarray]:
    if block[:1] == b" " or any(padding in block for padding in (b"\t", b"  ", b" \n", b"\n ")):
        block = b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
    table = csv.read_csv(
        pa.py_buffer(block),
        csv.ReadOptions(column_names=list(_COLUMNS), use_threads=False),
        csv.ParseOptions(delimiter=" "),
        csv.ConvertOptions(column_types=_COLUMNS, null_values=[]),
    )
    return [column.to_numpy() for column in table.columns]


def _list(path: Path, shape: tuple[int, int], reading: Reading) -> list[list[str]]:
    separator = "," if ".csv" in path.suffixes else "\t"  # a barcode may hold any other
    grid = text_grid(path, reading.settings.encoding, reading.warn, separator)
    rows = [row.cells for row in grid.rows()]
    has_header = (
        len(rows) - 1 in shape and rows and (role_of(rows[0][0]) or rows[0][0] in ("", "x"))
    )
    return rows[1:] if has_header else rows


def _genes_only(matrix: Matrix, reading: Reading) -> Matrix:
    """Leave out antibody tags, guides and peaks, which are counted beside the genes."""
    if "type" not in matrix.rows:
        return matrix
    kinds = matrix.rows["type"]
    is_gene = (kinds == _GENES).to_numpy()
    if is_gene.any() and not is_gene.all():
        reading.note(
            f"{(~is_gene).sum():,} features that are not genes were left out: "
            f"{listed(kinds[~is_gene].unique().tolist())}."
        )
        matrix = replace(matrix, values=matrix.values[is_gene], rows=matrix.rows[is_gene])
    return replace(matrix, rows=matrix.rows.drop(columns="type"))
