"""Choose the samples that are analysed, and record whose they are."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.io import read_text
from subtyper.io.detect.names import role_of
from subtyper.io.metadata.columns import among, as_text, require_columns
from subtyper.io.metadata.matching import match_ids
from subtyper.io.metadata.patients import find_patients
from subtyper.io.metadata.sample_types import IN_PATIENT, find_sample_types, sample_types_in
from subtyper.phrases import counted, first_few, some
from subtyper.preprocess.decisions import Record

NORMAL, NOT_SELECTED = "normal tissue", "not selected by preprocess.keep_samples"
EXCLUDED = "listed in preprocess.exclude_samples"
MOSTLY_MISSING, FLAT = "mostly missing values", "one value for every gene"
MOST_NAMED = 12
UNRELATED = "no correlation with the other samples, probably technical"
HOW_TO_KEEP = {
    UNRELATED: "set preprocess.keep_unrelated",
    NORMAL: "set preprocess.keep_normals",
    NOT_SELECTED: "widen preprocess.keep_samples",
    EXCLUDED: "shorten preprocess.exclude_samples",
    MOSTLY_MISSING: "give only the genes that most samples have",
    FLAT: "check that the file is complete",
}


def choose_samples(
    obs: pd.DataFrame, settings: PreprocessSettings, record: Record
) -> tuple[pd.DataFrame, str]:
    """`patient`, `sample_type` and `left_out` for each sample; and the column of patients, if any.

    The record names columns and samples but no cell, since any column may be private.
    """
    obs = obs.rename(columns=str)
    patients, column = find_patients(obs, settings.patient, record.warnings.append)
    types, type_columns = find_sample_types(obs)
    reasons = pd.Series("", obs.index, dtype=object)
    if settings.keep_samples:
        reasons[~_selected(obs, types, settings)] = NOT_SELECTED
        _tell(record, reasons == NOT_SELECTED, "that preprocess.keep_samples does not select")
        choice = f"Kept {(reasons == '').sum():,} of {counted(len(obs), 'sample')}"
        record.decide("Selected samples", choice, None, "keep_samples")

    if settings.exclude_samples is not None:
        excluded = _listed(obs.index, settings.exclude_samples, record)
        reasons[excluded] = EXCLUDED
        _tell(record, reasons == EXCLUDED, "that preprocess.exclude_samples lists")
        choice = f"Left out {counted(excluded.sum(), 'sample')}"
        record.decide("Excluded samples", choice, None, "exclude_samples")

    selected = reasons == ""
    normal = selected & (types == "normal")
    # Whoever selects by sample type has said which types they want.
    if settings.keep_normals or {"sample_type", *type_columns} & {*settings.keep_samples}:
        pass
    elif normal.any() and types[selected].isin(IN_PATIENT).any():
        reasons[normal] = NORMAL
        _tell(record, normal, "of normal tissue", " preprocess.keep_normals keeps them.")
        record.decide(
            "Normal tissue",
            f"Left out {counted(normal.sum(), 'sample')}",
            "Normal tissue would form a group of its own, and is no subtype of the disease.",
            "keep_normals",
        )
    else:
        record.warnings += _unmarked_normals(obs[selected], type_columns)

    samples = {"patient": patients, "sample_type": types, "left_out": reasons}
    return pd.DataFrame(samples).rename_axis("sample"), column


def leave_out_empty(samples: pd.DataFrame, ids: pd.Index, reason: str, record: Record) -> None:
    """Mark some samples that have too few measurements to get a subtype."""
    if len(ids):
        samples.loc[ids, "left_out"] = reason
        advice = " They would distort the search, and have too few values to get a subtype."
        _tell(record, samples["left_out"] == reason, f"with {reason}", advice)
        choice = f"Left out {counted(len(ids), 'sample')}"
        record.decide("Empty samples", choice, f"They have {reason}.", "")


def tell_of_patients(samples: pd.DataFrame, column: str, record: Record) -> None:
    """Say so if some of the analysed samples share a patient."""
    analysed = samples["patient"][samples["left_out"] == ""]
    if not analysed.is_unique:
        counts = f"{len(analysed):,} samples come from {counted(analysed.nunique(), 'patient')}"
        source = f"the column {column!r}" if column else "their ids"
        record.decide("Patients", counts, f"They are known from {source}.", "patient")
        record.warnings.append(
            f"{counts}, by {source}. Repeats are no evidence, so tests count each patient once."
        )


def _listed(ids: pd.Index, given: Path | list[str | int], record: Record) -> np.ndarray:
    """Which samples `preprocess.exclude_samples` names."""
    ids, source = ids.astype(str), "preprocess.exclude_samples"
    if isinstance(given, Path):
        names, source = _ids_in_file(given, ids), f"{source} ({given})"
    else:
        names = [text for name in given if (text := str(name).strip())]
    matches = match_ids(names, ids)
    if names and not matches:
        raise SubtyperError(
            f"No sample of {source} is in the cohort. The list has {some(names)}; the cohort has "
            f"{some(ids)}. Correct the ids, or move the setting under the cohort that has them."
        )
    if unknown := set(names) - set(matches):
        record.warnings.append(
            f"The cohort lacks {counted(len(unknown), 'sample')} of {source}: {some(unknown)}. "
            "Check their spelling."
        )
    return ids.isin(matches.values())


def _ids_in_file(path: Path, ids: pd.Index) -> list[str]:
    """Ids on one line, or in the column of a table that holds the most ids of the cohort."""
    lines = [line for line in read_text(path).split("\n") if line.strip() and line[:2] != "# "]
    rows = [[cell.strip(" \"'") for cell in re.split("[\t,;]", line)] for line in lines]
    if len(rows) > 1:
        columns = pd.DataFrame(rows).fillna("").T.to_numpy().tolist()
        rows = [max(columns, key=lambda column: len(match_ids(column, ids)))]
    names = [name for row in rows for name in row if name]
    has_header = names and names[0] not in ids and (role_of(names[0]) or names[0] == "x")
    return names[1:] if has_header else names


def _tell(record: Record, left_out: pd.Series, which: str, advice: str = "") -> None:
    if left_out.any():
        record.warnings.append(
            f"Left out {counted(left_out.sum(), 'sample')} {which}: "
            f"{first_few(sorted(map(str, left_out.index[left_out])), MOST_NAMED)}.{advice}"
        )


def _selected(obs: pd.DataFrame, types: pd.Series, settings: PreprocessSettings) -> pd.Series:
    """The samples that have one of the listed values in every listed column."""
    selected = pd.Series(True, obs.index)
    for name, given in settings.keep_samples.items():
        columns = [types.where(types != "", None)] if name == "sample_type" else []
        if name in obs or not columns:
            require_columns(obs, [name], "preprocess.keep_samples")
            columns.append(as_text(obs[name]))
        matches = pd.Series(False, obs.index)
        for value in given if isinstance(given, list) else [given]:
            found = pd.concat([among(column, [value]) for column in columns], axis=1).any(axis=1)
            if not found.any():
                held = some({level for column in columns for level in column.dropna()})
                raise SubtyperError(
                    f"preprocess.keep_samples asks for {value!r} in the column {name!r}, which no "
                    f"sample has. Its values are: {held or 'none'}. Correct or remove it."
                )
            matches |= found
        selected &= matches
    return selected


def _unmarked_normals(obs: pd.DataFrame, type_columns: list[str]) -> list[str]:
    """A class label must not steer the search, and `normal` beside `psoriasis` may be wanted."""
    for name in obs.select_dtypes(exclude="number"):
        types = sample_types_in(obs[name])
        normal = (types == "normal").sum()
        if 0 < normal < len(obs) and (name in type_columns or types.isin(IN_PATIENT).any()):
            return [
                f"{counted(normal, 'sample')} may be normal tissue or controls, by the column "
                f"{name!r}, and may form a subtype. To leave them out, list that column's other "
                "values in preprocess.keep_samples."
            ]
    return []
