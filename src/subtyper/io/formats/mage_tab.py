"""Firehose and ArrayExpress: a row of samples over a row of what each column measures."""

import re
from dataclasses import replace

from subtyper.io.detect.layout import classify
from subtyper.io.detect.measures import choose_measure
from subtyper.io.detect.names import key
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    if len(head) < 3 or not re.fullmatch("(hybridi[sz]ation|scan|assay)ref", key(head[0].cells[0])):
        return None
    names, second = head[0].cells[: head[0].span], head[1]
    if any(re.fullmatch(r"[-+.\deE]+|NA", cell) for cell in second.cells[1:]):
        return None  # the second header was deleted
    measures = second.padded(len(names))
    layout = classify(grid, names, head[2:], second.line + 1, reading.settings)
    offered = [measures[column] for column in layout.value_columns]
    values = layout.value_columns
    if len({names[column] for column in values}) < len(values):
        measure = choose_measure(grid.path, list(dict.fromkeys(offered)), reading)
        values = [column for column in values if measures[column] == measure]
    chosen = set(values)
    names = [name if column in chosen else measures[column] for column, name in enumerate(names)]
    layout = replace(layout, names=names, value_columns=values, format="Firehose")
    return read_table(grid, head, replace(layout, genes_in_rows=True), reading)
