"""Whose each sample is: from its id, or from a column whose values bear out its name."""

import json
import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from subtyper.io.metadata.columns import (
    as_numbers,
    as_text,
    is_sex,
    plain_name,
    require_columns,
)
from subtyper.io.metadata.endpoint_names import Name, parse_name
from subtyper.io.metadata.sample_ids import read_barcodes, read_marks
from subtyper.io.metadata.sample_types import id_columns
from subtyper.io.metadata.vocabulary import english_words
from subtyper.phrases import counted

_PATIENT_NAME = re.compile(
    r"(id(of)?(?=patient)|(patient)?bcr|icgc|dbgap|submitted|other|study|clinical|unique|deidentified"
    r"|anon(ymous|ymi[sz]ed)?)?"
    r"(?P<who>patient|donor|subject|participant|indiv(idual)?|volunteer|case|person|animal|mouse"
    r"|pt|pat|u?subj|p(?=id))s?(submitter|(study|unique)(?=id|n[ou]))?"
    r"(?P<id>id|identifier|no|nr|num|number|code|name|barcode|uuid|key|alias|ref)?"
    r"|submitterid|mrn|(target)?usi"
)
_NO_PATIENT = re.compile(
    r"(case|control|ctrl|patient|donor|recipient|healthy|normal|tumou?r|cancer|(un)?affected|"
    r"disease|(un)?related|living|deceased|(fe)?male)s?|diseased|yes|no|true|false|"
    r"unknown|unk|none|missing|pool(ed)?|[-?]",
    re.IGNORECASE,
)
FEW_PATIENTS, MANY_SAMPLES = 5, 4
"""So few values, with more than so many samples each, may be groups and not patients."""

# Any words may stand before a name that is plain enough, as in `Proteomics_Participant_ID`.
_ENDS_AS_PATIENT = re.compile(r"(?P<who>patient|participant|subject|donor|case)(?P<id>id|barcode)$")
_HAS_OTHER_MEANINGS = ("pt", "pat", "p", "case")  # the T stage, prothrombin time, case or control
_T_STAGE = re.compile(r"(?i)[yr]?[pc]?t? ?(is|a|x|[0-4]([a-d][12]?|mic?)?)")
_AGES_APART = 15
"""No study follows its patients' tissue for more years than this."""


def find_patients(
    obs: pd.DataFrame, setting: str | bool | None, warn: Callable[[str], None]
) -> tuple[pd.Series, str]:
    """Each sample's patient, or its own id where that is unknown; and the column that told."""
    samples = pd.Series([str(name) for name in obs.index], obs.index, dtype=object)
    obs = obs.rename(columns=str)
    if not setting or (setting in ("none", "off") and setting not in obs):
        return samples, ""
    if isinstance(setting, str) and setting != "auto":
        require_columns(obs, [setting], "preprocess.patient")
        return _filled(as_text(obs[setting]), samples), setting
    coded = read_barcodes(samples)["patient"]
    if coded.notna().all():
        return coded, ""
    offered = _offered_by_name(obs, warn)
    if not offered:
        if (marked := read_marks(samples)["patient"]).notna().any():
            return _filled(_filled(coded, marked), samples), ""
        offered = {name: read_marks(as_text(obs[name]))["patient"] for name in id_columns(obs)}
        offered = {name: ids for name, ids in offered.items() if ids.notna().any()}
    # The fullest column; then the one that joins most samples; then a name before a UUID.
    column = min(
        offered,
        key=lambda c: (-offered[c].count(), offered[c].nunique(), offered[c].str.len().max()),
        default="",
    )
    return _filled(_filled(coded, offered.get(column, samples)), samples), column


def patient_name(name: str) -> re.Match[str] | None:
    """The parts of a column's name, if it proposes that the column holds patients."""
    joined = "".join(english_words(plain_name(name)))
    return _PATIENT_NAME.fullmatch(joined) or _ENDS_AS_PATIENT.search(joined)


def _filled(first: pd.Series, second: pd.Series) -> pd.Series:
    return first.where(first.notna(), second.to_numpy())


