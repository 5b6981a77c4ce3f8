"""Sheets that give an id several rows: one for each visit, diagnosis, treatment or file."""

import re

import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io.detect.names import key, listed
from subtyper.io.matrix import Reading
from subtyper.io.metadata.cell_types import typed
from subtyper.io.metadata.endpoint_names import name_words, parse_name
from subtyper.io.metadata.follow_up import settle_follow_up
from subtyper.io.metadata.key_values import keyed_columns, split_from
from subtyper.io.metadata.sheets import Sheet
from subtyper.io.text.cells import MISSING
from subtyper.phrases import counted

# Columns that show it to be by design: nf-core, SRA and SDRF; the GDC; TCGA's forms.
_BY_DESIGN = re.compile(
    r"fastq1|run|protocolref|(scan|assay|extract|hybridization)name|arraydatafile|commentenarun"
    r"|treatmenttype|(treatments|diagnoses|followups)\w+|daystofollowup|diagnosisisprimarydisease"
)
# Columns that only tell a patient's rows apart: REDCap's, TCGA's, and those of any list of visits.
_ROW_NAME = re.compile(
    r"(redcap)?(eventname|repeat(instrument|instance))|bcr(followup|drug|radiation)(barcode|uuid)"
    r"|visit(id|no|num|number|name)?"
)
# How the GDC marks the rows of the primary diagnosis, the surer first.
_PRIMARY = {"diagnosisisprimarydisease": "true", "classificationoftumor": "primary"}


def one_row_each(sheet: Sheet, column: str, used: set[str], reading: Reading) -> pd.DataFrame:
    """An id's rows become one, with the cells that they agree on. A gap disagrees with nothing."""
    rows = sheet.cells[sheet.cells[column].isin(used)].drop_duplicates()
    if rows[column].is_unique:
        return rows
    rows = _primary_diagnoses(rows, column, sheet.path.name, reading).reset_index(drop=True)
    # Once a patient's rows are one, the date of the visit is that of the last.
    visits = [name for name in rows if sorted({*name_words(name)} - {"of"}) == ["date", "visit"]]
    rows = rows.rename(
        columns={name: f"last {name}" for name in visits if f"last {name}" not in rows}
    )
    ids = rows[column].to_numpy()
    gaps = [cell for cell in pd.unique(rows.to_numpy().ravel()) if cell.lower() in MISSING]
    cells = rows.mask(rows.isin(gaps)).assign(**{column: ids})

    varying = cells.columns[(cells.groupby(ids).nunique() > 1).any()]
    follow_up = rows[[name for name in rows if parse_name(name)]]
    settled = settle_follow_up(typed(follow_up, Reading()), ids)
    for name in settled.keep.columns.intersection(varying):
        cells[name] = cells[name].where(settled.keep[name])
    by_id = cells.groupby(ids, sort=False)
    differs = by_id.nunique() > 1
    # Without the cell that it was split from, a private value would not be known as private.
    for source in keyed_columns(rows):
        for name in differs.columns.intersection(split_from(rows, source)):
            differs[name] |= differs[source]

    row_names = [name for name in rows if name != column and _ROW_NAME.fullmatch(key(name))]
    by_design = row_names or any(_BY_DESIGN.fullmatch(key(name)) for name in rows if name != column)
    # In a table of follow-up many patients recur; two patients under one id are rare.
    is_follow_up = settled.disagree.any(axis=1).sum() > max(2, len(differs) / 10)
    lost = differs.drop(columns=row_names)
    is_allowed = by_design or is_follow_up or reading.settings.duplicate_samples != "error"
    if lost.any(axis=None) and not is_allowed:
        raise SubtyperError(
            f"{sheet.path} {_several_rows(lost, column)}. Keep one row for each duplicate sample "
            "id, or set `read.duplicate_samples` to keep, which leaves the differing cells empty."
        )
    if warning := settled.warning(f"The rows of {sheet.path.name}"):
        reading.warn(warning)
    if lost.any(axis=None):
        reading.warn(
            f"{sheet.path.name} {_several_rows(lost, column)}; those cells were left empty."
        )
    merged = by_id.first().astype(object)
    return merged.where(merged.notna() & ~differs, "")


def _several_rows(differs: pd.DataFrame, column: str) -> str:
    whose, names = differs.index[differs.any(axis=1)], differs.columns[differs.any()]
    return (
        f"has several rows for {listed(whose.tolist())} (column {column!r}) that differ in "
        f"{listed(names.tolist())}"
    )


def _primary_diagnoses(
    rows: pd.DataFrame, column: str, file: str, reading: Reading
) -> pd.DataFrame:
    """Without the rows of a patient's earlier cancers and of their relapses."""
    for ending, mark in _PRIMARY.items():
        for name in (name for name in rows if key(name).endswith(ending)):
            is_primary = rows[name].str.lower() == mark
            other = ~is_primary & is_primary.groupby(rows[column].to_numpy()).transform("any")
            if several := rows[column][other].nunique():
                reading.note(
                    f"{file} has several diagnoses for {counted(several, 'patient')}; "
                    f"the primary one was taken, by {name!r}."
                )
            rows = rows[~other]
    return rows
