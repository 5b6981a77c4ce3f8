"""Whose each sample is, and of what tissue: from its barcode, or from the sample sheet."""

import re
from collections.abc import Callable

import pandas as pd

from subtyper.io.detect.names import Role, role_of
from subtyper.io.metadata.columns import as_text, is_sex, plain_name, require_columns, words
from subtyper.phrases import counted

_BARCODE = re.compile(
    r"(?<![0-9A-Z])(?P<patient>TCGA-[0-9A-Z]{2}-[0-9A-Z]{4}|TARGET-\d\d-[0-9A-Z]{4,}"
    r"|GTEX-[0-9A-Z]{4,6})(?:-(?P<code>\d\d)[A-Z]?)?(?![0-9A-Z])"
)
# The sample type codes of TCGA and TARGET. Cell lines and xenografts are none of these.
_CODES = {
    f"{code:02}": sample_type
    for sample_type, codes in {
        "primary": (1, 3, 5, 8, 9),
        "recurrent": (2, 4, 40),
        "metastasis": (6, 7),
        "normal": range(10, 20),
    }.items()
    for code in codes
}

_PATIENT_NAME = re.compile(
    r"((patient)?bcr|icgc|dbgap|submitted|other|study|clinical|unique|deidentified"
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

_TYPE_NAME = re.compile(
    r"(sample|specimen|biospecimen|tissue|tumou?r|lesion|disease)+"
    r"(type|class|group|status|state|source|origin|category|descriptor|site)?|"
    r"type|condition|group|status|site|definition|shortlettercode|sourcename(ch)?|samplingsite|"
    r"tumou?r(or|vs)?normal(status|designation)?|normal(or|vs)?tumou?r|tn|typeof(sample|tissue)"
)
# A bare `tumour` or `normal` with yes and no may be about the patient.
_TYPE_FLAG = re.compile(r"is((?P<normal>normal)|tumou?r)(sample|tissue)?")
_ANSWERS = {
    word: answer
    for answer, spellings in ((True, "1 true yes y"), (False, "0 false no n"))
    for word in spellings.split()
}
_OF_SAMPLE = {"sample", "specimen", "biospecimen", "tissue", "definition"}
_TUMOUR = (
    r"tumou?r(al|ous|s)?|cancer(ous)?|malignant|neoplas\w+|\w*leuka?emia|"
    r"(?!stroma|glaucoma|granuloma)\w{3,}omas?"
)
# The first to match wins: normal tissue is often named after the tumour that it lay beside.
_TYPE_WORDS = {
    "": r"normal.?(like|karyotype|cytogenetics?)|(cytogenetically|karyotype) normal|cell.?lines?|"
    r"xenograft",
    # `AML with normal counts` and `tumour, normal weight` are tumours.
    "normal": r"(?<!with )(normal(?! weight)|adjacent)|healthy|uninvolved|"
    rf"(non|para|peri).?({_TUMOUR})|({_TUMOUR}).free (margin|tissue)|"
    r"^(n|nt|nb|nat|control|ctrl)$",
    "metastasis": r"(?<!non.)(?<!no )(?<!with )(?<!without )metasta(sis|ses|tic)|^(tm|met|mets)$",
    "recurrent": r"(?<!non.)(?<!no )(?<!with )(?<!without )(recurren(t|ce)|relapsed?)|^tr$",
    "primary": rf"{_TUMOUR}|^(primary|t|tp|tb)$|hcc|crc|nsclc|pdac|gbm|aml|dlbcl|\w*[sr]cc",
}
_TYPES = {name: re.compile(rf"\b({pattern})\b") for name, pattern in _TYPE_WORDS.items()}
_BY_PRECEDENCE = ["", "primary", "recurrent", "metastasis", "normal"]
MOST_LEVELS, MOST_TYPES = 2000, 30


def find_patients(
    obs: pd.DataFrame, setting: str | bool | None, warn: Callable[[str], None]
) -> tuple[pd.Series, str]:
    """Each sample's patient, or its own id where that is unknown; and the column that told."""
    own = pd.Series([str(name) for name in obs.index], obs.index, dtype=object)
    obs = obs.rename(columns=str)
    if not setting or (setting in ("none", "off") and setting not in obs):
        return own, ""
    if isinstance(setting, str) and setting != "auto":
        require_columns(obs, [setting], "preprocess.patient")
        return _filled(as_text(obs[setting]), own), setting
    coded = _barcodes(own)["patient"]
    if coded.notna().all():
        return coded, ""
    offered = {name: ids for name in obs if (ids := _patient_ids(obs, name, warn)) is not None}
    # The fullest column; then the one that joins most samples; then a name before a UUID.
    column = min(
        offered,
        key=lambda c: (-offered[c].count(), offered[c].nunique(), offered[c].str.len().max()),
        default="",
    )
    return _filled(_filled(coded, offered.get(column, own)), own), column


def _filled(first: pd.Series, second: pd.Series) -> pd.Series:
    return first.where(first.notna(), second.to_numpy())


def _barcodes(ids: pd.Series) -> pd.DataFrame:
    """The `patient` and the `code` in each id that holds a barcode, however it is punctuated."""
    found = (_BARCODE.search(re.sub("[._]", "-", (name or "").upper())) for name in ids)
    rows = [match.groups() if match else (None, None) for match in found]
    return pd.DataFrame(rows, ids.index, ["patient", "code"], dtype=object)


def patient_name(name: str) -> re.Match[str] | None:
    """The parts of a column's name, if it says that the column holds patients."""
    return _PATIENT_NAME.fullmatch("".join(words(plain_name(name))))


def _patient_ids(obs: pd.DataFrame, name: str, warn: Callable[[str], None]) -> pd.Series | None:
    """The values of a column whose name and values both say that it holds patients."""
    named = patient_name(name)
    if not named and role_of(name) is not Role.SAMPLE_ID:
        return None
    ids = as_text(obs[name])
    if (coded := _barcodes(ids)["patient"]).count() > ids.count() / 2:
        return coded
    given = ids.dropna().unique()
    levels = [level for level in given if not _NO_PATIENT.fullmatch(level)]
    if not named or len(levels) < max(2, 2 * len(given) / 3):
        return None
    ids = ids.where(ids.isin(levels), None)
    if not named["id"] and len(levels) <= FEW_PATIENTS and ids.count() > MANY_SAMPLES * len(levels):
        is_flag = len(levels) == 2 and all(level.isdecimal() for level in levels)
        numbered = all(len(level) == 1 or re.search(r"\d", level) for level in levels)
        if is_flag or not numbered or named["who"] == "case":
            return None
    for sex in filter(is_sex, obs.columns):
        sexes = as_text(obs[sex]).str.lower().groupby(ids.to_numpy()).agg(["count", "nunique"])
        if (mixed := (sexes["nunique"] > 1).sum()) > max(1, (sexes["count"] > 1).sum() / 4):
            warn(
                f"{name!r} was not taken for the patient: {counted(mixed, 'value')} of it have "
                f"samples of two sexes in {sex!r}. If it is the patient, set preprocess.patient."
            )
            return None
    return ids


def is_sample_type(name: str) -> bool:
    is_named = _TYPE_NAME.fullmatch("".join(words(plain_name(name))))
    return bool(is_named) and role_of(name) is not Role.SAMPLE_ID


def find_sample_types(obs: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Each sample's type (primary, recurrent, metastasis, normal or empty); the columns that told.

    A barcode outranks the sheet. Among columns the more specific wins, since the GDC says `Tumor`
    in one and `Metastatic` in another.
    """
    obs = obs.rename(columns=str)
    types = pd.Series("", obs.index, dtype=object)
    columns = []
    for name in obs:
        if role_of(name) is Role.SAMPLE_ID:
            own = _coded_types(as_text(obs[name]))
        elif flag := _TYPE_FLAG.fullmatch("".join(words(plain_name(name)))):
            answers = as_text(obs[name]).str.lower().map(_ANSWERS)
            meaning = {bool(flag["normal"]): "normal", not flag["normal"]: "primary"}
            own = answers.map(lambda answer, meaning=meaning: meaning.get(answer, ""))
        elif is_sample_type(name):
            own = sample_types_in(obs[name])
            # In `type` or `group`, Normal may be a class of tumour, and control a kind of patient.
            if not (own == "primary").any() and not _OF_SAMPLE & {*words(name)}:
                own[own == "normal"] = ""
        else:
            continue
        if own.any():
            columns.append(name)
            types[:] = [max(two, key=_BY_PRECEDENCE.index) for two in zip(types, own, strict=True)]
    coded = _coded_types(pd.Series([str(name) for name in obs.index], obs.index, dtype=object))
    return coded.where(coded != "", types.to_numpy()), columns


def _coded_types(ids: pd.Series) -> pd.Series:
    types = [
        "normal" if (patient or "").startswith("GTEX") else _CODES.get(code, "")
        for patient, code in _barcodes(ids).to_numpy()
    ]
    return pd.Series(types, ids.index, dtype=object)


def sample_types_in(column: pd.Series) -> pd.Series:
    """What each value of a column says of the tissue, whatever the column's name."""
    text = as_text(column)
    levels = text.dropna().unique()
    # Without digits, so that `tumour of patient 12` is like that of patient 13.
    phrases = {level: " ".join(words(level)) for level in levels[:MOST_LEVELS]}
    distinct = set(phrases.values())
    meaning = {
        phrase: next((name for name in _TYPES if _TYPES[name].search(phrase)), "")
        for phrase in (
            distinct if len(levels) <= MOST_LEVELS and len(distinct) <= MOST_TYPES else ()
        )
    }
    # T, N and NB are stages, `no` or neuroblastoma too, unless the column holds only such codes.
    if not all(meaning.values()) or len(meaning) < 2 or max(map(len, meaning)) > 2:
        meaning = {phrase: found for phrase, found in meaning.items() if len(phrase) > 2}
    return pd.Series(
        [meaning.get(phrases.get(level, ""), "") for level in text], column.index, dtype=object
    )
