"""GenePattern's GCT and RES."""

import re
from dataclasses import replace
from itertools import islice

from subtyper.errors import SubtyperError
from subtyper.io import limits
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.names import key, made_unique
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    layout = _gct(grid, head) or _res(head)
    if layout is None:
        return None
    return read_table(grid, head, replace(layout, genes_in_rows=True), reading)


def _gct(grid: Grid, head: list[Row]) -> Layout | None:
    version = re.fullmatch(r"#(1[.,][23])", head[0].cells[0])
    if not version:
        return None
    sizes = " ".join(head[1].cells).split() if len(head) > 2 else []
    if len(sizes) not in (2, 4) or not all(re.fullmatch("[0-9]{1,15}", size) for size in sizes):
        raise SubtyperError(
            f"{grid.path} starts as a GCT file but lacks the line of sizes or the header that "
            "must follow. Download it again, or delete the first line to read it as a plain table."
        )
    genes, samples, gene_facts, sample_facts = map(int, [*sizes, "1", "0"][:4])
    limits.check_size(grid.path, genes, samples)
    header = head[2]
    if (
        len(sizes) == 2
        and header.span == 1 + samples
        and key(header.cells[-samples]) not in ("description", "desc")
    ):
        gene_facts = 0  # written without descriptions
    width = 1 + gene_facts + samples
    if header.span != width or not samples:
        raise SubtyperError(
            f"{grid.place(head[1].line)}: {samples:,} samples are declared, but the header names "
            f"{header.span - 1 - gene_facts:,}. Correct the number, or download the file again."
        )
    facts = list(islice(grid.rows(), 3, 3 + sample_facts))
    for row in facts:
        if row.span > width:
            raise grid.ragged(row.line, row.span, width)
    fact_names = made_unique(row.cells[0] for row in facts)
    # GTEx numbers the rows from 0 under `id`, and gives the genes under `Name`.
    ids = [row.cells[0] for row in head[3 + sample_facts :]]
    numbered = ids == [str(number) for number in range(len(ids))]
    return Layout(
        header.padded(width),
        [header, *facts][-1].line + 1,
        int(numbered and gene_facts > 0 and key(header.cells[1]) == "name"),
        list(range(1 + gene_facts, width)),
        format=f"GCT {version[1].replace(',', '.')}",
        column_facts={name: row.padded(width) for name, row in zip(fact_names, facts, strict=True)},
        declared_rows=genes,
        annotation_gap="-666",
    )


def _res(head: list[Row]) -> Layout | None:
    """Each value is followed by its call, and line 3 counts the genes."""
    if [key(cell) for cell in head[0].cells[:2]] != ["description", "accession"]:
        return None
    count = next((row for row in head[1:3] if row.span == 1), None)
    if count is None or not re.fullmatch("[0-9]{1,15}", count.cells[0]) or head[0].span < 3:
        return None
    values = list(range(2, head[0].span, 2))
    names = [name or "call" for name in head[0].padded(values[-1] + 2)]
    return Layout(names, count.line + 1, 1, values, "RES", declared_rows=int(count.cells[0]))
