"""Sample sheets in the files of SPSS, Stata and SAS."""

import re
from pathlib import Path

import pandas as pd

from subtyper.io import limits
from subtyper.io.metadata.labels import with_labels
from subtyper.io.text.streams import binary_source, open_bytes

# How each kind of file starts, by the name of pyreadstat's function for it.
_STARTS = {
    "read_sav": rb"\$FL[23]@\(#\)",
    "read_dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00",
    "read_sas7bdat": rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf",
    "read_xport": rb"HEADER RECORD\*{7}LIB",
}


def read_spss_or_stata(path: Path, encoding: str | None) -> pd.DataFrame | None:
    """The table with its value labels and without its missing codes; None for another format."""
    with open_bytes(path) as stream:
        start = stream.read(40)
    function = next((name for name in _STARTS if re.match(_STARTS[name], start)), None)
    if function is None:
        return None
    import pyreadstat

    read = getattr(pyreadstat, function)
    with binary_source(path) as source:
        size = read(source, metadataonly=True, encoding=encoding)[1]
    limits.check_cells(path, (size.number_rows or 0) * size.number_columns)
    with binary_source(path) as source:
        table, metadata = read(source, encoding=encoding)
    for name, labels in metadata.variable_value_labels.items():
        ordered = metadata.variable_measure.get(name) == "ordinal"
        table[name] = with_labels(table[name], labels, ordered=ordered)
    return table
