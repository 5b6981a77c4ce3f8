"""Sample sheets joined to the samples: by id, and never by position unless the file is a CLS."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io.detect.names import ID_ROLES, Role, key, listed, made_unique, role_of
from subtyper.io.matrix import Reading
from subtyper.io.metadata.columns import as_text
from subtyper.io.metadata.matching import best_match, match_ids
from subtyper.io.metadata.sheets import Sheet, no_such_column, typed
from subtyper.io.text.cells import MISSING
from subtyper.phrases import counted

# Sheets that by design give a sample several rows: one for each run or file (nf-core, SRA, SDRF),
# or for each diagnosis, treatment or visit (GDC).
_SEVERAL_ROWS = re.compile(
    r"fastq1|run|protocolref|(scan|assay|extract|hybridization)name|arraydatafile|commentenarun"
    r"|treatmenttype|(treatments|diagnoses|followups)\w+|daystofollowup|diagnosisisprimarydisease"
)
# How the GDC marks the rows of the primary diagnosis, the surer first.
_PRIMARY = {"diagnosisisprimarydisease": "true", "classificationoftumor": "primary"}
_LAST_SEEN = re.compile(r"(daysto(last)?followup|lastcontactdaysto)$")


def join_sheets(obs: pd.DataFrame, files: Sequence[list[Sheet]], reading: Reading) -> pd.DataFrame:
    """`obs` with the columns of each file's sheet. A workbook offers several; the best is taken."""
    wanted = reading.settings.id_column
    if wanted and files and not any(wanted in sheet.cells for file in files for sheet in file):
        raise no_such_column(files[0][0], wanted)
    # A sheet of patients may reach the samples only through a sheet of samples, so it goes last.
    waiting = sorted(files, key=lambda file: role_of(file[0].id_column or "") is Role.PATIENT_ID)
    while waiting:
        for number, file in enumerate(waiting):
            facts = _facts(obs, file, reading)
            if facts is not None:
                obs = _with_columns(obs, facts)
                del waiting[number]
                break
        else:
            raise _nothing_in_common(obs, waiting[0][0], wanted)
    return obs


