"""What goes with a paper: `tables.xlsx`, and a `README.txt` that says which files matter."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from subtyper.analyses import ANALYSES, running
from subtyper.analyses.declaration import Worksheet
from subtyper.analyses.tables import six_digits
from subtyper.io import atomic_path
from subtyper.subtyping import Subtyping

SAMPLES = Worksheet(
    "Samples",
    "subtypes.tsv",
    "A row per sample: its subtype, how sure that is, whether it is ambiguous or an outlier, and "
    "why it was left out, if it was.",
)
MOST_CELLS = 250_000
"""A larger table takes seconds to write, and is better read by a program than by eye."""
README = """\
The subtypes of {name}, from Subtyper.
These eight matter. The other files hold the numbers behind the report.

report.html    Start here. It works offline, and can be sent on alone.
subtypes.tsv   Each sample's subtype, with its confidence and flags.
tables.xlsx    The supplementary tables for a paper. Its first sheet explains them.
markers.tsv    Every gene in each subtype against all other samples.
figures/       Each figure of the report, as a picture and as a vector file.
model.h5ad     Assigns new patients: subtyper predict model.h5ad NEW_EXPRESSION --out calls.tsv
cohort.h5ad    The processed matrix with the subtypes, for scanpy or R.
summary.json   The verdict, warnings, settings, versions and checksums that repeat this run.

In a spreadsheet, use tables.xlsx. Excel turns some gene symbols of a .tsv file into dates.
"""


def write_supplement(subtyping: Subtyping, name: str, folder: Path) -> None:
    """Write `tables.xlsx` and `README.txt` for the cohort `name`."""
    with atomic_path(folder / "README.txt") as temporary:
        temporary.write_text(README.format(name=name), encoding="utf-8", errors="replace")
    contents, tables = [], {}
    for sheet, table in _worksheets(subtyping):
        about = sheet.about
        if table.size <= MOST_CELLS:
            tables[sheet.title] = six_digits(table)
        else:
            about = f"Too large for this workbook: open the file. {about}"
        contents.append((sheet.title, len(table), sheet.file, about))
    explained = pd.DataFrame(contents, columns=["Sheet", "Rows", "File", "What it holds"])
    write_workbook({"Contents": explained} | tables, folder / "tables.xlsx")


def _worksheets(subtyping: Subtyping) -> Iterator[tuple[Worksheet, pd.DataFrame]]:
    """Those that have rows, in the report's order."""
    yield SAMPLES, subtyping.subtypes_table()
    findings = running.findings(subtyping)
    for name, analysis in ANALYSES.items():
        tables = (
            subtyping.model.panel_tables()
            if name not in findings
            else {**findings[name].tables, **findings[name].shortened}
        )
        yield from (
            (each, tables[each.file]) for each in analysis.worksheets if len(tables[each.file])
        )


def write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    """A sheet for each table. Text is stored as text, so it never becomes a date or a formula."""
    with atomic_path(path) as temporary, xlsxwriter.Workbook(temporary) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same bytes on every run
        plain = {"num_format": "@", "valign": "top"}
        text, heading, wrapped = map(
            book.add_format, (plain, plain | {"bold": True}, plain | {"text_wrap": True})
        )
        for title, table in tables.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, (name, values) in enumerate(table.items()):
                cells = values.astype(object).where(values.notna(), None).tolist()
                longest = max(
                    (len(cell) for cell in cells[:500] if isinstance(cell, str)), default=9
                )
                is_prose = title == "Contents" and longest > 60
                sheet.set_column(
                    column, column, 100 if is_prose else min(max(longest, len(str(name))) + 2, 45)
                )
                sheet.write_string(0, column, _encodable(str(name)), heading)
                for row, cell in enumerate(cells, start=1):
                    _write_cell(sheet, row, column, cell, wrapped if is_prose else text)


def _write_cell(sheet: Any, row: int, column: int, cell: object, text_format: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float) and math.isfinite(cell):
        sheet.write_number(row, column, cell)
    elif cell is not None and cell != "":
        sheet.write_string(row, column, _encodable(str(cell)), text_format)


def _encodable(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()