def _offered_by_name(obs: pd.DataFrame, warn: Callable[[str], None]) -> dict[str, pd.Series]:
    """The patients by each column that holds barcodes, or whose values bear out its name."""
    plain: dict[str, pd.Series] = {}
    prefixed: dict[str, pd.Series] = {}
    other_ids = id_columns(obs)
    for name in obs:
        named = patient_name(name)
        if not named and name not in other_ids:
            continue
        ids = as_text(obs[name])
        if (coded := read_barcodes(ids)["patient"]).count() > ids.count() / 2:
            plain[name] = coded
        elif named and (patients := _as_patients(ids, named)) is not None:
            if doubt := _doubt(obs, patients, named):
                setting = json.dumps(name, ensure_ascii=False)
                warn(
                    f"{name!r} was not taken for the patient: {doubt}. If it is the patient, add "
                    f"to the config: preprocess: {{patient: {setting}}}"
                )
            else:
                (plain if named.re is _PATIENT_NAME else prefixed)[name] = patients
    return plain or prefixed


def _as_patients(ids: pd.Series, named: re.Match[str]) -> pd.Series | None:
    """The values, unless they are plainly groups, stages or measurements."""
    given = ids.dropna().unique()
    levels = [level for level in given if not _NO_PATIENT.fullmatch(level)]
    if len(levels) < max(2, 2 * len(given) / 3):
        return None
    ids = ids.where(ids.isin(levels), None)
    is_vague = named["who"] in _HAS_OTHER_MEANINGS and not named["id"]
    is_crowded = ids.count() > MANY_SAMPLES * len(levels)
    if is_crowded and {*levels} == {"0", "1"}:
        return None
    if is_vague and any(re.fullmatch(r"\d+\.\d+", level) for level in levels):
        return None
    if is_vague and named["who"] == "pt" and all(map(_T_STAGE.fullmatch, levels)):
        return None
    if not named["id"] and is_crowded and (len(levels) <= FEW_PATIENTS or is_vague):
        is_flag = len(levels) == 2 and all(level.isdecimal() for level in levels)
        numbered = all(len(level) == 1 or re.search(r"\d", level) for level in levels)
        if is_flag or not numbered or (named["who"] == "case" and len(levels) <= FEW_PATIENTS):
            return None
    return ids


def _doubt(obs: pd.DataFrame, ids: pd.Series, named: re.Match[str]) -> str:
    """What speaks against samples with one value being one patient's; empty if nothing does."""
    is_confirmed = False
    for name, fact, differs in _facts_by_value(obs, ids.to_numpy()):
        if differs.sum() > max(1, len(differs) / 4):
            return f"{counted(differs.sum(), 'value')} of it have samples of {fact} in {name!r}"
        is_confirmed |= len(differs) > FEW_PATIENTS
    # Measurements recur unevenly, and a design repeats each patient alike.
    sizes = ids.value_counts()
    is_uneven = sizes.nunique() > 2 and all(map(str.isdecimal, sizes.index))
    if named["who"] in ("pt", "pat") and not named["id"] and is_uneven and not is_confirmed:
        return "it may be a measurement, and no other column shows whose the samples are"
    return ""


def _facts_by_value(obs: pd.DataFrame, ids: np.ndarray) -> Iterator[tuple[str, str, pd.Series]]:
    """For each column that a patient's samples must share: whether they differ, by repeated id."""
    for name in obs:
        spelled = {*english_words(plain_name(name))}
        ages = as_numbers(obs[name]) if "age" in spelled else None
        if ages is not None and not {"days", "weeks", "months"} & spelled:
            if ages.between(18, 100).sum() > ages.count() / 2:
                spread = ages.groupby(ids).agg(["count", "min", "max"]).query("count > 1")
                yield name, "very different ages", spread["max"] - spread["min"] > _AGES_APART
            continue
        is_fate = parse_name(name) in (Name("os", "happening"), Name("os", "status"))
        if is_sex(name) or "sex" in spelled or "birth" in spelled or is_fate:
            fact = (
                "two outcomes" if is_fate else "two births" if "birth" in spelled else "two sexes"
            )
            values = as_text(obs[name]).str.lower().groupby(ids).agg(["count", "nunique"])
            if obs[name].nunique() > 1:
                yield name, fact, values["nunique"][values["count"] > 1] > 1
