"""What the name of a column proposes about survival: which endpoint, and a time or a status.

The column's values must bear it out before anything is computed from it.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from subtyper.io.metadata.columns import plain_name, words
from subtyper.io.metadata.vocabulary import english_words

TITLES = {
    "os": "Overall survival",
    "dss": "Disease-specific survival",
    "pfs": "Progression-free survival",
    "pfi": "Progression-free interval",
    "dfs": "Disease-free survival",
    "dfi": "Disease-free interval",
    "rfs": "Relapse-free survival",
    "efs": "Event-free survival",
    "dmfs": "Distant metastasis-free survival",
    "mfs": "Metastasis-free survival",
    "drfs": "Distant relapse-free survival",
    "": "Survival",
}
"""By stem. The empty stem is that of a name which gives no endpoint, such as `time`."""

RELAPSE = "relapsed?|recurrence|recurred|recurr?|rec"
PROGRESSION = "progress(?:ion|ed)?"
METASTASIS = "metastas[ie]s|mets?|meta"
DEATH = "death|dead|died|deceased|expired"
LIFE = "alive|living|survived|survivor"
_STEMS = {
    "os": "overall",
    "dss": "(disease|cancer) specific|css|bcss",
    "pfs": f"({PROGRESSION}) free",
    "dfs": "(disease|tumou?r|cancer) free",
    "rfs": f"({RELAPSE}) free",
    "efs": "free",  # `event` is among the words that are set aside
    "dmfs": f"distant ({METASTASIS}) free",
    "mfs": f"({METASTASIS}) free",
    "drfs": f"distant ({RELAPSE}) free",
}
# These name the event and not the endpoint, so a column that names the endpoint comes first.
_EVENTS = {
    "os": f"(overall |os )?(vital|life|mortality|({DEATH}|{LIFE})( ({DEATH}|{LIFE}))?)",
    "rfs": f"(tumou?r |disease |({METASTASIS}) )?({RELAPSE})( ({METASTASIS}|{DEATH}))?",
    "pfs": f"(tumou?r |disease )?({PROGRESSION})( ({RELAPSE}|{DEATH}))?",
    "dmfs": f"distant ({METASTASIS})",
    "mfs": METASTASIS,
}
_UNITS = {
    spelling: unit
    for unit, short in {
        "days": "d",
        "weeks": "wk wks",
        "months": "m mo mos mon mth mths",
        "years": "y yr yrs",
    }.items()
    for spelling in (unit, unit[:-1], *short.split())
}
_SPANS = {"time", "times", "futime", "t", "interval", "duration", "delay", "length", "period"}
_TIME_WORDS = {*_SPANS, *_UNITS, "date"}
EVENT_WORDS = {"event", "events", "evt", "ind", "indicator", "e"}
_STATUS_WORDS = {*EVENT_WORDS, "status", "stat", "fustat", "state", "outcome", "flag", "code"}
CENSOR_WORDS = {"censor", "censored", "censoring", "censorship", "cens", "cnsr"}
_FOLLOW_UP_WORDS = {"follow", "followup", "fu", "fup", "contact"}
_SURVIVAL_WORDS = {"survival", "surv", *_FOLLOW_UP_WORDS}
_FILLERS = {
    *("in", "to", "of", "at", "or", "up", "is", "last", "known", "first", "patient", "s", "donor"),
    *("before", "until", "still", "observed", "end", "latest", "current", "recode"),
    *("on", "the"),
}
_KNOWN_WORDS = _TIME_WORDS | _STATUS_WORDS | CENSOR_WORDS | _SURVIVAL_WORDS | _FILLERS
_ENDPOINT_WORD = "|".join([*filter(None, TITLES), "survival", "surv", "vital"])
# When follow-up starts, the most usual first.
_STARTS = (
    "diagnosis|diagnosed|diag|dx",
    "surgery|resection|operation|op|\\w+ectomy",
    "enroll?ment|enrolled|inclusion|entry|registration|randomi[sz]ation|baseline",
    "(treatment |therapy |followup |follow )?start( treatment| therapy)?|admission",
)
_OF_START = {"initial", "primary", "pathologic", "pathological", "study", "cancer"}
_FROM_START = re.compile(rf"\b(from|since|after) (initial )?({'|'.join(_STARTS)})\b")
# The words that a name without spaces is split into.
_VOCABULARY = {
    *filter(None, TITLES),
    *_KNOWN_WORDS - {"is", "at", "or", "on", "the", "wk", "wks", "mos", "mon", "ind", "end"},
    *("overall", "vital", "free", "disease", "specific", "tumor", "tumour", "distant", "op"),
    *("death", "dead", "alive", "relapse", "recurrence", "progression", "metastasis"),
    *("diagnosis", "dx", "surgery", "seen", "visit", "start", "update"),
}
HORIZON = re.compile(r"(?i)[ _.]within[ _.]\d+[ _.]?(year|month)s?$")
"""The end of a status that covers only the first years."""
_DATE_FORM = re.compile(r"(?i)[(\[][dmyjta]{1,4}([-/.]?[dmyjta]{2,4}){2}[)\]]")
_YES_OR_NO = re.compile(r"[(\[](y/n|yes/no|no/yes|n/y|0/1|1/0)[)\]]", re.I)
_SHORT = {
    "ttp": "time to progression",
    "ttr": "time to relapse",
    "dod": "date of death",
    "death from any cause": "death",
    "death of any cause": "death",
    "all cause death": "death",
    "all cause mortality": "death",
    "death letalis": "death",
    "lfu": "last followup",
    "dlfu": "date of last followup",
    "last seen": "last contact",
    "last visit": "last contact",
    "last date of visit": "last contact date",
    "last date visit": "last contact date",
    "seen last": "last contact",
}
_SHORT_FORM = re.compile(rf"\b({'|'.join(_SHORT)})\b")
# `(0=alive, 1=dead)`, `(1)`, or the same without brackets after the name proper.
LEGEND = re.compile(
    r"[(\[](?:[^()\[\]]*(?:(?<!\d)[012] ?[=:,-]|[=:] ?[012]\b)[^()\[\]]*|[012])[)\]]"
    r"|[ _.]+[012][ _.=:]+[a-z]+[ _.,;]+[012][ _.=:]+[a-z]+\W*$",
    re.I,
)
# The endings of fixed names, without their punctuation: tools put many things before them.
_ALIASES = {
    "daystodeath|deathdaysto": "days to death",
    "daysto(last)?followup|lastcontactdaysto|daystolastknownalive": "follow up days",
    "vitalstatus": "vital status",
    "^donorsurvivaltime": "os days",
    "^donorintervaloflastfollowup": "follow up days",
    "^donorrelapseinterval": "days to relapse",
    "^firstevent": "efs status",
}
_TOPIC = re.compile(
    rf"\b({_ENDPOINT_WORD}|tte|\w{{1,2}}[rmp]fs|follow ?up|free|event|{DEATH}|alive|"
    rf"{RELAPSE}|{PROGRESSION})\b|^[te] \w+$|^(day|week|month|year)s$"
)

Kind = Literal["time", "time to", "follow-up", "status", "happening", "censor", "bare"]


@dataclass(frozen=True)
class Name:
    stem: str
    kind: Kind
    """A `time to` the event says nothing of those without one, and `follow-up` ends at the last
    contact. A `happening` names the event itself. A `bare` name, such as `OS`, may be either."""


def name_words(name: str) -> list[str]:
    """The words of a name in English, without its legend and with short forms spelled out."""
    return _phrase(name).split()


@lru_cache(maxsize=4096)
def _phrase(name: str) -> str:
    plain = _without_legend(name)
    joined = "".join(words(plain))
    for ending, meaning in _ALIASES.items():
        if re.search(f"({ending})[xy]?$", joined):  # R's merge appends .x and .y
            return meaning
    phrase = " ".join(english_words(plain, _VOCABULARY))
    return _FROM_START.sub("", _SHORT_FORM.sub(lambda short: _SHORT[short[0]], phrase))


def _without_legend(name: str) -> str:
    return HORIZON.sub("", LEGEND.sub("", _YES_OR_NO.sub("", _DATE_FORM.sub("", plain_name(name)))))


def start_rank(name: str) -> int | None:
    """For a name such as `date of surgery`, how usual a start of follow-up it is; 0 is the most."""
    aside = {"date", "d", "time", *_FILLERS, *_OF_START} - {"last", "latest", "end"}
    phrase = " ".join(word for word in name_words(name) if word not in aside)
    return next((rank for rank, start in enumerate(_STARTS) if re.fullmatch(start, phrase)), None)


def unit_of(name: str) -> str:
    return next((_UNITS[word] for word in name_words(name) if word in _UNITS), "")


def is_generic(name: str) -> bool:
    """A bare `time` or `status` may have nothing to do with survival."""
    return {*name_words(name)} <= _TIME_WORDS | _STATUS_WORDS


def parse_name(name: str) -> Name | None:
    """None unless every word is understood, but for a comment in brackets after an endpoint."""
    short = re.sub(r"\([^()\d]*\)$", "", plain_name(name))
    return _parse(name) or (parsed if (parsed := _parse(short)) and parsed.stem else None)


def _parse(name: str) -> Name | None:
    spelled = name_words(name)
    # `os_5_years` is no follow-up time, and the year of a relapse is a date.
    if not spelled or re.search(r"\d", _without_legend(name)) or spelled[:2] == ["year", "of"]:
        return None
    rest = [word for word in spelled if word not in _KNOWN_WORDS]
    phrase = " ".join(sorted(rest, key="free".__eq__))  # other languages say `free of relapse`
    is_time = bool(_TIME_WORDS & {*spelled})
    if re.fullmatch(f"{LIFE}|vital", phrase) and is_time:
        return Name("", "follow-up")
    if (stem := _matching(_EVENTS, phrase)) is not None:
        if not is_time:
            return Name(stem, "happening")
        if "or" in spelled and {*_FOLLOW_UP_WORDS, *CENSOR_WORDS} & {*spelled}:
            return Name(stem, "time")
        return None if {"year", "month", "day"} & {*spelled} else Name(stem, "time to")
    stem = phrase if phrase in TITLES else _matching(_STEMS, phrase)
    if stem is None or (phrase == "free" and "event" not in spelled):
        return None
    if is_time:
        if not stem and "date" in spelled and {*CENSOR_WORDS, "status", "outcome"} & {*spelled}:
            return Name(stem, "follow-up")
        if not stem and not {"time", "futime", *_SURVIVAL_WORDS} & {*spelled}:
            return None
        return Name(stem, "follow-up" if not stem and is_contact(name) else "time")
    if CENSOR_WORDS & {*spelled}:
        return Name(stem, "censor")
    if _STATUS_WORDS & {*spelled[phrase == "free" :]}:
        return Name(stem, "status")
    return Name(stem, "bare") if stem or _SURVIVAL_WORDS & {*spelled} else None


def _matching(patterns: dict[str, str], phrase: str) -> str | None:
    return next((stem for stem in patterns if re.fullmatch(patterns[stem], phrase)), None)


def is_on_topic(name: str) -> bool:
    """Whether a name that is not understood as a whole has a word of survival in it."""
    spelled = name_words(name)
    has_word = bool(_TOPIC.search(" ".join(spelled)) or CENSOR_WORDS & {*spelled})
    return has_word and not {"age", "lost"} & {*spelled}


def subject_of(name: str, is_time: bool) -> str:
    """What a name says beside being a time or a status: `bcr` of `bcr_time` and `BCRevent`."""
    marks = "time|ttc|days|weeks|months|years" if is_time else "status|event|censor(ed)?|cens|cnsr"
    joined = "".join(name_words(name))
    rest = re.sub(f"^({marks})+|({marks})+$", "", joined)
    return "" if rest == joined else rest


def is_contact(name: str) -> bool:
    """Whether a name speaks of the last contact, and not of survival."""
    spelled = {*name_words(name)}
    return (
        bool(_FOLLOW_UP_WORDS & spelled or {"last", "alive"} <= spelled)
        and "survival" not in spelled
    )


def is_time_like(name: str) -> bool:
    spelled = name_words(name)
    return bool(_TIME_WORDS & {*spelled}) and spelled[:2] != ["year", "of"]
