"""A column as events: by its words, by a setting, or by codes that the sheet bears out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from subtyper.clinical.endpoints.columns import Columns
from subtyper.clinical.endpoints.endpoint import (
    FEWEST_PATIENTS,
    UnreadableError,
    as_setting,
    config_advice,
)
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.io.metadata.columns import among, as_numbers, as_text
from subtyper.io.metadata.endpoint_names import LEGEND, name_words
from subtyper.io.metadata.events import UNKNOWN, event_meanings, is_status, levels_of
from subtyper.phrases import counted, first_few

AGREE = 0.9
"""The share of patients in whom another column must confirm, or contradict, a status."""
_OF_DEATH = re.compile(r"(cause|date|year|age) (of|at) death|death (cause|date|year)")
_EITHER_WAY = (["survival"], ["vital", "status"], ["life", "status"], ["status", "vital"])
_CLEARLY_LATER = 0.75
"""In young cohorts the dead have somewhat longer times than the living, but not this often."""


@dataclass(frozen=True)
class Events:
    values: np.ndarray
    """1, 0 or NaN."""
    coding: str
    warnings: list[str] = field(default_factory=list)


def read_events(
    columns: Columns, spec: SurvivalEndpoint, stem: str, time: np.ndarray, is_guess: bool
) -> Events:
    """The status column of `spec`. A guessed one is checked against the rest of the sheet."""
    cells = columns.sheet[spec.event]
    text, levels = as_text(cells), levels_of(cells)
    shown = f"The sample sheet's column {spec.event!r} holds {first_few(levels, 5, repr)}"
    if spec.event_values:
        given = sorted(text.dropna().unique())
        chosen = [*pd.Series(given)[among(pd.Series(given, dtype=object), spec.event_values)]]
        if not chosen:
            raise UnreadableError(
                f"None of the event_values of describe.survival occurs in {spec.event!r}, which "
                f"holds {first_few(given, 5, repr)}. List those that mean an event."
            )
        return _events(text, {level: float(level in chosen) for level in [*levels, *chosen]})

    meaning = event_meanings(columns.name_of(spec.event), levels, stem)
    is_certain = not np.isnan([*meaning.values()]).any()
    is_coded = len(levels) == 2 and all(map(str.isdecimal, levels))
    if is_certain and not (is_coded and is_guess):
        return _events(text, meaning)
    witness, level, support = _witnessed(columns, spec.event, stem)
    if witness and is_certain and meaning[level]:
        return _events(text, meaning)
    if witness and support >= 2 and text.count() >= 2 * FEWEST_PATIENTS:
        warning = f"In {spec.event!r}, {level} was read as the event, as {witness!r} shows."
        return _events(text, {each: float(each == level) for each in levels}, [warning])
    if witness and is_certain:
        coding = _events(text, meaning).coding
        reason = f"By convention {coding} is the event, but {witness!r} says the opposite."
        raise UnreadableError(reason, *_proposal(spec, text, [level]))
    if is_certain:
        return _by_convention(spec, text, meaning, time)
    likely = [level] if witness else _likely_events(spec.event, text, meaning, time)
    raise UnreadableError(
        f"{shown}, and it is not certain which mean an event.", *_proposal(spec, text, likely)
    )


def _events(
    text: pd.Series, meaning: dict[str, float], warnings: list[str] | None = None
) -> Events:
    happened = " or ".join(level for level, value in meaning.items() if value)
    coding = f"{text.name} = {happened}" if happened else f"none in {text.name}"
    return Events(text.map(meaning).to_numpy(float), coding, warnings or [])


def _proposal(
    spec: SurvivalEndpoint, text: pd.Series, levels: list[str]
) -> tuple[SurvivalEndpoint, str]:
    patients = counted(text.isin(levels).sum(), "patient")
    condition = (
        f"the event is {' or '.join(levels[:5])} ({patients}; otherwise change event_values), "
        f"with {spec.time!r} as the time"
    )
    return spec.model_copy(update={"event_values": as_setting(levels)}), condition


def _by_convention(
    spec: SurvivalEndpoint, text: pd.Series, meaning: dict[str, float], time: np.ndarray
) -> Events:
    """Two codes that no other column confirms. The times may still speak against them."""
    [event], [other] = ([level for level in meaning if meaning[level] == v] for v in (1, 0))
    proposal, condition = _proposal(spec, text, [other])
    events = _events(text, meaning)
    # Follow-up that ends on one day censors the longest times; nobody dies on that day in crowds.
    last = events.values[time == np.nanmax(time, initial=0)]
    if len(last) >= max(FEWEST_PATIENTS, 0.1 * np.isfinite(time).sum()) and (last == 1).all():
        raise UnreadableError(
            f"By convention {events.coding} is the event, but all {len(last):,} patients with the "
            "longest time have it, as the censored would.",
            proposal,
            condition,
        )
    warnings = []
    if _lateness(time, events.values == 1, events.values == 0) > _CLEARLY_LATER:
        warnings.append(
            f"In {spec.event!r}, {event} was read as the event, but those patients have the longer "
            f"times, as the censored usually do. {config_advice(proposal, condition)}"
        )
    elif not LEGEND.search(spec.event) and name_words(spec.event) in _EITHER_WAY:
        warnings.append(
            f"In {spec.event!r}, {other} was read as a survivor and {event} as a death. "
            f"{config_advice(proposal, condition)}"
        )
    return _events(text, meaning, warnings)


def _likely_events(
    column: str, text: pd.Series, meaning: dict[str, float], time: np.ndarray
) -> list[str]:
    """The best guess, for the user to confirm."""
    if known := [level for level in meaning if meaning[level] == 1]:
        return known
    unclear = [level for level in meaning if np.isnan(meaning[level])]
    if len(unclear) > 2 and not any(map(str.isdecimal, unclear)):  # not a rare word such as `lost`
        unclear = sorted(sorted(unclear, key=lambda level: (text == level).sum())[-2:])
    if len(unclear) == 2:
        lateness = _lateness(time, *((text == level).to_numpy() for level in unclear))
        if lateness != 0.5:
            return [unclear[int(lateness > 0.5)]]
    if len(meaning) > 2 and "0" in meaning:
        return [level for level in unclear if level != "0"] or unclear
    # `censored` and CDISC's `CNSR` are 1 for the censored; R's `survival` has 2 for the event.
    is_reversed = "0" in unclear and {"censored", "cnsr"} & {*name_words(column)}
    return [unclear[0 if is_reversed else -1]]


def _lateness(time: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    """How often a time of the first group exceeds one of the second; 0.5 if that may be chance."""
    groups = [time[group & np.isfinite(time)] for group in (first, second)]
    if min(map(len, groups)) < FEWEST_PATIENTS:
        return 0.5
    ranks = pd.Series(np.concatenate(groups)).rank().to_numpy()
    ones, others = map(len, groups)
    share = (ranks[:ones].mean() - (ones + 1) / 2) / others  # Mann and Whitney's U, scaled
    standard_error = np.sqrt((ones + others + 1) / (12 * ones * others))
    return float(share) if abs(share - 0.5) > 2 * standard_error else 0.5


def _witnessed(columns: Columns, status: str, stem: str) -> tuple[str, str, int]:
    """A column that shows which of two codes is the event, the code, and the smaller group."""
    text = as_text(columns.sheet[status])
    levels = levels_of(text)
    for column, happened in _witnesses(columns, status, stem or "os") if len(levels) == 2 else ():
        sides = [text[(happened == side) & text.isin(levels)] for side in (1, 0)]
        for event, other in (levels, levels[::-1]):
            agreement = min((sides[0] == event).mean(), (sides[1] == other).mean())
            if all(map(len, sides)) and agreement >= AGREE:
                return column, event, min(map(len, sides))
    return "", "", 0


def _witnesses(columns: Columns, status: str, stem: str) -> Iterator[tuple[str, np.ndarray]]:
    """Columns that tell who had the event: in words, or by being filled in for them alone."""
    for column, cells in columns.sheet.drop(columns=status).items():
        role = columns.roles.get(column)
        kind = role.kind if role and (role.stem or "os") == stem else ""
        if kind == "time to" or (
            stem == "os" and _OF_DEATH.fullmatch(" ".join(name_words(column)))
        ):
            if dates := columns.dates(column):
                yield column, np.isfinite(dates.days).astype(float)
            elif (numbers := as_numbers(cells)) is not None:
                yield column, (numbers > 0).to_numpy(float)
            else:
                text = as_text(cells)
                yield column, (text.notna() & ~text.str.lower().isin(UNKNOWN)).to_numpy(float)
        elif kind and is_status(cells) and not {*levels_of(cells)} & {"0", "1", "2"}:
            meanings = event_meanings(column, levels_of(cells), stem)
            yield column, as_text(cells).map(meanings).to_numpy(float)
