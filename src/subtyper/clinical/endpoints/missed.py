"""Survival that the sheet seems to hold but that gave no endpoint, and the config that reads it."""

import re
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np
import pandas as pd

from subtyper.clinical.endpoints.advice import working_advice
from subtyper.clinical.endpoints.columns import Columns
from subtyper.clinical.endpoints.endpoint import FEWEST_PATIENTS, UnreadableError
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.io.metadata.columns import as_numbers, is_batch, is_class, is_depth
from subtyper.io.metadata.endpoint_names import (
    CENSOR_WORDS,
    is_contact,
    is_on_topic,
    is_time_like,
    name_words,
    subject_of,
)
from subtyper.io.metadata.events import MOST_STATES, is_status, levels_of
from subtyper.phrases import first_few

# Names that give a column another meaning, whatever its values look like.
_OTHER_MEANING = re.compile(
    r"\b(age|sex|gender|birth|id|size|weight|height|bmi|volume|score|count|counts|number|n|purity|"
    r"percent|pct|fraction|ratio|index|level|dose|pack|nodes?|grade|stage|rin|reads|burden|tmb|"
    r"mut|mutation|mutations|mutated|mutant|er|pr|her|smoker|smoking|treated|treatment|therapy|"
    r"group|tumou?r|tissue|sample|replicate|scan|extraction|sequencing|submission|update|"
    r"collection|form|created|released?|pmi|margins?|diabetes|hypertension|msi|response|cause|"
    r"psa|crp|ldh|cea|afp|wbc|blasts?|platelets|ki|creatinine|bilirubin|glucose|alt|ast)\b"
)
_OTHER_CLASS = re.compile(
    r"(?i)pos(itive)?|neg(ative)?|wt|wild.?type|mut(ant|ated)?|high|low|left|right|(fe)?male|"
    r"case|control|mock|(un)?treated|(un)?methylated|healthy|normal|tumou?r"
)
_MOST_TRIES = 12
_NARROW = 20
"""A sheet of no more columns than this has few that look like survival by chance."""


def missed_survival(columns: Columns, told: set[str], others_found: bool) -> list[str]:
    """One warning about the columns that look like survival and that nothing was said of.

    Their names may show it. Where no endpoint was found at all, their values are enough.
    """
    left = [column for column in columns.sheet if column not in told]
    times, statuses, is_sure = _by_names(columns, left, others_found)
    if not others_found and len(columns.sheet) >= 2 * FEWEST_PATIENTS:
        times, statuses = _with_lookalikes(columns, left, times, statuses)
    dates = [column for column in times if columns.dates(column)]
    if not (is_sure or (times and statuses) or (len(dates) > 1 and not others_found)):
        return []
    times = [column for column in times if column not in dates]
    found = [
        f"{first_few(names, 4, repr)} may hold {what}"
        for what, names in (("times", times), ("dates", dates), ("a status", statuses))
        if names
    ]
    start = f"Survival data may have been missed: {', and '.join(found)}."
    reasons = []
    for _, spec in zip(range(_MOST_TRIES), _guesses(columns, times, dates, statuses), strict=False):
        condition = f"{spec.time!r} is the time and {spec.event!r} gives the event"
        try:
            return [f"{start} {working_advice(columns, spec, [condition])}"]
        except UnreadableError as error:
            reasons.append(error.reason)
    if reasons:
        return [f"{start} {reasons[0]}"]
    lacking = "status" if times or dates else "time"
    return [f"{start} Each needs a {lacking} too. Name each pair under describe.survival."]


def _by_names(
    columns: Columns, left: list[str], others_found: bool
) -> tuple[list[str], list[str], bool]:
    """The times and statuses named for survival, and whether one alone needs a warning."""
    times, statuses, is_sure = [], [], False
    twins = _twins(columns.sheet[left])
    for column in left:
        cells = columns.sheet[column]
        on_topic = column in columns.roles or column in twins or is_on_topic(column)
        if not (on_topic or cells.nunique() <= MOST_STATES) or len(levels_of(cells)) < 2:
            continue
        if is_status(cells) and (on_topic or columns.is_vital(column)):
            statuses.append(column)
            is_censor = bool(CENSOR_WORDS & {*name_words(column)})
            is_sure |= (columns.is_vital(column) or is_censor) and not others_found
        elif on_topic and (
            is_time_like(column) or as_numbers(cells) is not None or columns.dates(column)
        ):
            times.append(column)
        else:
            continue
        # `PFS_months` wants its status whatever else there is; `relapse` needs no time.
        if role := columns.roles.get(column):
            is_sure |= bool(role.stem) and role.kind in ("time", "status", "bare", "censor")
            is_sure |= role.stem == "os" and not others_found
    return times, statuses, is_sure


def _twins(sheet: pd.DataFrame) -> set[str]:
    """The columns that are named as a time and a status of one thing, whatever that is."""
    times = {subject_of(column, is_time=True): column for column in sheet}
    statuses = {subject_of(column, is_time=False): column for column in sheet}
    pairs = [
        (times[subject], statuses[subject]) for subject in times if subject and subject in statuses
    ]
    return {column for pair in pairs if is_status(sheet[pair[1]]) for column in pair}


