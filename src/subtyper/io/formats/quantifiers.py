"""What STAR, salmon, RSEM and their like write: one sample, with several measures."""

from dataclasses import replace

from subtyper.io.detect.layout import Layout, classify
from subtyper.io.detect.measures import choose_measure
from subtyper.io.detect.names import ID_ROLES, Role, key, role_of
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table

# The columns that mark each tool, as keys.
_QUANTIFIERS = {
    "GDC STAR counts": {"unstranded", "strandedfirst"},
    "RSEM": {"expectedcount", "tpm"},
    "TCGA RSEM": {"rawcount", "scaledestimate"},
    "GDC miRNA counts": {"readcount", "readspermillionmirnamapped"},
    "salmon": {"numreads", "tpm"},
    "kallisto": {"estcounts", "tpm"},
    "StringTie": {"coverage", "fpkm", "tpm"},
    "Cufflinks": {"fpkm", "fpkmconflo"},
}
_STAR_COLUMNS = ["gene_id", "unstranded", "stranded_first", "stranded_second"]


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    layout = _star(grid, head, reading) or _quantifier(grid, head, reading)
    if layout is None:
        return None
    return read_table(grid, head, replace(layout, genes_in_rows=True), reading)


def _star(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    first = head[0]
    # Every strand mode loses the same reads, which tells this from three samples pasted together.
    if first.cells[0] != "N_unmapped" or first.span != 4 or len(set(first.cells[1:4])) > 1:
        return None
    column = _STAR_COLUMNS.index(choose_measure(grid.path, _STAR_COLUMNS[1:], reading))
    return Layout(_STAR_COLUMNS, first.line, 0, [column], "STAR", named_by_file=True)


def _quantifier(grid: Grid, head: list[Row], reading: Reading) -> Layout | None:
    rows = [row for row in head if not row.is_comment or role_of(row.cells[0]) in ID_ROLES]
    if len(rows) < 2 or rows[0].span > 30:
        return None
    names = rows[0].cells[: rows[0].span]
    keys = {key(name) for name in names}
    tool = next((tool for tool, marks in _QUANTIFIERS.items() if marks <= keys), None)
    if tool is None or Role.SAMPLE_ID in map(role_of, names):  # a long table of their values
        return None
    layout = classify(grid, names, rows[1:], rows[0].line + 1, reading.settings)
    measure = choose_measure(grid.path, [names[column] for column in layout.value_columns], reading)
    return Layout(names, rows[0].line + 1, 0, [names.index(measure)], tool, named_by_file=True)
