"""Which columns may be a survival time and its event, by their names."""

import re
from collections import defaultdict
from itertools import product

from subtyper.io.metadata.columns import words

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
    "": "Survival",
}
_STEMS = {key: key for key in TITLES} | {
    "overall": "os",
    "disease specific": "dss",
    "progression free": "pfs",
    "disease free": "dfs",
    "relapse free": "rfs",
    "recurrence free": "rfs",
    "event free": "efs",
}
# These name the event and not the endpoint, so a column that names the endpoint comes first.
_EVENTS = dict.fromkeys(("vital", "death", "dead"), "os") | {
    "relapse": "rfs",
    "recurrence": "rfs",
    "progression": "pfs",
}
_UNITS = {
    spelling: unit
    for unit, short in {
        "days": "",
        "weeks": "wks",
        "months": "mo mos mths",
        "years": "yr yrs",
    }.items()
    for spelling in (unit, unit[:-1], *short.split())
}
_TIME_WORDS = {"time", "futime", "t", *_UNITS}
_EVENT_WORDS = {"event", "status", "stat", "fustat", "ind", "indicator", "e"}
_CENSOR_WORDS = {"censor", "censored", "censoring", "cens", "cnsr"}
_SURVIVAL_WORDS = {"survival", "surv", "follow", "up", "followup", "fu"}
_KNOWN_WORDS = _TIME_WORDS | _EVENT_WORDS | _CENSOR_WORDS | _SURVIVAL_WORDS | {"in", "to"}
_FUSED = re.compile(
    rf"\b({'|'.join(filter(None, TITLES))}|surv)(time|event|status|stat|months|days)\b", re.I
)
_LEGEND = re.compile(r"[(\[][^()\[\]]*\d ?[=:][^()\[\]]*[)\]]")
_USUAL_LEGEND = re.compile(r"1 ?[=:] ?(dead|death|died|deceased|event|yes|relapse|recur)", re.I)


def unit_of(name: str) -> str:
    return next((_UNITS[word] for word in _words(name) if word in _UNITS), "")


def is_about_survival(name: str) -> bool:
    """A bare `time` or `status` may have nothing to do with it."""
    return not {*_words(name)} <= _TIME_WORDS | _EVENT_WORDS


def may_run_backwards(name: str) -> bool:
    """In a column of censoring, 1 marks the event for some authors and its absence for others."""
    if legend := _LEGEND.search(name):
        return not _USUAL_LEGEND.search(legend[0])
    return bool(_CENSOR_WORDS & {*_words(name)})


def candidate_pairs(names: list[str]) -> dict[str, list[tuple[str, str]]]:
    """For each key of `TITLES` that has any, the pairs of a time and an event, the surest first."""
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name in names:
        if parsed := _parse(name):
            found[parsed].append(name)

    def columns(stem: str, *kinds: str) -> list[str]:
        return [name for kind in kinds for name in found[stem, kind]]

    timed = [stem for stem in TITLES if columns(stem, "time", "bare")]
    pairs = {}
    for stem in TITLES:
        events = columns(stem, "event", "bare", "happening", "censor")
        if not stem:
            events += columns("os", "event", "happening")
        elif timed == [stem]:
            events += columns("", "event", "censor")
        # `OS` is the event beside `OS.time`, and the time beside `OS_IND`.
        times = columns(stem, "time", "time to") or columns(stem, "bare")
        if offered := [(time, event) for time, event in product(times, events) if time != event]:
            pairs[stem] = offered
    return pairs


def _words(name: str) -> list[str]:
    return words(_FUSED.sub(r"\1 \2", _plain(name)))


def _plain(name: str) -> str:
    # GEO ends a characteristic's name with its channel.
    return _LEGEND.sub("", name.removesuffix(":ch1"))


def _parse(name: str) -> tuple[str, str] | None:
    """The endpoint that a column is about, and what it says of it."""
    own = _words(name)
    # `os_5_years` is no follow-up time.
    if not own or re.search(r"\d", _plain(name)):
        return None
    phrase = " ".join(word for word in own if word not in _KNOWN_WORDS)
    if own[:2] == ["event", "free"]:
        phrase, own = "event free", own[2:]
    is_time = bool(_TIME_WORDS & {*own})
    if phrase in _EVENTS:
        # The days to death say nothing of the living, and the year of a relapse is a date.
        if is_time and (_EVENTS[phrase] == "os" or not {"to", "time"} & {*own}):
            return None
        return _EVENTS[phrase], "time to" if is_time else "happening"
    if phrase not in _STEMS:
        return None
    if is_time:
        is_generic = not phrase and not {"time", "futime", *_SURVIVAL_WORDS} & {*own}
        return None if is_generic else (_STEMS[phrase], "time")
    if _CENSOR_WORDS & {*own}:
        return _STEMS[phrase], "censor"
    return _STEMS[phrase], "event" if _EVENT_WORDS & {*own} else "bare"
