"""Subtypes, or scores, against a sample sheet, with each patient counted once."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

import numpy as np
import pandas as pd

from subtyper.clinical.associations import Associations, Column, associate, correlate
from subtyper.clinical.endpoints import Endpoint, find_endpoints
from subtyper.clinical.patients import Patients, repeats_warning
from subtyper.clinical.stages import group_stages, without_unknown
from subtyper.clinical.survival import Survival, compare_survival, score_survival
from subtyper.clinical.table_1 import table_1
from subtyper.config.sections.describe import DescribeSettings
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import (
    covariate,
    is_batch,
    is_categorical,
    is_class,
    is_depth,
    is_sex,
    require_columns,
    typed_sheet,
    words,
)
from subtyper.io.metadata.key_values import keyed_columns, with_split_columns
from subtyper.io.metadata.patients import find_patients
from subtyper.io.metadata.privacy import listed_columns, private_columns, pseudonyms
from subtyper.io.metadata.sample_types import IN_PATIENT, find_sample_types
from subtyper.phrases import counted, some
from subtyper.preprocess.samples import NORMAL

LIBRARY_SIZE, QUALITY = "library size", "sample quality"
TECHNICAL = ("batch", LIBRARY_SIZE, QUALITY)
"""The roles of the columns that say how a sample was handled, and not what it is."""
_QUALITY = re.compile(
    r"\b(rine?|rqn|dv|rna (integrity|quality|degradation)|pmi|post ?mortem|ischa?emi[ac] time|ffpe"
    r"|(mapping|alignment|duplication|rrna) rate|gc content|(pct|percent)( counts)? (mt|mito)"
    r"|n (genes|features?)|(detected genes|genes detected))\b"
)


@dataclass(frozen=True)
class Clinical:
    sheet: pd.DataFrame
    """The columns that may be shown, each as floats or as a categorical of text."""
    patients: pd.DataFrame
    """A row for each patient, with the `sample` that stands for them and its `subtype`."""
    endpoints: list[Endpoint]
    """With a value for each row of `patients`."""
    associations: Associations
    table_1: pd.DataFrame
    survival: Survival
    warnings: list[str]
    private: list[str]
    """The columns that `describe.ignore_columns` keeps out of `sheet`."""

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "patients.tsv": self.patients,
            "associations.tsv": self.associations.tests,
            "association_counts.tsv": self.associations.counts,
            "association_quartiles.tsv": self.associations.quartiles,
            "survival.tsv": self.survival.groups,
            "survival_curves.tsv": self.survival.curves,
            "survival_adjusted.tsv": self.survival.adjusted,
            "survival_pairs.tsv": self.survival.pairs,
            "survival_at_times.tsv": self.survival.at_times,
            "table_1.tsv": self.table_1,
        }


def relate(
    sheet: pd.DataFrame,
    subtypes: pd.Categorical,
    settings: DescribeSettings,
    library_size: pd.Series | None = None,
    samples: pd.DataFrame | None = None,
) -> Clinical:
    """Test groups of samples against every usable column, and against each survival endpoint.

    `samples` has the `patient`, `sample_type` and `left_out` of each row of the sheet; by default
    they are found in it. A sample that is left out, or has no subtype, counts in no test.
    """
    data = _Sheet(sheet, subtypes.codes >= 0, settings, library_size, samples)
    patients = data.patients.table(sheet.index, subtypes)
    covariates, by_patient = data.patients.sheet(data.covariates), subtypes[data.patients.chosen]
    survival = compare_survival(data.endpoints, by_patient, None, covariates, settings)
    warnings = [*data.warnings, *survival.warnings]
    if len(subtypes.categories) > 1:
        warnings += repeats_warning(patients)
    columns = list(data.columns())
    associations = associate(columns, subtypes, data.patients.repeat)
    summary = table_1(
        [each for each in columns if each.role != LIBRARY_SIZE],
        subtypes,
        by_patient,
        associations.tests,
    )
    private = private_columns(sheet, settings.ignore_columns)
    return Clinical(
        data.typed, patients, data.endpoints, associations, summary, survival, warnings, private
    )


def relate_new(
    sheet: pd.DataFrame,
    subtypes: pd.Categorical,
    settings: DescribeSettings,
    patient: str | Literal[False] | None = "auto",
) -> Clinical:
    """As `relate`, for a validation cohort, whose settings may name another sheet's columns."""
    sheet, warnings = sheet.rename(columns=str), list[str]()
    private = private_columns(sheet, settings.ignore_columns)
    shown = [name for name in sheet if name not in private]
    for name in settings.ignore_columns:  # a slip of the keyboard must not publish a column
        if not listed_columns(sheet, [name]) and (near := get_close_matches(name, shown, 1, 0.85)):
            raise SubtyperError(
                f"describe.ignore_columns names {name!r}, which the sample sheet lacks, but it has "
                f"{near[0]!r}. Add that to this cohort's describe.ignore_columns, or rename it."
            )
    lacking: list[str] = []

    def has(*names: str) -> bool:
        absent = [name for name in names if name not in shown or sheet[name].nunique() < 2]
        lacking.extend(absent)
        return not absent

    update: dict[str, object] = {
        key: list(filter(has, getattr(settings, key)))
        for key in ("known_classes", "batch_columns", "survival_covariates")
    }
    update["survival"] = [each for each in settings.survival if has(*each.columns)]
    if patient and patient not in ("auto", "none", "off", *sheet):
        lacking.append(patient)
        patient = "auto"
    if lacking:
        warnings.append(
            f"The settings name {some(set(lacking))}, which this cohort's sample sheet lacks or "
            "does not vary. The analysis went on without."
        )
    patients, column = find_patients(sheet, patient, warnings.append)
    types = find_sample_types(sheet)[0]
    normal = (types == "normal") & types.isin(IN_PATIENT).any()
    if normal.any():
        warnings.append(
            f"{counted(normal.sum(), 'sample')} of normal tissue ({some(sheet.index[normal])}) got "
            "a call, but count in no test of the sample sheet or of survival."
        )
    samples = {
        "patient": pseudonyms(patients) if column in private else patients,
        "sample_type": types,
        "left_out": np.where(normal, NORMAL, ""),
    }
    update["ignore_columns"] = listed_columns(sheet, settings.ignore_columns)
    settings = settings.model_copy(update=update)
    found = relate(sheet, subtypes, settings, None, pd.DataFrame(samples))
    return replace(found, warnings=[*warnings, *found.warnings])


