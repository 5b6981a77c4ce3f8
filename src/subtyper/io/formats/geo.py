"""GEO's series matrix."""

from dataclasses import replace
from pathlib import Path

from subtyper.errors import SubtyperError
from subtyper.io.detect.layout import Layout, no_values
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.metadata.key_values import by_key, split_cell
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table

# What tells samples apart. The rest is protocols, dates and the submitter's address.
_KEPT = ("title", "source_name_ch1", "source_name_ch2", "description", "platform_id")


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    layout = _series_matrix(grid, head)
    if layout is None:
        return None
    return read_table(grid, head, replace(layout, genes_in_rows=True), reading)


def _series_matrix(grid: Grid, head: list[Row]) -> Layout | None:
    if not is_series_matrix(head):
        return None
    table = [row for row in head if not row.is_comment]
    marks = [row for row in head if row.cells[0].lower() == "!series_matrix_table_begin"]
    if marks:
        table = [row for row in table if row.line > marks[0].line]
    if len(table) < 2:
        if not any(row.cells[0].lower() == "!series_matrix_table_end" for row in head):
            raise SubtyperError(
                f"{grid.path} ends before its table of values: it is truncated, or is not a "
                "series matrix. Download the series matrix file again."
            )
        raise empty_series(grid.path)
    names = table[0].cells[: table[0].span]
    if len(names) < 2:
        raise no_values(grid)
    accessions, facts = sample_facts(head)
    position = {accession: number for number, accession in enumerate(accessions)}
    return Layout(
        names,
        table[0].line + 1,
        0,
        list(range(1, len(names))),
        format="GEO series matrix",
        column_facts={
            fact: [cells[position[name]] if name in position else "" for name in names]
            for fact, cells in facts.items()
        },
        end_marker="!series_matrix_table_end" if marks else None,
    )


def empty_series(path: Path) -> SubtyperError:
    return SubtyperError(
        f"{path} is a GEO series with an empty table, as is usual for RNA-seq. Download the counts "
        "from the series' supplementary files on GEO, such as its RAW.tar, and give them as the "
        "expression, with this file as `samples`."
    )


def is_series_matrix(head: list[Row]) -> bool:
    return any(row.cells[0].lower().startswith(("!series_", "!sample_")) for row in head[:5])


def sample_facts(head: list[Row]) -> tuple[list[str], dict[str, list[str]]]:
    """The accessions, and for each fact a cell per sample.

    Characteristics go by their own keys, not by row: where a sample lacks one, GEO moves the
    later ones up.
    """
    rows = [row for row in head if row.cells[0].lower().startswith("!sample_")]
    accessions = next(
        (row.cells[1 : row.span] for row in rows if row.cells[0].lower().endswith("geo_accession")),
        [],
    )
    entries = []
    for row in rows:
        field = row.cells[0].lower().removeprefix("!sample_")
        is_characteristic = field.startswith("characteristics")
        if not is_characteristic and field not in _KEPT:
            continue
        for sample, cell in enumerate(row.padded(len(accessions) + 1)[1:]):
            if cell.startswith('"') and cell.endswith('"'):  # GEO does not escape inner quotes
                cell = cell[1:-1]
            pairs = split_cell(cell, field) if is_characteristic else [(field, cell)]
            entries += [(sample, *pair) for pair in pairs if cell]
    return accessions, by_key(entries, len(accessions), plain=_KEPT)
