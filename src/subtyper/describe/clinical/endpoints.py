"""Reading survival times and events from a sample sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from subtyper.config.settings import SurvivalEndpoint
from subtyper.describe.clinical.endpoint_names import (
    TITLES,
    candidate_pairs,
    is_about_survival,
    may_run_backwards,
    unit_of,
)
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import as_numbers, as_text, require_columns, words

ONE_SIDED = 0.25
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
    free = sheet.drop(columns=list(taken))
    candidates = candidate_pairs([str(name) for name in free])
    for stem in TITLES:
        if not stem and any(endpoint.name == TITLES["os"] for endpoint in endpoints):
            continue
        found, objections = _first_readable(free, candidates.get(stem, []), TITLES[stem])
        if stem == "os" and not found:
            found = _from_days_to_death(free)
        endpoints += found
        warnings += [] if found else objections[:1]
    return _named_apart(endpoints), warnings


def _first_readable(
    sheet: pd.DataFrame, pairs: list[tuple[str, str]], title: str
) -> tuple[list[Endpoint], list[str]]:
    """The endpoint of the first pair of columns that holds one, and what is wrong with others."""
    objections = []
    for time, event in pairs:
        try:
            endpoint = _read(sheet, SurvivalEndpoint(time=time, event=event), title)
            _check_follow_up(endpoint)
            return [endpoint], []
        except _UnreadableError as error:
            if is_about_survival(time) or is_about_survival(event):
                objections.append(f"{title} was not analysed. {error}")
    return [], objections


def _check_follow_up(endpoint: Endpoint) -> None:
    """A time that only the dead have, or only the living, would give curves of no meaning."""
    known = [~np.isnan(endpoint.time[endpoint.event == state]) for state in (0, 1)]
    shares = [float(each.mean()) for each in known if len(each)]
    if shares and min(shares) < ONE_SIDED * max(shares):
        time, event = endpoint.columns
        raise _UnreadableError(
            f"The sample sheet's column {time!r} is mostly empty for one value of {event!r}. "
            "Give a time for every sample: to the event, or else to the last follow-up."
        )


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
    return Endpoint(
        name, (spec.time, spec.event), unit_of(spec.time), coding, time.to_numpy(), event
    )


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
        in_words = all(re.search("alive|living|dead|deceased", level.lower()) for level in meaning)
        if np.isnan([*meaning.values()]).any() or (may_run_backwards(spec.event) and not in_words):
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
    """TCGA keeps the times of the dead and of the living in two columns."""
    names = {"".join(words(str(name))): str(name) for name in sheet}
    wanted = ("vitalstatus", "daystodeath|deathdaysto", "daystolastfollowup|lastcontactdaysto")
    columns = [next((names[key] for key in names if re.search(end, key)), "") for end in wanted]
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
        Endpoint(TITLES["os"], (death, follow_up, status), "days", dead.coding, time, dead.event)
    ]


def _named_apart(endpoints: list[Endpoint]) -> list[Endpoint]:
    names = [endpoint.name for endpoint in endpoints]
    return [
        replace(endpoint, name=f"{endpoint.name} ({names[:position].count(endpoint.name) + 1})")
        if endpoint.name in names[:position]
        else endpoint
        for position, endpoint in enumerate(endpoints)
    ]
