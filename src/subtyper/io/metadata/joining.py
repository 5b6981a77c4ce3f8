"""Sample sheets joined to the samples: by id, and never by position unless the file is a CLS."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io.detect.names import Role, key, listed, made_unique, role_of
from subtyper.io.matrix import Reading
from subtyper.io.metadata.cell_types import typed
from subtyper.io.metadata.columns import as_text, is_categorical, is_sex
from subtyper.io.metadata.follow_up import settle_follow_up
from subtyper.io.metadata.matching import (
    best_match,
    is_measurement,
    is_named_as_id,
    match_ids,
    may_be_chance,
    may_link,
)
from subtyper.io.metadata.repeated_rows import one_row_each
from subtyper.io.metadata.sheets import Sheet, no_such_column
from subtyper.io.text.cells import is_number
from subtyper.phrases import counted

# TCGA names each form of follow-up, drugs or radiation after its patient.
_FORM = re.compile(r"(?i)^(TCGA-\w\w-\w{4})-[FDRSO]\d+$")


def join_sheets(obs: pd.DataFrame, files: Sequence[list[Sheet]], reading: Reading) -> pd.DataFrame:
    """`obs` with the columns of each file's sheet. A workbook offers several; the best is taken."""
    wanted = reading.settings.id_column
    if wanted and files and not any(wanted in sheet.cells for file in files for sheet in file):
        raise no_such_column(files[0][0], wanted)
    # A sheet of patients may reach the samples only through a sheet of samples, so it goes last.
    waiting = sorted(files, key=lambda file: role_of(file[0].id_column or "") is Role.PATIENT_ID)
    while waiting:
        for number, file in enumerate(waiting):
            if joined := _facts(obs, file, reading):
                obs = _with_columns(obs, *joined, file[0].path.name, reading)
                del waiting[number]
                break
        else:
            if len(waiting) == len(files):
                raise _nothing_in_common(obs, waiting[0][0], wanted)
            for sheet, *_ in waiting:
                reading.warn(
                    f"{sheet.path.name} has no id in common with the samples or the other sheets, "
                    f"and was not used. Its ids seem to be in {sheet.id_column!r}. Add a column "
                    "of that name and those ids to another sheet, or add the samples' ids to it."
                )
            break
    return obs


@dataclass(frozen=True)
class _Join:
    """One way to find the samples' rows in a sheet."""

    sheet: Sheet
    links: list[str]
    """For each sample, its own id or its cell in the column `through`."""
    column: str
    matches: dict[str, str]
    """The id in the sheet's `column` of each link that has one."""
    through: str = ""

    @property
    def size(self) -> int:
        return sum(link in self.matches for link in self.links)