def _facts(obs: pd.DataFrame, file: list[Sheet], reading: Reading) -> pd.DataFrame | None:
    samples = obs.index.tolist()
    if file[0].id_column is None:
        return _by_position(obs, file[0], reading)
    wanted = reading.settings.id_column
    sheets = [_with_header_as_row(sheet, samples) for sheet in file]
    tries = [(sheet, samples, *best_match(samples, sheet, wanted)) for sheet in sheets]
    for sheet in sheets:
        direct = any(matches for *_, matches in tries[: len(sheets)])
        for name, column in obs.items():
            same_name = key(str(name)) == key(sheet.id_column or "")
            if same_name or (not direct and _may_link(str(name), column)):
                links = ["" if pd.isna(cell) else str(cell) for cell in column]
                tries.append((sheet, links, *best_match(links, sheet, wanted)))
    if not any(matches for *_, matches in tries):
        tries = [(s, samples, *best_match(samples, s, s.id_column)) for s in map(_transposed, file)]
    # A workbook's expression may match as well as its sheet does, but it is the wider.
    sheet, links, column, matches = max(
        tries, key=lambda t: (sum(link in t[3] for link in t[1]), -t[0].cells.shape[1] // 100)
    )
    if not matches:
        return None

    ids = [matches.get(link, "") for link in links]
    rows = _one_row_each(sheet, column, set(matches.values()), reading)
    cells = rows.set_index(column, drop=False).reindex(ids, fill_value="").set_axis(obs.index)
    if all(found in ("", link) for found, link in zip(ids, links, strict=True)):
        cells = cells.drop(columns=column)
    _tell(sheet, column, samples, links, ids, reading)
    return typed(cells, reading)


def _may_link(name: str, column: pd.Series) -> bool:
    if column.dtype.kind != "O":
        return False
    return role_of(name) in ID_ROLES or column.nunique() > column.count() / 2


def _with_header_as_row(sheet: Sheet, samples: list[str]) -> Sheet:
    """A sheet without a header shows it by having a sample's id where a name should be."""
    names = sheet.cells.columns.tolist()
    if names[0] not in samples or not match_ids(samples, sheet.cells[names[0]]):
        return sheet
    numbered = [f"column {number + 1}" for number in range(len(names))]
    cells = pd.DataFrame([names, *sheet.cells.to_numpy()], columns=numbered, dtype=object)
    return replace(sheet, cells=cells, id_column=numbered[0])


def _transposed(sheet: Sheet) -> Sheet:
    names = made_unique(["sample", *(name or "row" for name in sheet.cells.iloc[:1000, 0])])
    rows = [[name, *cells] for name, cells in sheet.cells.iloc[:1000, 1:].items()]
    if len(sheet.cells) > 1000:  # an expression table, given twice by mistake
        rows = []
    return replace(sheet, cells=pd.DataFrame(rows, columns=names, dtype=object), id_column="sample")


def _one_row_each(sheet: Sheet, column: str, used: set[str], reading: Reading) -> pd.DataFrame:
    """An id's rows become one, with the cells that they agree on. A gap disagrees with nothing."""
    rows = sheet.cells[sheet.cells[column].isin(used)].drop_duplicates()
    if rows[column].is_unique:
        return rows
    rows = _primary_diagnoses(rows, column, sheet.path.name, reading)
    ids = rows[column].to_numpy()
    gaps = [cell for cell in pd.unique(rows.to_numpy().ravel()) if cell.lower() in MISSING]
    cells = rows.mask(rows.isin(gaps)).assign(**{column: ids})
    for name in cells:  # of several visits, the last tells how long the patient lived
        if _LAST_SEEN.search(key(name)):
            order = pd.to_numeric(cells[name], errors="coerce")
        elif key(name).endswith("vitalstatus"):
            order = cells[name].astype(str).str.lower().isin(["dead", "deceased"])
        else:
            continue
        cells[name] = cells[name].mask(order < order.groupby(ids).transform("max"))
    by_id = cells.groupby(ids, sort=False)
    differs = by_id.nunique() > 1
    if differs.any(axis=None):
        whose, names = differs.index[differs.any(axis=1)], differs.columns[differs.any()]
        problem = (
            f"has several rows for {listed(whose.tolist())} (column {column!r}) that differ in "
            f"{listed(names.tolist())}"
        )
        by_design = any(_SEVERAL_ROWS.fullmatch(key(name)) for name in rows if name != column)
        if reading.settings.duplicate_samples == "error" and not by_design:
            raise SubtyperError(
                f"{sheet.path} {problem}. Keep one row for each duplicate sample id, or set "
                "`read.duplicate_samples` to keep, which leaves the differing cells empty."
            )
        reading.warn(f"{sheet.path.name} {problem}; those cells were left empty.")
    merged = by_id.first().astype(object)
    return merged.where(merged.notna() & ~differs, "")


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


def _by_position(obs: pd.DataFrame, sheet: Sheet, reading: Reading) -> pd.DataFrame:
    if len(sheet.cells) != len(obs):
        raise SubtyperError(
            f"{sheet.path} has {len(sheet.cells):,} labels, but there are {len(obs):,} samples. "
            "A CLS file goes by position: give the one made for this expression file."
        )
    reading.note(f"{sheet.path.name} names no samples, so its labels were matched by position.")
    return typed(sheet.cells.set_axis(obs.index), reading)


def _with_columns(obs: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
    """A sheet's column takes the name from an earlier one; if they differ, that is `name.1`."""
    for name in obs.columns.intersection(facts.columns):
        old, new = as_text(obs[name]).to_numpy(), as_text(facts[name]).to_numpy()
        if ((old == new) | pd.isna(old) | pd.isna(new)).all():
            if (pd.isna(new) & pd.notna(old)).any():
                facts[name] = (
                    facts[name]
                    .astype(object)
                    .where(pd.notna(new), obs[name].to_numpy())
                    .infer_objects()
                )
            obs = obs.drop(columns=name)
    obs = obs.set_axis(made_unique([*facts.columns, *obs.columns])[facts.shape[1] :], axis=1)
    parts = [frame.reset_index(drop=True) for frame in (obs, facts)]
    return pd.concat(parts, axis=1).set_axis(obs.index)


def _tell(
    sheet: Sheet,
    column: str,
    samples: list[str],
    links: list[str],
    ids: list[str],
    reading: Reading,
) -> None:
    missing = [sample for sample, found in zip(samples, ids, strict=True) if not found]
    loose = [
        (sample, found)
        for sample, link, found in zip(samples, links, ids, strict=True)
        if found not in ("", link)
    ]
    sentence = (
        f"{len(samples) - len(missing):,} of {len(samples):,} samples matched the column "
        f"{column!r} of {sheet.path.name}"
    )
    if loose:
        sentence += f", {len(loose):,} by a shorter or respelled id"
        # A link is a cell of another column, which may be private.
        sentence += f" ({loose[0][0]!r} as {loose[0][1]!r})" if links == samples else ""
    reading.note(f"{sentence}.")
    if missing:
        reading.warn(
            f"{len(missing):,} of {len(samples):,} samples have no row of their own in "
            f"{sheet.path.name} and were kept without its data: {listed(missing, 3)}."
        )


def _nothing_in_common(obs: pd.DataFrame, sheet: Sheet, wanted: str | None) -> SubtyperError:
    column = wanted if wanted in sheet.cells else sheet.id_column
    return SubtyperError(
        f"{sheet.path} has no sample id in common with the expression. Its column {column!r} has "
        f"{listed(sheet.cells[column].tolist(), 3)}; the samples are "
        f"{listed(obs.index.tolist(), 3)}. Give the sheet of this cohort, use the same ids in "
        "both, or set `read.id_column` or `read.orientation`."
    )