def _means_otherwise(column: str) -> bool:
    is_technical = is_batch(column) or is_depth(column) or is_class(column)
    return bool(_OTHER_MEANING.search(" ".join(name_words(column)))) or (
        is_technical and "diagnosis" not in name_words(column)
    )


def _looks_like_times(cells: pd.Series) -> bool:
    """Follow-up starts near 0 and spreads widely, which ages and most measurements do not."""
    numbers = as_numbers(cells)
    if numbers is None or numbers.nunique() <= MOST_STATES:
        return False
    low, middle, high = numbers.quantile([0.05, 0.5, 0.95])
    is_counter = numbers.is_unique and (np.diff(np.sort(numbers)) == 1).mean() > 0.8
    return low >= 0 and low < middle / 2 and 2 < high < 20_000 and not is_counter


def _with_lookalikes(
    columns: Columns, left: list[str], times: list[str], statuses: list[str]
) -> tuple[list[str], list[str]]:
    """Add the columns whose values alone look like dates, or like a time and its status.

    Most wide sheets have some measurement and some flag. So a pair needs a name that hints at
    survival or is in another alphabet, or a narrow sheet, or must stand close together.
    """
    sheet = columns.sheet
    unnamed = [c for c in left if c not in (*times, *statuses) and not _means_otherwise(c)]
    dates = [c for c in unnamed if _looks_like_dates(columns, c)]
    spans = [c for c in unnamed if c not in dates and _looks_like_times(sheet[c])]
    few = [c for c in unnamed if sheet[c].nunique() <= MOST_STATES]
    levels = {column: levels_of(sheet[column]) for column in few}
    flags = [
        c
        for c in few
        if len(levels[c]) in (2, 3) and not any(map(_OTHER_CLASS.fullmatch, levels[c]))
    ]
    coded = {*statuses, *(column for column in flags if is_status(sheet[column]))}
    filled = {column: sheet[column].notna().to_numpy() for column in left}
    reach = 2 if len(left) <= _NARROW or not "".join(left).isascii() else 1
    pairs = []
    for time, status in product([*times, *dates, *spans], [*statuses, *flags]):
        is_beside = _distance(sheet, time, status) <= reach
        is_likely = len(left) <= _NARROW or not (time + status).isascii()
        if status in coded:
            is_pair = status in statuses or time in times or is_beside or is_likely
        else:  # words of a language that is not known; a third, such as `lost`, is rare
            shares = sheet[status].value_counts(normalize=True)
            is_pair = is_beside and is_likely and shares.iloc[2:].sum() < 0.15
        overlap = (filled[time] & filled[status]).sum() / (filled[time] | filled[status]).sum()
        if is_pair and overlap > 0.5:
            pairs.append((time, status))
    if len(dates) + len([column for column in times if columns.dates(column)]) < 2:
        dates = []
    return (
        list(dict.fromkeys([*times, *dates, *(time for time, _ in pairs)])),
        list(dict.fromkeys([*statuses, *(status for _, status in pairs)])),
    )


def _looks_like_dates(columns: Columns, column: str) -> bool:
    """Numbers are dates only if they are whole, and where spreadsheets or YYYYMMDD put them."""
    dates, numbers = columns.dates(column), as_numbers(columns.sheet[column])
    if dates is None or len(np.unique(dates.days)) < 3:
        return False
    return numbers is None or (dates.anchored and bool((numbers.dropna() % 1 == 0).all()))


def _distance(sheet: pd.DataFrame, first: str, second: str) -> int:
    return int(abs(sheet.columns.get_loc(first) - sheet.columns.get_loc(second)))


def _guesses(
    columns: Columns, times: list[str], dates: list[str], statuses: list[str]
) -> Iterator[SurvivalEndpoint]:
    """Settings that may read the columns, the likeliest first."""

    def unlikeliness(pair: tuple[str, str]) -> tuple[int, bool, int]:
        named = sum(is_on_topic(column) or column in columns.roles for column in pair)
        named += is_time_like(pair[0]) + columns.is_vital(pair[1])
        subject = subject_of(pair[0], is_time=True)
        are_twins = bool(subject) and subject == subject_of(pair[1], is_time=False)
        return -named, not are_twins, _distance(columns.sheet, *pair)

    days = {column: found.days for column in dates if (found := columns.dates(column))}
    filled = {column: np.isfinite(days[column]).sum() for column in days}
    by_lateness = sorted(filter(filled.get, days), key=lambda c: -np.nanmedian(days[c]))
    # The last contact is the latest date that most patients have; an event is one that some have.
    ends = [c for c in by_lateness if filled[c] >= 0.9 * max(filled.values())][:1]
    events = [c for c in by_lateness if filled[c] < 0.9 * max(filled.values())]
    pairs = sorted(product(times, statuses), key=unlikeliness)
    named_events = list(filter(columns.times_an_event, events))
    contacts = sorted(by_lateness, key=lambda column: not is_contact(column))
    dated = [
        *((end, event) for event in named_events for end in contacts if end not in named_events),
        *sorted(product(ends, statuses), key=unlikeliness)[:2],
        *product(ends, events),
        *permutations(events, 2),  # the living may have one date, and the dead the other
    ]
    is_named = bool(pairs) and unlikeliness(pairs[0])[0] < 0
    for time, event in [*pairs, *dated] if is_named and not named_events else [*dated, *pairs]:
        yield SurvivalEndpoint(time=time, event=event)