def _best_join(obs: pd.DataFrame, file: list[Sheet], wanted: str | None) -> _Join:
    """By the samples' ids, by a column that they have, or with the sheet transposed."""
    samples = obs.index.tolist()
    sheets = [_with_patients_of_forms(_with_header_as_row(sheet, samples)) for sheet in file]
    joins = [_Join(sheet, samples, *best_match(samples, sheet, wanted)) for sheet in sheets]
    is_direct = any(join.matches for join in joins)
    for sheet, (name, cells) in product(sheets, obs.rename(columns=str).items()):
        is_shared = key(str(name)) == key(sheet.id_column or "") and not is_measurement(str(name))
        if is_shared or (not is_direct and may_link(str(name), cells)):
            links = as_text(cells).fillna("").tolist()
            column, matches = best_match(links, sheet, wanted)
            if key(column) == key(str(name)) or not may_be_chance(
                matches, links, sheet.cells[column]
            ):
                joins.append(_Join(sheet, links, column, matches, str(name)))
    if not any(join.matches for join in joins):
        turned = map(_transposed, file)
        joins = [
            _Join(each, samples, *best_match(samples, each, each.id_column)) for each in turned
        ]
    # A workbook's expression may match as well as its sheet does, but it is the wider.
    return max(joins, key=lambda join: (join.size, -join.sheet.cells.shape[1] // 100))


def _facts(
    obs: pd.DataFrame, file: list[Sheet], reading: Reading
) -> tuple[pd.DataFrame, list[str]] | None:
    """A row of the file for each sample, and that row's id; None if no id matches."""
    samples = obs.index.tolist()
    if file[0].id_column is None:
        return _by_position(obs, file[0], reading), samples
    join = _best_join(obs, file, reading.settings.id_column)
    sheet, links, column, matches = join.sheet, join.links, join.column, join.matches
    if not matches:
        return None
    is_one_id = key(column) == key(join.through) and is_named_as_id(column)
    if join.through and not is_one_id and all(map(is_number, matches)):
        reading.warn(
            f"{sheet.path.name} was joined by the numbers in its column {column!r}, which are also "
            f"in {join.through!r}. If both number the same people, name both `patient_id`. If "
            "not, add the samples' ids to that sheet."
        )
    ids = [matches.get(link, "") for link in links]
    rows = one_row_each(sheet, column, set(matches.values()), reading)
    cells = rows.set_index(column, drop=False).reindex(ids, fill_value="").set_axis(obs.index)
    if all(row_id in ("", link) for row_id, link in zip(ids, links, strict=True)):
        cells = cells.drop(columns=column)
    _tell(sheet, column, samples, links, ids, reading)
    return typed(cells, reading, sheet.categories), ids


def _with_patients_of_forms(sheet: Sheet) -> Sheet:
    """Where the only ids are TCGA's `-F1234`, a column of their patients is added as the id."""
    if "bcr_patient_barcode" in sheet.cells:
        return sheet
    for _, cells in sheet.cells.items():
        if _FORM.match(cells.iloc[0]):
            patients = cells.str.replace(_FORM, r"\1", regex=True)
            table = sheet.cells.assign(bcr_patient_barcode=patients)
            return replace(sheet, cells=table, id_column="bcr_patient_barcode")
    return sheet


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


def _by_position(obs: pd.DataFrame, sheet: Sheet, reading: Reading) -> pd.DataFrame:
    if len(sheet.cells) != len(obs):
        raise SubtyperError(
            f"{sheet.path} has {len(sheet.cells):,} labels, but there are {len(obs):,} samples. "
            "A CLS file goes by position: give the one made for this expression file."
        )
    reading.note(f"{sheet.path.name} names no samples, so its labels were matched by position.")
    return typed(sheet.cells.set_axis(obs.index), reading)


def _with_columns(
    obs: pd.DataFrame, facts: pd.DataFrame, ids: list[str], file: str, reading: Reading
) -> pd.DataFrame:
    """A sheet's column takes the name from an earlier one; if they differ, that is `name.1`."""
    index, obs, facts = obs.index, obs.reset_index(drop=True), facts.reset_index(drop=True)
    if len(obs.columns.intersection(facts.columns)):
        obs, facts = _with_one_follow_up(obs, facts, ids, file, reading)
    for name in obs.columns.intersection(facts.columns):
        old, new = as_text(obs[name]), as_text(facts[name])
        both = old.notna() & new.notna()
        if (old == new)[both].all():
            facts[name] = _filled(facts[name], obs[name], new.isna() & old.notna())
            obs = obs.drop(columns=name)
        elif is_sex(name) and {*old[both]} == {*new[both]}:
            reading.warn(
                f"{file} gives {counted((old != new)[both].sum(), 'sample')} another {name!r} than "
                "an earlier sheet. Check that their ids mean the same patients."
            )
    obs = obs.set_axis(made_unique([*facts.columns, *obs.columns])[facts.shape[1] :], axis=1)
    return pd.concat([obs, facts], axis=1).set_axis(index)


def _filled(first: pd.Series, second: pd.Series, gaps: pd.Series) -> pd.Series:
    """The first column, with the second's cells in its gaps."""
    if not gaps.any():
        return first
    cells = pd.Series(np.where(gaps, second.astype(object), first.astype(object))).infer_objects()
    for column in filter(is_categorical, (first, second)):
        if cells.dropna().isin(column.cat.categories).all():
            return cells.astype(column.dtype)
    return cells


def _with_one_follow_up(
    obs: pd.DataFrame, facts: pd.DataFrame, ids: list[str], file: str, reading: Reading
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both sheets, in which only the cell that holds is left of each shared time or status."""
    records = pd.concat([facts.astype(object), obs.astype(object)], ignore_index=True)
    settled = settle_follow_up(records, np.tile(np.arange(len(obs)), 2))
    shared = [name for name in settled.keep if name in obs and name in facts]
    disagree = settled.disagree[shared].groupby(np.array(ids)).any() if shared else pd.DataFrame()
    if not disagree.any(axis=None):
        return obs, facts
    if not settled.comparable:
        reading.warn(
            f"{file} and an earlier sheet contradict each other in {listed(shared)} for many "
            "patients, as if their units or codes differ. They were not combined: the earlier "
            "sheet's columns end in .1. Correct one sheet, or leave it out."
        )
        return obs, facts
    reading.warn(replace(settled, disagree=disagree).warning(f"{file} and an earlier sheet"))
    obs, facts = obs.copy(), facts.copy()
    for name in shared:
        new, old = settled.keep[name].to_numpy().reshape(2, -1)
        facts[name], obs[name] = facts[name].where(new), obs[name].where(old)
    return obs, facts


def _tell(
    sheet: Sheet,
    column: str,
    samples: list[str],
    links: list[str],
    ids: list[str],
    reading: Reading,
) -> None:
    missing = [sample for sample, row_id in zip(samples, ids, strict=True) if not row_id]
    loose = [
        (sample, row_id)
        for sample, link, row_id in zip(samples, links, ids, strict=True)
        if row_id not in ("", link)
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
