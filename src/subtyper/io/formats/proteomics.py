"""The protein tables of MaxQuant, DIA-NN, FragPipe and Spectronaut, where zero means missing."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from subtyper.io.detect.layout import Layout, no_values
from subtyper.io.detect.measures import choose_measure
from subtyper.io.detect.names import key, role_of
from subtyper.io.formats.long import facts_of, spread
from subtyper.io.matrix import EXCLUDED, Matrix, Reading
from subtyper.io.text.cells import is_number, is_text
from subtyper.io.text.grid import Grid, Row
from subtyper.io.text.table import read_table

# MaxQuant writes these before the name of each sample. The best first.
_MEASURES = (
    *("Reporter intensity corrected", "LFQ intensity", "Ratio H/L normalized"),
    *("Reporter intensity", "Intensity", "iBAQ", "Top3", "MS/MS count", "Reporter intensity count"),
)
# FragPipe and Spectronaut write these after it.
_SUFFIXED = ("MaxLFQ Intensity", "PG.Quantity", "Intensity", "Spectral Count")
# Not samples: totals, and a site's intensity by the number of modifications on its peptide.
_NO_SAMPLE = re.compile(r"(?i)peptides|.*__\d|combined|.+ (unique|total|razor)")
# The columns that are kept, as keys, with the names that they get. The first found is the id.
_IDS = (
    "precursorid",
    "proteingroup",
    "proteinids",
    "majorityproteinids",
    "proteinid",
    "pgproteingroups",
    "protein",
    "genes",
    "genenames",
)
_LABELS = {
    **dict.fromkeys(["genes", "genenames", "gene", "pggenes"], "symbol"),
    **{"fastaheaders": "FASTA headers", "description": "description", "protein": "entry"},
    **{"proteinnames": "protein names", "firstproteindescription": "description"},
    **{"reverse": "decoy", "decoy": "decoy", "onlyidentifiedbysite": "identified only by site"},
    **{"potentialcontaminant": "contaminant", "contaminant": "contaminant"},
}
_MARKED_IDS = {
    "identified only by site": None,
    "contaminant": r"(?i)(CON__|cRAP[-_]|cont(am)?_|sp\|cont_)",
    "decoy": r"(?i)(REV_|decoy_)",
}
_NUMERIC_FACT = re.compile(
    r"n(proteotypic)?sequences|proteotypic|precursorcharge|.*peptide.*|.*coverage.*|molweight.*|"
    r"score|intensity|ibaq|msms.*|numberofproteins|sequencelengths?|.*ids|.*sitepositions|bestmsms"
)


def read_grid(grid: Grid, head: list[Row], reading: Reading) -> Matrix | None:
    header = next((row for row in head[:10] if not row.is_comment and _tool(row)), None)
    if header is None:
        return None
    # Perseus marks each column with its type.
    names = [re.sub("^[CNTM]: ", "", name) for name in header.cells[: header.span]]
    keys = [key(name) for name in names]
    body = [row for row in head if row.line > header.line and not row.is_comment]
    if body and not body[0].cells[0] and not any(map(is_number, body[0].cells)):
        body = body[1:]  # units
    if not body:
        raise no_values(grid)
    id_column = next((keys.index(name) for name in _IDS if name in keys), 0)
    is_long = "run" in keys
    if is_long:  # DIA-NN's main report, with a row for each precursor of each run
        id_column = keys.index("proteingroup")
        offered = [name for name in names if re.match(r"PG\.(MaxLFQ|Normalised|Quantity)$", name)]
        if not offered:
            return None
        measure = choose_measure(grid.path, offered, reading)
        samples = {names.index(measure): measure}
    else:
        measure, samples = _samples(grid, _tool(header), names, body, reading)
    kept = {c for c, name in enumerate(keys) if name in _LABELS or name == "run"}
    layout = Layout(
        [samples.get(c, name) for c, name in enumerate(names)],
        body[0].line,
        id_column,
        list(samples),
        genes_in_rows=True,
        ignored=frozenset(range(len(names))) - kept,
        is_long=is_long,
        format=_tool(header),
    )
    matrix = read_table(grid, head, layout, reading)
    if is_long:
        matrix = spread(
            grid.path,
            facts_of(matrix),
            matrix.corner,
            names[keys.index("run")],
            matrix.values[:, 0],
            reading,
        )
    zeros, intensities = matrix.values == 0, "count" not in measure.lower()
    # A logged table has no such zeros, and a count of zero is a count.
    if zeros.any() and intensities and not (matrix.values < 0).any():
        matrix.values[zeros] = np.nan
        reading.note(f"{zeros.sum():,} zeros, for proteins not quantified, were read as missing.")
    rows, tool = _proteins(matrix.rows), _tool(header)
    return replace(matrix, rows=rows, format=tool, only_values=True, intensities=intensities)


def _tool(header: Row) -> str:
    keys = {key(re.sub("^[CNTM]: ", "", cell)) for cell in header.cells[:3000]}
    lfq, intensities = (
        sum(name.startswith(start) for name in keys) for start in ("lfqintensity", "intensity")
    )
    is_marked = keys & {"proteinids", "potentialcontaminant", "leadingproteins"}
    if "majorityproteinids" in keys or lfq > 1 or (is_marked and intensities > 1):
        return "MaxQuant"
    if {"protein", "proteinid", "combinedspectralcount"} <= keys:
        return "FragPipe"
    if any(name.endswith("pgquantity") for name in keys - {"pgquantity"}):
        return "Spectronaut"
    is_diann = "proteingroup" in keys and keys & {"proteinids", "proteinnames", "genes"}
    return "DIA-NN" if is_diann or "nproteotypicsequences" in keys else ""


def _samples(
    grid: Grid, tool: str, names: list[str], body: list[Row], reading: Reading
) -> tuple[str, dict[int, str]]:
    """The measure, and its columns with the names of their samples."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    is_suffixed = tool in ("FragPipe", "Spectronaut")
    measures = _SUFFIXED if is_suffixed else _MEASURES
    form = r"(?:\[\d+\] )?(.+)[ ._]{}" if is_suffixed else "{}[ ._](.+)"
    patterns = {  # with any mark between the words, since R makes each a point
        measure: re.compile(form.format(re.sub(r"\W", r"[\\W_]", measure)), re.IGNORECASE)
        for measure in sorted(measures, key=len, reverse=True)
    }
    for column, name in enumerate(names):
        for measure, pattern in patterns.items():
            if found := pattern.fullmatch(name):
                if not _NO_SAMPLE.fullmatch(found[1]):
                    groups[measure][column] = found[1]
                break
    if offered := [m for m in measures if m in groups and m != "Reporter intensity count"]:
        measure = choose_measure(grid.path, offered, reading, offered[0])
        samples = groups[measure]
        if measure.startswith("Reporter"):  # beside `1 setA` and `1 setB`, channel `1` is their sum
            samples = {c: name for c, name in samples.items() if not name.isdecimal()} or samples
        return measure, samples
    columns = zip(*(row.padded(len(names)) for row in body), strict=True)
    samples = {
        column: name
        for column, (name, cells) in enumerate(zip(names, columns, strict=True))
        if not (role_of(name) or key(name) in _LABELS or _NUMERIC_FACT.fullmatch(key(name)))
        and sum(map(is_number, cells)) >= sum(map(is_text, cells))
        and key(name) not in _IDS
        and name
    }
    if not samples:
        raise no_values(grid)
    return "", samples


def _proteins(rows: pd.DataFrame) -> pd.DataFrame:
    """The proteins' symbols and descriptions, and which are decoys or contaminants."""
    rows = rows.rename(columns=lambda name: _LABELS.get(key(name), name))
    rows = rows.loc[:, ~rows.columns.duplicated()]
    blank = pd.Series("", rows.index, dtype=object)
    excluded = blank.to_numpy(copy=True)
    for reason, prefix in _MARKED_IDS.items():
        marked = rows.get(reason, blank).isin(["+", "1", "True", "TRUE"]).to_numpy()
        for ids in (rows.index, pd.Index(rows.get("entry", blank))) if prefix else ():
            marked = marked | ids.str.match(prefix)
        excluded[marked] = reason
    in_headers = rows.get("FASTA headers", blank).str.extract(r"\bGN=([^\s;]+)", expand=False)
    symbols = rows.get("symbol", in_headers).to_numpy()
    descriptions = rows.get("description", rows.get("protein names", blank)).to_numpy()
    return pd.DataFrame(
        {"symbol": symbols, "description": descriptions, EXCLUDED: excluded}, rows.index
    )
