"""Which values of a status column mean that the event happened. What is not certain is unknown."""

import re
from collections.abc import Iterable
from math import isnan, nan

import pandas as pd

from subtyper.io.metadata.columns import as_text, plain_name
from subtyper.io.metadata.endpoint_names import (
    CENSOR_WORDS,
    DEATH,
    EVENT_WORDS,
    LEGEND,
    LIFE,
    METASTASIS,
    PROGRESSION,
    RELAPSE,
    is_generic,
    name_words,
    parse_name,
)
from subtyper.io.metadata.vocabulary import english_words

UNKNOWN = {"unknown", "unk", "missing", "?", "-", "nd", "desconocido", "inconnu", "unbekannt"}
MOST_STATES = 6
_UNKNOWN_CODE = re.compile(r"9+|88+|-\d+")
# In the name of a column, these mean other things, such as a total or survival.
_VALUES_ONLY = {"tot": "dead", "生存": "alive", "생존": "alive", "am leben": "alive"}
_FLAGS = dict.fromkeys(("1", "true", "yes", "y"), 1.0) | dict.fromkeys(
    ("0", "false", "no", "n"), 0.0
)
_RETURN = f"{RELAPSE}|{PROGRESSION}|{METASTASIS}"
_EVENT = rf"{DEATH}|{_RETURN}|event|failure"
_HAPPENED = re.compile(
    rf"((local|distant|with) )?({_EVENT})(( or)? ({_EVENT}))*|({DEATH}) (of|with|from) "
    r"(disease|tumou?r|cancer)|uncensored|non ?survivor|not alive"
)
_CENSORED = re.compile(
    rf"(no|non|not|without) ?({_EVENT})|({_EVENT}|disease|tumou?r) ?free|{LIFE}|censor(ed)?|"
    r"lost( to follow ?up)?|alive or dead tumou?r free"
)
_VITAL = re.compile(rf"(?:(?P<dead>{DEATH})|{LIFE})\b")
# Clinics' short forms, and the words of TARGET's `First Event`, by the endpoint that they fit.
_SHORT = {
    "os": dict.fromkeys(("dod", "doc", "dwd", "dooc"), 1.0)
    | dict.fromkeys(("ned", "awd", "no evidence of disease"), 0.0),
    "efs": dict.fromkeys(("induction failure", "death without remission", "smn"), 1.0)
    | {"second malignant neoplasm": 1.0, "none": 0.0},
}
_CODED = re.compile(r"(\d) ?(?:[:=,-]|\. ) ?(\D.*)")


def levels_of(column: pd.Series) -> list[str]:
    """The values of a status, without those that say it is unknown, as 9 beside 0 and 1 does."""
    levels = sorted(c for c in as_text(column).dropna().unique() if c.lower() not in UNKNOWN)
    answers = [level for level in levels if not _UNKNOWN_CODE.fullmatch(level)]
    return answers if len(answers) == 2 else levels


def is_status(column: pd.Series) -> bool:
    """Whether the values, whatever their direction, could say that something happened."""
    levels = levels_of(column)
    if not 0 < len(levels) <= MOST_STATES:
        return False
    understood = sum(not isnan(event_meanings("event", [level])[level]) for level in levels)
    return {*levels} <= {"0", "1", "2"} or understood >= len(levels) / 2


def event_meanings(column: str, levels: Iterable[str], stem: str = "") -> dict[str, float]:
    """For each level, 1 if the event happened, 0 if it did not, and NaN if that is not certain."""
    values = {level: _plain(level) for level in levels if level.lower() not in UNKNOWN}
    legend = _legend(column, stem, values.values())
    is_of_death = stem == "os" or (not stem and parse_name(column) and not is_generic(column))
    if is_of_death and {*values.values()} == {"a", "d"}:
        legend = {"a": 0.0, "d": 1.0}
    # cBioPortal writes a code and then its meaning: 1:DECEASED. Only the meaning is certain.
    coded = {level: match for level in values if (match := _CODED.fullmatch(values[level]))}
    legend |= _completed({match[1]: _meaning(match[2], stem) for match in coded.values()})

    def meaning(level: str, value: str) -> float:
        if level in coded:
            stated = _meaning(coded[level][2], stem)
            return legend[coded[level][1]] if isnan(stated) else stated
        if value in legend:
            return legend[value]
        if value in _FLAGS:
            return abs(_FLAGS[value] - 1 + flag_meaning(column, value[0] in "yn"))
        return _meaning(value, stem)

    meanings = {level: meaning(level, value) for level, value in values.items()}
    codes = [level for level in meanings if level.isdecimal() and level not in legend]
    # A bare 1 need not be the event beside a 2, or beside `Dead` as the label of 0.
    is_one_sided = len(meanings) == 2 and len({*meanings.values()}) == 1
    if is_one_sided or any(isnan(meanings[code]) for code in codes):
        meanings |= dict.fromkeys(codes, nan)
    return meanings


