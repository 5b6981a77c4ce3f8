"""NanoString nCounter: an RCC file for each sample, or a table with their code classes."""

from dataclasses import replace

from subtyper.errors import SubtyperError
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.names import key
from subtyper.io.formats import plain
from subtyper.io.matrix import EXCLUDED, Matrix, Reading
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table

_CONTROLS = r"(?i)positive|negative|ligation|spike|binding|purification"
_CLASSES = ("codeclass", "classname")  # as RCC files and nSolver name the column
_FACTS = {
    ("<Sample_Attributes>", "ID"): "sample_name",
    ("<Lane_Attributes>", "CartridgeID"): "cartridge",
    ("<Lane_Attributes>", "BindingDensity"): "binding_density",
    ("<Lane_Attributes>", "FovCounted"): "fields_counted",
}


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    if head[0].cells[0] == "<Header>":
        matrix = _rcc(grid, reading)
    elif any(key(cell) in _CLASSES for row in head[:3] for cell in row.cells[:10]):
        matrix = plain.read_grid(grid, head, reading)
    else:
        return None
    for name in [name for name in matrix.rows if key(name) in _CLASSES]:
        is_control = matrix.rows[name].str.match(_CONTROLS)
        reasons = is_control.map({True: "control probe", False: ""}).to_numpy()
        matrix = replace(matrix, rows=matrix.rows.assign(**{EXCLUDED: reasons}))
    return matrix


def _rcc(grid: Grid, reading: Reading) -> Matrix:
    rows = list(grid.rows())
    section, facts, table = "", dict.fromkeys(_FACTS.values(), ""), []
    for row in rows:
        if row.cells[0].startswith("<"):
            section = row.cells[0]
        elif section == "<Code_Summary>":
            table.append(row)
        elif name := _FACTS.get((section, row.cells[0])):
            facts[name] = row.padded(2)[1]
    if len(table) < 2 or not any(row.cells[0] == "</Code_Summary>" for row in rows):
        raise SubtyperError(
            f"{grid.path} is a truncated RCC file: it lacks the end of its counts, "
            "</Code_Summary>. Copy it from the instrument again."
        )
    if any(row.cells[0] == "Endogenous2s" for row in table):
        raise SubtyperError(
            f"{grid.path} is a PlexSet lane of eight samples. Export the counts from nSolver as "
            "one table, and give that."
        )
    names = table[0].cells[: table[0].span]
    if not {"Name", "Count"} <= set(names):
        raise SubtyperError(f"{grid.place(table[0].line)}: an RCC file has Name and Count here.")
    layout = Layout(names, table[0].line + 1, names.index("Name"), [names.index("Count")])
    layout = replace(layout, format="NanoString RCC", genes_in_rows=True, last_line=table[-1].line)
    matrix = read_table(grid, table, replace(layout, named_by_file=True), reading)
    return replace(matrix, columns=matrix.columns.assign(**facts))
