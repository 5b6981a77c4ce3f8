"""Finding survival times and events in a sample sheet."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from subtyper.config.describe import SurvivalEndpoint
from subtyper.describe.sheet import as_numbers, as_text, require_columns, words
from subtyper.errors import SubtyperError

_TITLES = {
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
_STEMS = {key: key for key in _TITLES} | {
    "overall": "os",
    "vital": "os",
    "death": "os",
    "dead": "os",
    "disease specific": "dss",
    "progression free": "pfs",
    "disease free": "dfs",
    "relapse free": "rfs",
    "recurrence free": "rfs",
    "event free": "efs",
}
_UNITS = ("days", "weeks", "months", "years")
_TIME_WORDS = {"time", "futime", "t", *_UNITS, *(unit[:-1] for unit in _UNITS)}
_EVENT_WORDS = {"event", "status", "fustat", "ind", "indicator", "e"}
_FILLERS = {"survival", "surv", "in", "to"}
_HAPPENED = {
    *("1", "true", "yes", "y", "event", "dead", "deceased", "died", "death", "relapse"),
    *("relapsed", "recurred", "recurrence", "progressed", "progression", "recurred/progressed"),
}
_CENSORED = {
    *("0", "false", "no", "n", "censored", "alive", "living", "no event", "no relapse"),
    *("no recurrence", "diseasefree", "disease free", "progressionfree"),
}


@dataclass(frozen=True)
class Endpoint:
    name: str
    columns: tuple[str, ...]
    unit: str
    """Empty unless the time column's name gives it."""
    coding: str
    """Which values were read as events."""
    time: np.ndarray
    event: np.ndarray
    """1 or 0; like `time`, NaN where unknown."""


class _UnreadableError(SubtyperError):
    pass


def find_endpoints(
    sheet: pd.DataFrame, configured: Sequence[SurvivalEndpoint] = ()
) -> tuple[list[Endpoint], list[str]]:
    """The configured endpoints, then those recognised by name; and why any was left out."""
    endpoints, warnings = [], []
    for spec in configured:
        require_columns(sheet, (spec.time, spec.event), "describe.survival")
        endpoints.append(_read(sheet, spec, spec.name or spec.event))
    taken = {column for endpoint in endpoints for column in endpoint.columns}
    for stem, time, event in _named_pairs([str(name) for name in sheet if name not in taken]):
        try:
            endpoints.append(_read(sheet, SurvivalEndpoint(time=time, event=event), _TITLES[stem]))
        except _UnreadableError as error:
            # A bare `time` and `status` may have nothing to do with survival.
            warnings += [f"{_TITLES[stem]} was not analysed. {error}"] if stem else []
    if all(endpoint.name != _TITLES["os"] for endpoint in endpoints):
        endpoints += _from_days_to_death(sheet.drop(columns=list(taken)))
    return _named_apart(endpoints), warnings


def _named_pairs(names: list[str]) -> Iterator[tuple[str, str, str]]:
    times: dict[str, list[str]] = {}
    events: dict[str, list[str]] = {}
    bare: dict[str, list[str]] = {}
    for name in names:
        # GEO ends a characteristic's name with its channel.
        plain = name.removesuffix(":ch1")
        own = words(plain)
        phrase = " ".join(word for word in own if word not in _TIME_WORDS | _EVENT_WORDS | _FILLERS)
        stem = _STEMS.get("event free" if own[:2] == ["event", "free"] else phrase)
        # "Days to death" says nothing of the living, and "os_5_years" is no follow-up time.
        if stem is None or not own or own[-2:] == ["to", "death"] or re.search(r"\d", plain):
            continue
        is_generic = not phrase and not {"time", "futime", "survival", "surv"} & {*own}
        if _TIME_WORDS & {*own}:
            times.setdefault(stem, []).extend([] if is_generic else [name])
        elif _EVENT_WORDS & {*own}:
            events.setdefault(stem, []).append(name)
        else:
            bare.setdefault(stem, []).append(name)
    paired = set()
    for stem in _TITLES:
        time, event, either = times.get(stem, []), events.get(stem, []), bare.get(stem, [])
        # `OS` is the event beside `OS.time`, and the time beside `OS_IND`.
        time, event = (time, event or either) if time else (either, event)
        if not stem and "os" not in paired:
            event = event or events.get("os", [])
        if time and event and (stem or "os" not in paired):
            paired.add(stem)
            yield stem, time[0], event[0]


