"""Any table that no other format claims, read by the general rules of `detect/`."""

import re
from dataclasses import replace

from subtyper.io.detect.layout import Layout, find_layout
from subtyper.io.detect.measures import one_measure_each
from subtyper.io.detect.names import key
from subtyper.io.formats.long import long_layout, widened
from subtyper.io.matrix import Matrix, Reading
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table

# Formats that the general rules read, by the start of their header.
_SIGNATURES = {
    "featureCounts": "geneid chr start end strand length",
    "cBioPortal": "hugosymbol|entrezgeneid",
    "merged counts": "(tx )?geneid genename",
    "CDT": "gid",
    "PCL": r"\w* (\w* )?gweight",
    "GEO table": "idref",
}
# How a format names its samples, which tells them from annotations that are numbers.
_SAMPLE_NAMES = {"featureCounts": r"(?i).+\.(bam|sam|cram)", "GEO table": r"GSM\d+"}


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix:
    layout = find_layout(grid, head, reading.settings)
    start = " ".join(key(name) for name in layout.names[:6])
    for name, signature in _SIGNATURES.items():
        if re.match(rf"({signature})\b", start):
            # A transposed table often keeps its corner, so only a second column is proof.
            fixed = bool(layout.other_columns)
            layout = replace(layout, format=name, genes_in_rows=fixed)
            break
    if layout.format in ("CDT", "PCL"):
        layout = _cluster3(layout)
    if pattern := _SAMPLE_NAMES.get(layout.format):
        layout = _named_samples(layout, pattern)
    long = long_layout(grid.path, head, layout, reading)
    layout = long or one_measure_each(grid.path, head, layout, reading)
    return widened(grid.path, read_table(grid, head, layout, reading), reading)


def _named_samples(layout: Layout, pattern: str) -> Layout:
    """featureCounts puts further attributes before its samples, and GEO puts them after."""
    values = layout.value_columns
    named = [column for column in values if re.fullmatch(pattern, layout.names[column])]
    if not named:
        return layout
    if layout.format == "featureCounts":
        return replace(layout, value_columns=[c for c in values if c >= named[0]])
    end = next((c for c in layout.other_columns if c > named[-1]), len(layout.names))
    return replace(layout, value_columns=[c for c in values if c < end])


def _cluster3(layout: Layout) -> Layout:
    """The ids follow CDT's tree node, and all columns up to the weights are annotations."""
    keys = [key(name) for name in layout.names]
    last = keys.index("gweight") if "gweight" in keys else 1
    values = [column for column in layout.value_columns if column > last]
    if not values:
        return layout
    return replace(layout, id_column=int(layout.format == "CDT"), value_columns=values)
