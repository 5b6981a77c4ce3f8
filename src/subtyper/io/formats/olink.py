"""Olink's NPX exports: the wide workbook, with samples in rows, and the long table."""

import re
from dataclasses import replace

import numpy as np

from subtyper.io.detect.layout import Layout, no_values
from subtyper.io.detect.measures import choose_measure
from subtyper.io.detect.names import key, listed
from subtyper.io.formats.long import facts_of, spread
from subtyper.io.matrix import EXCLUDED, SAMPLES_IN_ROWS, Matrix, Reading
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table

# The rows under the samples of a wide export, as keys.
_FOOTER = re.compile(
    r"(max|plate)?(lod|lql)|missing(data)?freq\w*|normali[sz]ation|assaywarning|[lu]loq|lowestquantifiablelevel"
)
_NO_VALUE = re.compile(rb"(?<=\t)(No Data|[<>] ?(LOD|LQL|[LU]LOQ))(?=[\t\n]|\Z)", re.IGNORECASE)
_MEASURES = ("npx", "quantifiedvalue", "pcnormalizednpx", "extnpx", "count")


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    above = {key(row.cells[0]): row for row in head[:10]}
    header = next(filter(_is_long_header, head[:10]), None)
    if header is None and not {"assay", "olinkid"} <= set(above):
        return None
    blocks = grid.blocks
    grid = replace(grid, blocks=lambda: (_with_gaps(block, reading) for block in blocks()))
    matrix = _long(grid, head, header, reading) if header else _wide(grid, head, above, reading)
    samples = (matrix.columns if header else matrix.rows).index.unique()
    if controls := [name for name in samples if name.upper().startswith("CONTROL_SAMPLE")]:
        reading.warn(
            f"{listed(controls)} may be Olink's controls, and was read as a sample. If it is no "
            "patient's, delete its rows."
        )
    return replace(matrix, format="Olink", only_values=True)


def _is_long_header(row: Row) -> bool:
    keys = {key(cell) for cell in row.cells[:100]}
    return all(keys & some for some in ({"sampleid"}, {"olinkid", "assay"}, {*_MEASURES[:2]}))


def _with_gaps(block: bytes, reading: Reading) -> bytes:
    block, count = _NO_VALUE.subn(b"NA", block)
    if count:
        reading.warn("Cells such as 'No Data' and '< LOD' were read as missing values.")
    return block


def _wide(grid: Grid, head: list[Row], above: dict[str, Row], reading: Reading) -> Matrix:
    width = above["assay"].span
    assays, ids = (above[name].padded(width) for name in ("assay", "olinkid"))
    # Plate ids, warnings and the internal controls have no OlinkID.
    columns = [c for c in range(1, width) if ids[c].startswith("OID") and "Ctrl" not in assays[c]]
    headers = ("panel", "assay", "uniprotid", "olinkid", "unit")
    first = max(row.line for name, row in above.items() if name in headers) + 1
    footer = [
        row for row in grid.rows() if row.line >= first and _FOOTER.fullmatch(key(row.cells[0]))
    ]
    if not columns:
        raise no_values(grid)
    if footer:
        names = list(dict.fromkeys(row.cells[0] for row in footer))
        reading.note(f"The rows under the samples were left out: {listed(names)}.")
    names = ["sample", *(ids[c] if c in columns else assays[c] for c in range(1, width))]
    layout = Layout(names, first, 0, columns, last_line=footer[0].line - 1 if footer else None)
    matrix = read_table(grid, head, layout, reading)
    genes = matrix.columns.assign(symbol=[assays[ids.index(name)] for name in matrix.columns.index])
    return replace(matrix, columns=genes, orientation=SAMPLES_IN_ROWS)


def _long(grid: Grid, head: list[Row], header: Row, reading: Reading) -> Matrix:
    names = header.cells[: header.span]
    keys = [key(name) for name in names]
    measures = [keys.index(name) for name in _MEASURES if name in keys]
    offered = [names[column] for column in measures]
    column = names.index(choose_measure(grid.path, offered, reading, offered[0]))
    own = {"sampleid": "sample", "assay": "symbol", "sampletype": "type", "assaytype": "assay type"}
    names = [own.get(name, spelled) for name, spelled in zip(keys, names, strict=True)]
    ignored = frozenset(measures) | {
        c for c, name in enumerate(keys) if re.search("lod|^index$|missing", name)
    }
    layout = Layout(
        names, header.line + 1, keys.index("sampleid"), [column], ignored=ignored, is_long=True
    )
    matrix = read_table(grid, head, layout, reading)
    facts, values = facts_of(matrix), matrix.values[:, 0]
    if "type" in facts and 0 < (
        is_control := facts["type"].str.upper().str.endswith("CONTROL")
    ).sum() < len(facts):
        controls = facts["sample"][is_control].unique().tolist()
        reading.warn(f"Olink's control samples were left out: {listed(controls)}.")
        facts, values = facts[~is_control], values[~is_control]
    gene = next((name for name in facts if key(name) == "olinkid"), "symbol")
    matrix = spread(grid.path, facts, gene, "sample", values, reading)
    if "assay type" in matrix.rows:
        matrix.rows[EXCLUDED] = np.where(
            matrix.rows["assay type"].str.endswith("ctrl"), "control assay", ""
        )
    return matrix