def _read(sheet: pd.DataFrame, spec: SurvivalEndpoint, name: str) -> Endpoint:
    time = as_numbers(sheet[spec.time])
    if time is None:
        text = as_text(sheet[spec.time]).dropna()
        example = text[pd.to_numeric(text, errors="coerce").isna()].iloc[0]
        raise _UnreadableError(
            f"The sample sheet's column {spec.time!r} should hold survival times, but holds "
            f"{example!r}. Leave only numbers and empty cells in it."
        )
    event, coding = _events(as_text(sheet[spec.event]), spec)
    unit = next((unit for unit in _UNITS if {unit, unit[:-1]} & {*words(spec.time)}), "")
    return Endpoint(name, (spec.time, spec.event), unit, coding, time.to_numpy(), event)


def _events(text: pd.Series, spec: SurvivalEndpoint) -> tuple[np.ndarray, str]:
    levels = sorted(text.dropna().unique())
    if spec.event_values:
        wanted = {str(value).strip().lower() for value in spec.event_values}
        # YAML reads a bare yes or no as true or false.
        wanted |= {word for word, flag in (("yes", "true"), ("no", "false")) if flag in wanted}
        meaning = {level: float(level.lower() in wanted) for level in levels}
        if not any(meaning.values()):
            raise _UnreadableError(
                f"None of the event_values of describe.survival occurs in {spec.event!r}, which "
                f"holds {', '.join(map(repr, levels[:5]))}. List those that mean an event."
            )
    else:
        meaning = {level: _meaning(level) for level in levels if level.lower() != "unknown"}
        if any(np.isnan(value) for value in meaning.values()):
            raise _UnreadableError(
                f"The sample sheet's column {spec.event!r} holds "
                f"{', '.join(map(repr, levels[:5]))}. Name it under describe.survival, with the "
                "event_values that mean an event."
            )
    happened = " or ".join(level for level, value in meaning.items() if value) or "1"
    return text.map(meaning).to_numpy(float), f"{spec.event} = {happened}"


def _meaning(level: str) -> float:
    # cBioPortal writes the code and then its meaning: 1:DECEASED.
    word = re.sub(r"^([01])(:.*|\.0)$", r"\1", level.lower())
    return 1.0 if word in _HAPPENED else 0.0 if word in _CENSORED else np.nan


def _from_days_to_death(sheet: pd.DataFrame) -> list[Endpoint]:
    """The GDC keeps the times of the dead and of the living in two columns."""
    names = {"".join(words(str(name))): str(name) for name in sheet}
    wanted = ("vitalstatus", "daystodeath", "daystolastfollowup")
    columns = [next((names[key] for key in names if end in key), "") for end in wanted]
    if not all(columns):
        return []
    status, death, follow_up = columns
    try:
        dead, living = (
            _read(sheet, SurvivalEndpoint(time=time, event=status), "")
            for time in (death, follow_up)
        )
    except _UnreadableError:
        return []
    time = np.where(dead.event == 1, dead.time, living.time)
    return [
        Endpoint(_TITLES["os"], (death, follow_up, status), "days", dead.coding, time, dead.event)
    ]


def _named_apart(endpoints: list[Endpoint]) -> list[Endpoint]:
    names = [endpoint.name for endpoint in endpoints]
    return [
        replace(endpoint, name=f"{endpoint.name} ({names[:position].count(endpoint.name) + 1})")
        if endpoint.name in names[:position]
        else endpoint
        for position, endpoint in enumerate(endpoints)
    ]