def relate_scores(
    sheet: pd.DataFrame,
    scores: pd.DataFrame,
    settings: DescribeSettings,
    library_size: pd.Series | None = None,
    samples: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `relate`, for each column of a table of samples x axes. `relate` gives the warnings.

    Returns a row for each axis and usable column, and one for each axis and endpoint, with the
    hazard ratio per standard deviation.
    """
    if scores.columns.empty:
        return correlate([], scores), score_survival([], scores)
    data = _Sheet(sheet, scores.notna().all(axis=1).to_numpy(), settings, library_size, samples)
    by_patient = scores.iloc[data.patients.chosen]
    return correlate(data.columns(), scores), score_survival(data.endpoints, by_patient)


class _Sheet:
    """A sample sheet as the tests see it: typed, by patient, and without its private columns."""

    def __init__(
        self,
        sheet: pd.DataFrame,
        counts: np.ndarray,
        settings: DescribeSettings,
        library_size: pd.Series | None,
        samples: pd.DataFrame | None,
    ) -> None:
        sheet = sheet.rename(columns=str)
        if samples is None:
            patients, types = find_patients(sheet, "auto", lambda _: None), find_sample_types(sheet)
            samples = pd.DataFrame(
                {"patient": patients[0], "sample_type": types[0], "left_out": ""}
            )
        self.patients = Patients.of(samples, counts & (samples["left_out"] == "").to_numpy())
        sheet = _without_private(with_split_columns(sheet), settings)
        self.unsplit = _repeated_by_keys(sheet, settings)
        by_patient, disagreements = self.patients.follow_up(sheet.drop(columns=self.unsplit))
        self.endpoints, warnings = find_endpoints(by_patient, settings.survival)
        covariates = pd.DataFrame(
            {
                name: covariate(sheet, name, "describe.survival_covariates")
                for name in settings.survival_covariates
            },
            index=sheet.index,
        )
        self.covariates = without_unknown(group_stages(covariates)[0])
        self.typed, grouping = group_stages(typed_sheet(sheet, categorical=settings.known_classes))
        self.warnings = [*disagreements, *warnings, *grouping]
        self.roles = {name: _role(column, settings) for name, column in self.typed.items()}
        self.roles |= {name: "survival" for each in self.endpoints for name in each.all_columns}
        if library_size is not None and library_size.nunique() > 1:
            name = LIBRARY_SIZE if LIBRARY_SIZE not in sheet else f"{LIBRARY_SIZE} (measured)"
            self.typed = self.typed.assign(**{name: library_size.to_numpy(float)})
            self.roles[name] = LIBRARY_SIZE

    def columns(self) -> Iterator[Column]:
        patients = self.patients
        for name, values in self.typed.drop(columns=self.unsplit).items():
            role = self.roles[name]
            # A batch acts on each sample, even where a patient's samples all share it.
            if role not in TECHNICAL and patients.repeat and patients.share(values):
                yield Column(patients.values(values), patients.chosen, role, "patient")
            else:
                unit = "sample" if patients.repeat else "patient"
                yield Column(values.iloc[patients.rows], patients.rows, role, unit)


def _without_private(sheet: pd.DataFrame, settings: DescribeSettings) -> pd.DataFrame:
    for setting in ("known_classes", "batch_columns", "ignore_columns"):
        require_columns(sheet, getattr(settings, setting), f"describe.{setting}")
    private = private_columns(sheet, settings.ignore_columns)
    needed = [name for each in settings.survival for name in each.columns]
    if both := [name for name in (*needed, *settings.survival_covariates) if name in private]:
        raise SubtyperError(
            f"describe.ignore_columns hides {both[0]!r}, which describe.survival or "
            "describe.survival_covariates would show. Remove it from one of them."
        )
    return sheet.drop(columns=private)


def _repeated_by_keys(sheet: pd.DataFrame, settings: DescribeSettings) -> list[str]:
    """The columns of `key: value` cells that have no role. Their keys' columns stand for them."""
    named = [*settings.known_classes, *settings.batch_columns]
    named += [name for each in settings.survival for name in each.columns]
    return [
        name
        for name in keyed_columns(sheet)
        if not (name in named or is_class(name) or is_batch(name))
    ]


def _role(column: pd.Series, settings: DescribeSettings) -> str:
    name = str(column.name)
    if name in settings.known_classes:
        return "known class"
    # A measurement such as `days_in_hospital` is no batch, whatever its name.
    if name in settings.batch_columns or (is_batch(name) and is_categorical(column)):
        return "batch"
    if is_depth(name):
        return LIBRARY_SIZE
    if _QUALITY.search(" ".join(words(name))):
        return QUALITY
    if is_sex(name):
        return "sex"
    guessed = not settings.known_classes and is_categorical(column) and is_class(name)
    return "known class" if guessed else ""
