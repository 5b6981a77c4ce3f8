"""Choose the samples that are analysed, and record whose they are."""

import pandas as pd

from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import among, as_text, require_columns
from subtyper.io.metadata.patients import find_patients, find_sample_types, sample_types_in
from subtyper.phrases import counted, some
from subtyper.preprocess.decisions import Record

NORMAL, NOT_SELECTED = "normal tissue", "not selected by preprocess.keep_samples"
TUMOURS = ("primary", "recurrent", "metastasis")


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

    selected = reasons == ""
    normal = selected & (types == "normal")
    # Whoever selects by sample type has said which types they want.
    if settings.keep_normals or {"sample_type", *type_columns} & {*settings.keep_samples}:
        pass
    elif normal.any() and types[selected].isin(TUMOURS).any():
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

    analysed = patients[reasons == ""]
    if not analysed.is_unique:
        counts = f"{len(analysed):,} samples come from {counted(analysed.nunique(), 'patient')}"
        source = f"the column {column!r}" if column else "their barcodes"
        record.decide("Patients", counts, f"They are known from {source}.", "patient")
        record.warnings.append(
            f"{counts}, by {source}. Repeats are no evidence, so tests count each patient once."
        )
    samples = {"patient": patients, "sample_type": types, "left_out": reasons}
    return pd.DataFrame(samples).rename_axis("sample"), column


def _tell(record: Record, left_out: pd.Series, which: str, advice: str = "") -> None:
    if left_out.any():
        record.warnings.append(
            f"Left out {counted(left_out.sum(), 'sample')} {which}: "
            f"{some(left_out.index[left_out])}.{advice}"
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
        if 0 < normal < len(obs) and (name in type_columns or types.isin(TUMOURS).any()):
            return [
                f"{counted(normal, 'sample')} may be normal tissue or controls, by the column "
                f"{name!r}, and may form a subtype. To leave them out, list that column's other "
                "values in preprocess.keep_samples."
            ]
    return []
