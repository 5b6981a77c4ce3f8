"""One endpoint from the columns that a setting, or their names, give it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from subtyper.clinical.endpoints.checks import check_starts_early, odd_times
from subtyper.clinical.endpoints.columns import Columns
from subtyper.clinical.endpoints.endpoint import DAYS_IN, FEWEST_PATIENTS, Endpoint, UnreadableError
from subtyper.clinical.endpoints.statuses import Events, read_events
from subtyper.clinical.endpoints.times import Times, read_times, with_ties
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.io.metadata.endpoint_names import HORIZON, unit_of
from subtyper.phrases import counted


def read_endpoint(
    columns: Columns, spec: SurvivalEndpoint, title: str, stem: str, is_guess: bool = False
) -> tuple[Endpoint, list[str]]:
    """The endpoint, and the warnings on how it was read. Raises `UnreadableError`."""
    # A column of the event's dates gives its times too, and `time` then gives those of the others.
    is_dated = columns.dates(spec.event, spec.day_first) or columns.times_an_event(spec.event)
    has_status = bool(spec.event_values) or not is_dated
    column = spec.time if has_status else spec.event
    last_contact = spec.last_contact or (spec.time if column != spec.time else None)
    is_event_time = bool(last_contact) or columns.times_an_event(column)

    times = read_times(columns, column, spec)
    if is_event_time and times.start and (last_contact or columns.named("", "follow-up")):
        times = _without_shared_date(columns, column, spec, times)
    used = [column]
    if is_guess:
        check_starts_early(column, times.values, unit_of(columns.name_of(column)))
    if is_guess and is_event_time:
        times, used = _with_other_event_times(columns, spec, column, stem, times)
    if has_status:
        events = read_events(columns, spec, stem, times.values, is_guess)
    else:
        events = _events_by_time(columns, spec, times)
    times = _without_filled_zeros(column, times, events.values, is_event_time)
    if is_event_time and has_status:
        contacts = [*_last_contacts(columns, spec, column, last_contact, stem, times.unit)]
        contacts += _times_in(columns, spec, column, columns.named(stem, "time"), times.unit)
        if _times_only_events(times.values, events.values == 0, [ends for _, ends in contacts]):
            events = _with_timed_events(spec, events, times.values)

    # TCGA and ICGC keep the times of the dead and of the living in different columns.
    time, censored = times.values, events.values == 0
    warnings = [*times.warnings, *events.warnings]
    is_short = _lacking(time, censored) > _lacking(time, events.values == 1)
    if last_contact or (is_short and (is_event_time or stem in ("os", ""))):
        fillable = censored & (np.isnan(time) | is_event_time)
        for name, ends in _last_contacts(columns, spec, column, last_contact, stem, times.unit):
            if is_event_time and stem == "os" and not last_contact:
                _check_not_deaths(spec, name, times.values[censored], ends.values[censored])
            longer = np.where(fillable, np.fmax(time, ends.values), time)
            if not np.array_equal(longer, time, equal_nan=True):
                used.append(name)
                warnings += ends.warnings
            time = longer
    event = events.values
    if not has_status and not times.start:  # without any time, nothing is known of a patient
        event = np.where(np.isnan(time), np.nan, event)
    found = Endpoint(
        title, (*used, spec.event), times.unit, events.coding, with_ties(time), event, times.start
    )
    return found, [*warnings, *odd_times(found), *_remarks(columns, spec, times.start)]


def _remarks(columns: Columns, spec: SurvivalEndpoint, start: str) -> Iterator[str]:
    """What the user should know of the columns that were chosen."""
    if spec.time in columns.swapped:
        yield (
            f"The names of {spec.time!r} and {spec.event!r} seem to be swapped: the first holds "
            "the times and the second 0 and 1, and they were read so."
        )
    if start and not spec.start and len(columns.starts) > 1:
        yield (
            f"Survival times are counted from {start!r}, not from {columns.starts[1]!r}. "
            "`start` in describe.survival chooses."
        )
    if HORIZON.search(spec.event):
        yield (
            f"The status {spec.event!r} covers only the first part of follow-up. Later events "
            "count as censored, so read the curves no further than that."
        )


def _with_other_event_times(
    columns: Columns, spec: SurvivalEndpoint, column: str, stem: str, times: Times
) -> tuple[Times, list[str]]:
    """The times of death with their gaps filled, where each sheet has its own name for them."""
    used = [column]
    names = columns.named("os", "time to") if stem == "os" and times.unit else []
    names = [name for name in names if columns.is_alike(name, column)]
    for name, other in _times_in(columns, spec, column, names, times.unit):
        gaps = np.isnan(times.values) & (other.values > 0)
        # Records that contradict each other may count from different days.
        if gaps.any() and not (abs(other.values - times.values) > 1).any():
            times = replace(times, values=np.where(gaps, other.values, times.values))
            used.append(name)
    return times, used


def _times_only_events(time: np.ndarray, censored: np.ndarray, contacts: list[Times]) -> bool:
    """Whether a column such as `days_to_death` is filled in only for an event.

    Some sheets put the last contact of the living in it. Then few of them lack it, and where the
    last contact has a column too, the two are the same.
    """
    if _lacking(time, censored) > 0.5:
        return True
    if not contacts or not (timed := censored & (time >= 0)).any():
        return False
    contact = np.fmax.reduce([ends.values for ends in contacts])
    only_contact = censored & ~timed & (contact >= 0)
    is_copy = (time <= contact + 1)[timed].mean() > 0.5
    return bool(only_contact.sum() > 0.1 * censored.sum() and not is_copy)


def _check_not_deaths(
    spec: SurvivalEndpoint, contacts: str, to_death: np.ndarray, to_contact: np.ndarray
) -> None:
    """Most of the living have a time of death: copies of their last contact, or new deaths?"""
    later = (to_death > to_contact).sum()
    if later > max(FEWEST_PATIENTS, np.isfinite(to_death).sum() / 2):
        raise UnreadableError(
            f"{later:,} patients are alive in {spec.event!r}, but have a time in {spec.time!r} "
            f"after that in {contacts!r}. Correct their status, or empty those cells."
        )


def _lacking(time: np.ndarray, among: np.ndarray) -> float:
    return float((~(time[among] >= 0)).mean()) if among.any() else 0.0


def _events_by_time(columns: Columns, spec: SurvivalEndpoint, times: Times) -> Events:
    """Whoever has a date of the event had it."""
    if not (dates := columns.dates(spec.event, spec.day_first)):
        return Events((times.values > 0).astype(float), f"a time in {spec.event}")
    start = columns.dates(times.start, spec.day_first)
    assert start is not None
    is_dated = np.isfinite(dates.days) & ~_is_shared(dates.days)
    return Events(np.where(np.isnan(start.days), np.nan, is_dated), f"a date in {spec.event}")


def _is_shared(days: np.ndarray) -> np.ndarray:
    """Who has the one date that many have, as the day of the export is given to the living."""
    distinct, counts = np.unique(days[np.isfinite(days)], return_counts=True)
    is_crowd = counts >= max(FEWEST_PATIENTS, 0.05 * counts.sum())
    return np.isin(days, distinct[is_crowd]) & (is_crowd.sum() == 1)


def _without_shared_date(
    columns: Columns, column: str, spec: SurvivalEndpoint, times: Times
) -> Times:
    dates = columns.dates(column, spec.day_first)
    assert dates is not None
    return _emptied(times, _is_shared(dates.days), f"The column {column!r} has one date", "")


def _emptied(times: Times, cells: np.ndarray, what: str, whose: str) -> Times:
    if not cells.any():
        return times
    patients = counted(cells.sum(), "patient")
    warning = f"{what} for {patients}{whose}, which was taken for an empty cell."
    values = np.where(cells, np.nan, times.values)
    return replace(times, values=values, warnings=[*times.warnings, warning])


def _without_filled_zeros(
    column: str, times: Times, event: np.ndarray, is_event_time: bool
) -> Times:
    """A 0 is no time of an event that did not happen, nor the follow-up of all the censored."""
    zeros = (times.values == 0) & (event != 1)
    if times.start or (not is_event_time and zeros.sum() <= max(2, 0.8 * (event == 0).sum())):
        return times
    return _emptied(times, zeros, f"The column {column!r} is 0", " without an event")


def _with_timed_events(spec: SurvivalEndpoint, events: Events, time: np.ndarray) -> Events:
    """A recorded day of the event outranks a status that does not have it."""
    timed = (events.values != 1) & (time > 0)
    if not timed.any():
        return events
    warning = (
        f"{spec.event!r} has no event for {counted(timed.sum(), 'patient')} whose event has a time "
        f"in {spec.time!r}. The event was counted; if it did not happen, empty those cells."
    )
    coding = f"{events.coding}, or a time in {spec.time}"
    return Events(np.where(timed, 1.0, events.values), coding, [*events.warnings, warning])


def _last_contacts(
    columns: Columns, spec: SurvivalEndpoint, column: str, given: str | None, stem: str, unit: str
) -> Iterator[tuple[str, Times]]:
    """The columns beside `column` that say how long patients without the event were followed."""
    if given:
        if not columns.is_alike(given, column):
            raise UnreadableError(
                f"Of {column!r} and {given!r}, only one holds dates. Give both as dates, or both "
                "as numbers."
            )
        yield given, _in_unit(read_times(columns, given, spec), unit)
    named = columns.named("", "follow-up")
    if stem not in ("os", ""):  # a death ends the wait for a relapse
        named += columns.named("os", "time", "time to")
    alike = [name for name in named if name != given and columns.is_alike(name, column)]
    yield from _times_in(columns, spec, column, alike, unit)


def _times_in(
    columns: Columns, spec: SurvivalEndpoint, column: str, names: list[str], unit: str
) -> Iterator[tuple[str, Times]]:
    """Those of some columns whose times can be put beside the times of `column`, in its unit."""
    for name in names:
        if name != column:
            with suppress(UnreadableError):
                times = read_times(columns, name, spec)
                if bool(times.unit) == bool(unit):
                    yield name, _in_unit(times, unit)


def _in_unit(times: Times, unit: str) -> Times:
    if not (unit and times.unit):
        return times
    return replace(times, values=times.values * (DAYS_IN[times.unit] / DAYS_IN[unit]), unit=unit)