def _plain(level: str) -> str:
    """In lower case, with 1.0 as 1, and with yes and no in English."""
    phrase = _in_english(level)
    is_answer = level.isalpha() and phrase in ("yes", "no", "non")
    return phrase.replace("non", "no") if is_answer else re.sub(r"^(\d)\.0$", r"\1", level.lower())


def _in_english(value: str) -> str:
    return _VALUES_ONLY.get(value.lower()) or " ".join(english_words(value))


def is_vital(levels: Iterable[str]) -> bool:
    """Whether values say alive and dead."""
    matches = [_VITAL.match(_in_english(level)) for level in levels if level not in UNKNOWN]
    return sum(map(bool, matches)) > len(matches) / 2


def _meaning(value: str, stem: str) -> float:
    phrase = _in_english(value)
    if phrase in (short_forms := _SHORT.get(stem, {})):
        return short_forms[phrase]
    if stem == "os" and re.search(rf"\b({_RETURN})\b", phrase) and not _VITAL.match(phrase):
        return nan
    if _CENSORED.fullmatch(phrase):
        return 0.0
    if _HAPPENED.fullmatch(phrase):
        return 1.0
    # `Died of other causes` and `alive with disease` are plain only when any death is the event.
    vital = _VITAL.match(phrase)
    return float(bool(vital["dead"])) if vital and stem in ("os", "") else nan


def flag_meaning(column: str, in_words: bool) -> float:
    """What 1 means in a column, or with `in_words` what yes means."""
    spelled = name_words(column)
    phrase, parsed = " ".join(spelled), parse_name(column)
    if CENSOR_WORDS & {*spelled}:  # 1 marks the event for some authors, and its absence for others
        return 0.0 if in_words and "censored" in spelled else nan
    if {"no", "non", "not", "without"} & {*spelled}:
        return nan
    if re.search(rf"\b({LIFE})\b", phrase):
        return nan if re.search(rf"\b({DEATH})\b", phrase) else 0.0
    if EVENT_WORDS & {*phrase.replace("event free", "free").split()}:
        return 1.0
    if re.search(rf"\b({_EVENT})\b(?! free)", phrase):
        return 1.0
    is_free, is_survival = "free" in spelled, bool({"survival", "surv"} & {*spelled})
    if {"status", "stat"} & {*spelled}:
        if is_free and not is_survival:
            return 0.0 if in_words else nan
        return (
            nan
            if in_words and (is_survival or "vital" in spelled or (parsed and parsed.stem))
            else 1.0
        )
    if is_free or is_survival:
        # `overall_survival` with 1 is a death in some sheets, and a survivor in others.
        names_endpoint = is_survival and len(spelled) > 1
        return nan if names_endpoint and not in_words else 0.0
    if parsed and parsed.kind == "bare":  # `OS`, as TCGA-CDR has it, or `follow_up`
        return nan if in_words or not parsed.stem else 1.0
    return 1.0


def _legend(column: str, stem: str, values: Iterable[str]) -> dict[str, float]:
    """The codes that a name explains: `(1=dead)`, `(alive=0; dead=1)`, `Death (1)`."""
    match = LEGEND.search(plain_name(column))
    if not match:
        return {}
    text = match[0].lower()
    codes, phrases = re.findall(r"\d+", text), [_in_english(p) for p in re.split(r"\d+", text)]
    phrases = list(filter(None, phrases)) or ["yes"]
    legend = {value: nan for value in values if value.isdecimal()}
    if len(codes) == len(phrases):
        for code, phrase in zip(codes, phrases, strict=True):
            as_flag = abs(_FLAGS.get(phrase, nan) - 1 + flag_meaning(column, True))
            legend[code] = as_flag if phrase in _FLAGS else _meaning(phrase, stem)
    return _completed(legend)


def _completed(legend: dict[str, float]) -> dict[str, float]:
    """Of two codes, one that is not understood is the opposite of the other."""
    if len(legend) != 2:
        return legend
    pairs = zip(legend.items(), reversed(legend.values()), strict=True)
    return {code: 1 - other if isnan(stated) else stated for (code, stated), other in pairs}
