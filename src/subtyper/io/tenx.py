"""10x folders: a Matrix Market file with its lists of genes and barcodes."""

from dataclasses import replace
from pathlib import Path

from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.grid import text_grid
from subtyper.io.inventory import matrix_files, mtx_shape
from subtyper.io.matrix import GENES_IN_ROWS, Matrix, Reading, annotations
from subtyper.io.names import listed, role_of
from subtyper.io.streams import damaged, open_bytes

_GENES = "Gene Expression"


def read_mtx(path: Path, reading: Reading) -> Matrix:
    from scipy.io import mmread

    files = matrix_files(path)
    height, width, stored = mtx_shape(path)
    limits.check_size(path, height, width, stored)
    genes, cells = _list(files.genes, reading), _list(files.barcodes, reading)
    if (len(genes), len(cells)) not in ((height, width), (width, height)):
        raise SubtyperError(
            f"{path} is {height:,} by {width:,}, but {files.genes.name} lists {len(genes):,} genes "
            f"and {files.barcodes.name} {len(cells):,} barcodes. One is truncated or from another "
            "run: download the three files again."
        )
    with open_bytes(path) as stream:
        try:
            values = sparse.csc_matrix(mmread(stream))
        except (ValueError, OverflowError, RuntimeError) as error:
            raise damaged(path, error) from error
    if height != len(genes):
        values = values.T
    facts = {
        name: [row[column] for row in genes]
        for column, name in ((1, "symbol"), (2, "type"))
        if all(len(row) > column for row in genes)
    }
    rows = annotations([row[0] for row in genes], facts)
    columns = annotations([row[0] for row in cells])
    return genes_only(Matrix(values, rows, columns, "10x", GENES_IN_ROWS), reading)


def _list(path: Path, reading: Reading) -> list[list[str]]:
    rows = [row.cells for row in text_grid(path, reading.settings.encoding, reading.warn).rows()]
    has_header = rows and (role_of(rows[0][0]) or rows[0][0] in ("", "x"))
    return rows[1:] if has_header else rows


def genes_only(matrix: Matrix, reading: Reading) -> Matrix:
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
