"""The tissue of each sample: from its id, or from the sample sheet."""

import re

import pandas as pd

from subtyper.io.detect.names import Role, role_of
from subtyper.io.metadata.columns import as_text, plain_name, words
from subtyper.io.metadata.sample_ids import read_barcodes, read_marks

TUMOURS = ("primary", "recurrent", "after treatment", "metastasis", "xenograft", "cell line")
"""Every type but `normal`, from the nearest to the patient's first tumour to the furthest."""
IN_PATIENT = TUMOURS[:4]
"""Beside these, normal tissue is a control. Beside a cell line it may be what is studied."""

_TUMOUR_OR_NORMAL = "tumou?r(or|vs)?normal(status|designation)?|normal(or|vs)?tumou?r"
_TYPE_NAME = re.compile(
    r"(sample|specimen|biospecimen|tissue|tumou?r|lesion|disease)+"
    r"(type|class|group|status|state|source|origin|category|descriptor|site)?|"
    r"type|condition|group|status|site|definition|shortlettercode|sourcename(ch)?|samplingsite|"
    rf"tn|typeof(sample|tissue)|{_TUMOUR_OR_NORMAL}"
)
# With other words before it, a name may be about another assay, as `WXS_normal_sample_type` is.
_ENDS_AS_TYPE = re.compile(rf"({_TUMOUR_OR_NORMAL}|(sample|specimen|tissue)type)$")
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
    "": r"normal.?(like|karyotype|cytogenetics?)|(cytogenetically|karyotype) normal",
    "xenograft": r"xenografts?|pdx",
    "cell line": r"cell.?lines?",
    # `AML with normal counts` and `tumour, normal weight` are tumours.
    "normal": r"(?<!with )(normal(?! weight)|adjacent)|healthy|uninvolved|"
    rf"(non|para|peri).?({_TUMOUR})|({_TUMOUR}).free (margin|tissue)|"
    r"^(n|nt|nb|nat|control|ctrl)$",
    "metastasis": r"(?<!non.)(?<!no )(?<!with )(?<!without )metasta(sis|ses|tic)|^(tm|met|mets)$",
    "recurrent": r"(?<!non.)(?<!no )(?<!with )(?<!without )(recurren(t|ce)|relapsed?)|^tr$",
    "after treatment": rf"({_TUMOUR}) .*post.?treatment",
    "primary": rf"{_TUMOUR}|^(primary|t|tp|tb)$|hcc|crc|nsclc|pdac|gbm|aml|dlbcl|\w*[sr]cc",
}
_TYPES = {name: re.compile(rf"\b({pattern})\b") for name, pattern in _TYPE_WORDS.items()}
_BY_PRECEDENCE = ["", *TUMOURS, "normal"]
MOST_LEVELS, MOST_TYPES = 2000, 30


def is_sample_type(name: str) -> bool:
    is_named = _TYPE_NAME.fullmatch("".join(words(plain_name(name))))
    return bool(is_named) and role_of(name) is not Role.SAMPLE_ID


def id_columns(obs: pd.DataFrame) -> list[str]:
    """The columns that give the samples other ids. In GEO, the title is the authors' id."""
    return [name for name in obs if role_of(name) is Role.SAMPLE_ID or name == "title"]


def find_sample_types(obs: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Each sample's type (one of `TUMOURS`, normal or empty), and the columns that told.

    A barcode outranks the sheet, and the sheet outranks a mark in the id. Among columns the more
    specific wins, since the GDC says `Tumor` in one and `Metastatic` in another.
    """
    obs = obs.rename(columns=str)
    ids = pd.Series([str(name) for name in obs.index], obs.index, dtype=object)
    told = {
        name: by_column
        for name in obs
        if (by_column := _types_by(obs[name])) is not None and by_column.any()
    }
    # In a two-colour array, one channel is the same reference for every sample.
    if any(re.search(r"ch2\)?$", name) for name in obs):
        told = {
            name: by_column for name, by_column in told.items() if (by_column != "normal").any()
        }
    if not any((by_column == "normal").any() for by_column in told.values()):
        told |= _fullest_prefixed_column(obs)
    types = pd.Series("", obs.index, dtype=object)
    for by_column in told.values():
        types[:] = [
            max(two, key=_BY_PRECEDENCE.index) for two in zip(types, by_column, strict=True)
        ]
    # A column that calls every sample a cancer speaks of the patients, not of the tissue.
    if not (types == "normal").any():
        for names in (ids, *(as_text(obs[name]) for name in id_columns(obs))):
            marked = read_marks(names)["type"].to_numpy()
            types = types.mask((types == "") | (marked == "normal"), marked)
    coded = read_barcodes(ids)["type"]
    return coded.where(coded != "", types.to_numpy()), list(told)


def _fullest_prefixed_column(obs: pd.DataFrame) -> dict[str, pd.Series]:
    """Of columns such as `Proteomics_Tumor_Normal` that have both tissues, the fullest."""
    named = (name for name in obs if _ENDS_AS_TYPE.search("".join(words(plain_name(name)))))
    types = {name: sample_types_in(obs[name]) for name in named}
    both = [name for name in types if {"primary", "normal"} <= {*types[name]}]
    fullest = sorted(both, key=lambda name: (types[name] == "").sum())[:1]
    return {name: types[name] for name in fullest}


def _types_by(column: pd.Series) -> pd.Series | None:
    """What a column says of the tissue, if its name proposes that it does."""
    name = str(column.name)
    if role_of(name) is Role.SAMPLE_ID:
        return read_barcodes(as_text(column))["type"]
    if flag := _TYPE_FLAG.fullmatch("".join(words(plain_name(name)))):
        meaning = {bool(flag["normal"]): "normal", not flag["normal"]: "primary"}
        answers = as_text(column).str.lower().map(_ANSWERS)
        return answers.map(lambda answer: meaning.get(answer, ""))
    if not is_sample_type(name):
        return None
    types = sample_types_in(column)
    # In `type` or `group`, Normal may be a class of tumour, and control a kind of patient.
    if not (types == "primary").any() and not _OF_SAMPLE & {*words(name)}:
        types[types == "normal"] = ""
    return types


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
        meaning = {phrase: kind for phrase, kind in meaning.items() if len(phrase) > 2}
    return pd.Series(
        [meaning.get(phrases.get(level, ""), "") for level in text], column.index, dtype=object
    )
