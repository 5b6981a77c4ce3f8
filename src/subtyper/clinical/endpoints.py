"""Survival endpoints from a sample sheet: each is read right, or left out with the reason."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from subtyper.clinical.endpoint_names import (
    CENSOR_WORDS,
    LEGEND,
    TITLES,
    Kind,
    Name,
    is_generic,
    is_on_topic,
    is_time_like,
    name_words,
    parse_name,
    subject_of,
    unit_of,
)
from subtyper.clinical.events import UNKNOWN, event_meanings, is_vital
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import (
    among,
    as_numbers,
    as_text,
    plain_name,
    require_columns,
    words,
)
from subtyper.phrases import counted, first_few
from subtyper.significance import one_sided_fisher

UNEVEN, FAR_APART, ONE_SIDED = 0.1, 0.2, 0.5
"""By how much the share that lacks a time may differ between those with and without an event:
before a warning; before a refusal, if that is no chance; and before a refusal in any case."""
NO_CHANCE = 0.01
MOST_STATES = 6
AGREE = 0.9
"""The share of patients in whom another column must confirm, or contradict, a status."""
_OF_DEATH = re.compile(r"(cause|date|year|age) (of|at) death|death (cause|date|year)")
_EITHER_WAY = (["survival"], ["vital", "status"], ["life", "status"])
_DAYS = {"": 1, "days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


@dataclass(frozen=True)
class Endpoint:
    name: str
    columns: tuple[str, ...]
    """Those of the time, and then that of the event."""
    unit: str
    """Empty unless the time column's name or cells give it."""
    coding: str
    """Which values were read as events."""
    time: np.ndarray
    event: np.ndarray
    """1 or 0; like `time`, NaN where unknown."""

    @property
    def known(self) -> np.ndarray:
        return (self.time >= 0) & ~np.isnan(self.event)


class _UnreadableError(SubtyperError):
    pass


def find_endpoints(
    sheet: pd.DataFrame, configured: Sequence[SurvivalEndpoint] = ()
) -> tuple[list[Endpoint], list[str]]:
    """The configured endpoints, then those recognised by name; and what is wrong with any.

    The sheet has a row for each patient.
    """
    names = {
        column: name
        for column in sheet
        if (name := parse_name(column)) and as_text(sheet[column]).notna().any()
    }
    endpoints, warnings, told, settled = [], [], set(), set()
    for spec in configured:
        require_columns(sheet, (spec.time, spec.event), "describe.survival")
        parsed = [names[column].stem for column in (spec.time, spec.event) if column in names]
        stem = next(filter(None, parsed), "")
        endpoint = _read(sheet, spec, spec.name or spec.event, stem, names)
        told |= {*endpoint.columns}
        settled |= {stem} - {""}
        try:
            warnings += _check_follow_up(endpoint)
            endpoints.append(endpoint)
        except _UnreadableError as error:
            warnings.append(f"{endpoint.name} was not analysed. {error}")

    free = {column: name for column, name in names.items() if column not in told}
    os_refused = False
    for stem, title in TITLES.items():
        if not stem and "os" in settled:
            continue
        objections = []
        for time, event in _pairs(sheet, free, stem):
            try:
                endpoint = _read(
                    sheet, SurvivalEndpoint(time=time, event=event), title, stem, names
                )
                doubts = _check_direction(sheet, endpoint, stem, names)
                warnings += [*_check_follow_up(endpoint), *doubts]
            except _UnreadableError as error:
                if not (is_generic(time) and is_generic(event)) or _is_status(sheet[event]):
                    objections.append(f"{title} was not analysed. {error}")
                    told |= {time, event}
                continue
            endpoints.append(endpoint)
            told |= {*endpoint.columns}
            settled.add(stem)
            break
        else:
            # Follow-up with the same vital status fails for the same cause.
            warnings += [] if not stem and os_refused else objections[:1]
            os_refused |= stem == "os" and bool(objections)
    if settled & {"os", ""}:
        settled |= {"os", ""}
    told |= {column for column, name in names.items() if name.stem in settled}
    warnings += _unpaired(sheet.drop(columns=list(told)), names, bool(endpoints or warnings))
    return _named_apart(endpoints), warnings


def _pairs(sheet: pd.DataFrame, names: dict[str, Name], stem: str) -> Iterator[tuple[str, str]]:
    """The columns that may be an endpoint's time and event, the surest first."""

    def columns(of: str, *kinds: Kind) -> list[str]:
        return [column for kind in kinds for column in names if names[column] == Name(of, kind)]

    def times(of: str) -> list[str]:
        # `OS` is the event beside `OS.time`, and the time beside `OS_IND`.
        bare = [column for column in columns(of, "bare") if not _is_status(sheet[column])]
        return [*columns(of, "time"), *bare, *columns(of, "time to", "follow-up")]

    def events(of: str) -> list[str]:
        bare = [column for column in columns(of, "bare") if column not in times(of)]
        named = columns(of, "status", "happening")
        # Words are surer than codes.
        worded = [column for column in named if of == "os" and is_vital(_levels(sheet[column]))]
        return [*columns(of, "status"), *bare, *worded, *named, *columns(of, "censor")]

    timed = [other for other in TITLES if other and times(other)]
    borrowed = []
    if not stem:
        borrowed = events("os")
    elif stem == "os":
        borrowed = [
            column
            for column in events("")
            if timed == ["os"] or not is_generic(column) or is_vital(_levels(sheet[column]))
        ]
    elif timed == [stem] and not times(""):
        borrowed = [column for column in events("") if not is_vital(_levels(sheet[column]))]
    returns = ["pfs", "pfi", "dfs", "dfi", "rfs"]
    if stem in returns:  # `PFS (M)` with `Rec (1)`
        unclaimed = [other for other in ("rfs", "pfs") if other not in timed]
        borrowed += [
            column for other in unclaimed for column in columns(other, "happening", "bare")
        ]
    return product(times(stem), dict.fromkeys([*events(stem), *borrowed]))


def _levels(column: pd.Series) -> list[str]:
    return sorted(as_text(column).dropna().unique())


def _is_status(column: pd.Series) -> bool:
    """Whether the values, whatever their direction, could say that something happened."""
    levels = [level for level in _levels(column) if level.lower() not in UNKNOWN]
    if not 0 < len(levels) <= MOST_STATES:
        return False
    understood = ~np.isnan([*event_meanings("event", levels).values()])
    return {*levels} <= {"0", "1", "2"} or understood.mean() >= 0.5


def _read(
    sheet: pd.DataFrame, spec: SurvivalEndpoint, title: str, stem: str, names: dict[str, Name]
) -> Endpoint:
    time, unit = _times(sheet, spec.time)
    event, coding = _events(as_text(sheet[spec.event]), spec, stem)
    columns, censored = [spec.time], event == 0
    # TCGA and ICGC keep the times of the dead and of the living in different columns.
    is_time_to = spec.time in names and names[spec.time].kind == "time to"
    is_short = _lacking(time, censored) > _lacking(time, event == 1)
    fillable = censored & (np.isnan(time) | (is_time_to and is_short))
    for column, name in names.items() if is_short and (is_time_to or stem in ("os", "")) else ():
        ends_follow_up = name.kind == "follow-up" or (name.stem == "os" != stem and is_time_to)
        if ends_follow_up and is_time_like(column):
            with suppress(_UnreadableError):
                other, other_unit = _times(sheet, column)
                if bool(unit) == bool(other_unit):
                    other = other * (_DAYS[other_unit] / _DAYS[unit])
                    longer = np.where(fillable, np.fmax(time, other), time)
                    columns += [] if np.array_equal(longer, time, equal_nan=True) else [column]
                    time = longer
    return Endpoint(title, (*columns, spec.event), unit, coding, time, event)


def _times(sheet: pd.DataFrame, column: str) -> tuple[np.ndarray, str]:
    """The times and their unit, which the cells may give, as in `14 months`."""
    if (time := as_numbers(sheet[column])) is not None:
        return time.to_numpy(), unit_of(column)
    text = as_text(sheet[column])
    text = text.mask(text.str.lower().isin(UNKNOWN))
    parts = text.str.extract(r"^(.*?) ?([A-Za-z]*)$")
    units = {unit_of(word) or "?" for word in parts[1].dropna().unique() if word}
    units |= {unit_of(column)} - {""}
    is_one = len(units) == 1 and "?" not in units
    time = as_numbers(parts[0] if is_one else text, text_as_missing=True)
    assert time is not None
    if len(odd := text[time.isna() & text.notna()]):
        raise _UnreadableError(
            f"The sample sheet's column {column!r} should hold survival times, but holds "
            f"{odd.iloc[0]!r}. Leave only numbers and empty cells in it."
        )
    return time.to_numpy(), units.pop() if is_one else ""


def _events(text: pd.Series, spec: SurvivalEndpoint, stem: str) -> tuple[np.ndarray, str]:
    levels = _levels(text)
    shown = first_few(levels, 5, repr)
    if spec.event_values:
        listed = among(pd.Series(levels, dtype=object), spec.event_values)
        meaning = {
            level: float(is_event)
            for level, is_event in zip(levels, listed, strict=True)
            if is_event or level.lower() not in UNKNOWN
        }
        if not listed.any():
            raise _UnreadableError(
                f"None of the event_values of describe.survival occurs in {spec.event!r}, which "
                f"holds {shown}. List those that mean an event."
            )
    else:
        meaning = event_meanings(spec.event, levels, stem)
        if np.isnan([*meaning.values()]).any():
            raise _UnreadableError(
                f"The sample sheet's column {spec.event!r} holds {shown}, and it is not certain "
                f"which mean an event. Name it under describe.survival, with {spec.time!r} as the "
                "time and the event_values that mean an event."
            )
    happened = " or ".join(level for level, value in meaning.items() if value)
    coding = f"{spec.event} = {happened}" if happened else f"none in {spec.event}"
    return text.map(meaning).to_numpy(float), coding


def _check_direction(
    sheet: pd.DataFrame, endpoint: Endpoint, stem: str, names: dict[str, Name]
) -> list[str]:
    """Refuse codes that the rest of the sheet contradicts, and warn of those that may be reversed.

    1 is the event by convention alone.
    """
    status, event = endpoint.columns[-1], endpoint.event
    if not {*_levels(sheet[status])} & {"0", "1"}:
        return []
    confirmed = False
    for column, happened in _witnesses(sheet.drop(columns=status), stem, names):
        both = ~np.isnan(event + happened)
        sides = [event[both & (happened == side)] == side for side in (0, 1)]
        if not all(map(len, sides)):
            continue
        if max(map(np.mean, sides)) <= 1 - AGREE:
            raise _UnreadableError(
                f"By convention {endpoint.coding} is the event, but {column!r} says the opposite. "
                f"Name it under describe.survival, with {endpoint.columns[0]!r} as the time and "
                "the event_values that mean an event."
            )
        confirmed |= bool(min(map(np.mean, sides)) >= AGREE)
    if confirmed or LEGEND.search(status) or name_words(status) not in _EITHER_WAY:
        return []
    dead, alive = ("0", "1") if endpoint.coding.endswith(" = 0") else ("1", "0")
    return [
        f"In {status!r}, {alive} was read as a survivor and {dead} as a death. If it is the other "
        f"way round, name it under describe.survival with the event_values [{alive}]."
    ]


def _witnesses(
    sheet: pd.DataFrame, stem: str, names: dict[str, Name]
) -> Iterator[tuple[str, np.ndarray]]:
    """Columns that tell who had the event: in words, or by being filled in for them alone."""
    stem = stem or "os"
    for column in sheet:
        name = names.get(column)
        is_own = name is not None and (name.stem or "os") == stem
        if (is_own and name and name.kind == "time to") or (
            stem == "os" and _OF_DEATH.fullmatch(" ".join(words(plain_name(column))))
        ):
            cells = as_text(sheet[column])
            yield column, (cells.notna() & ~cells.str.lower().isin(UNKNOWN)).to_numpy(float)
        elif is_own and _is_status(sheet[column]):
            levels = _levels(sheet[column])
            if not {*levels} & {"0", "1", "2"}:
                meanings = event_meanings(column, levels, stem)
                yield column, as_text(sheet[column]).map(meanings).to_numpy(float)


def _lacking(time: np.ndarray, among: np.ndarray) -> float:
    return float((~(time[among] >= 0)).mean()) if among.any() else 0.0


def _check_follow_up(endpoint: Endpoint) -> list[str]:
    """Refuse an endpoint whose missing values depend on the outcome: its curves would be biased."""
    time, event = endpoint.time, endpoint.event
    times, status = " or ".join(map(repr, endpoint.columns[:-1])), endpoint.columns[-1]
    if not endpoint.known.any():
        raise _UnreadableError(f"No patient has both a time in {times} and a {status!r}.")
    unmarked = (time >= 0) & np.isnan(event)
    if len({*event[endpoint.known]}) == 1 and unmarked.sum() > UNEVEN * (time >= 0).sum():
        raise _UnreadableError(
            f"The column {status!r} is empty for {unmarked.sum():,} patients who have a time, and "
            "says the same of all others. Give a status for every patient."
        )
    absent = ~endpoint.known
    if not (event == 0).any() and absent.mean() >= FAR_APART:
        raise _UnreadableError(
            f"Every patient with a time in {times} had the event, and "
            f"{counted(absent.sum(), 'other patient')} had no follow-up, so the curves would be "
            "biased. Give a time and a status for those without an event too."
        )
    groups = [event == 0, event == 1]
    if not all(group.any() for group in groups):
        return []
    sizes = [int(group.sum()) for group in groups]
    lost = [int((group & ~endpoint.known).sum()) for group in groups]
    gap = lost[0] / sizes[0] - lost[1] / sizes[1]
    is_death = endpoint.name in (TITLES["os"], TITLES[""]) or is_vital(endpoint.coding.split()[-1:])
    who = ("living patients", "dead") if is_death else ("patients without an event", "with one")
    counts = (
        f"{lost[0]:,} of {sizes[0]:,} {who[0]} have no follow-up time in {times}, against "
        f"{lost[1]:,} of {sizes[1]:,} {who[1]}"
    )
    chance = one_sided_fisher(np.array([lost, np.subtract(sizes, lost)]))
    if abs(gap) >= ONE_SIDED or (abs(gap) >= FAR_APART and chance < NO_CHANCE):
        raise _UnreadableError(
            f"{counts}, so the curves would be biased. Give a time for every sample: to the event, "
            "or else to the last follow-up."
            + " From the GDC, add follow_up.tsv as a second sheet."
            * ("days_to_death" in times)
        )
    if abs(gap) < UNEVEN or max(lost) < 2:
        return []
    return [f"{endpoint.name} may look {'worse' if gap > 0 else 'better'} than it is: {counts}."]


def _unpaired(sheet: pd.DataFrame, names: dict[str, Name], others_found: bool) -> list[str]:
    """A warning about the remaining columns that look like a survival time or status."""
    times, statuses, sure = [], [], False
    twins = _twins(sheet)
    for column in sheet:
        on_topic = column in names or column in twins or is_on_topic(column)
        levels = (
            _levels(sheet[column]) if on_topic or sheet[column].nunique() <= MOST_STATES else []
        )
        if len(levels) < 2:
            continue
        if _is_status(sheet[column]) and (on_topic or is_vital(levels)):
            statuses.append(column)
            is_censor = bool(CENSOR_WORDS & {*name_words(column)})
            sure |= (is_vital(levels) or is_censor) and not others_found
        elif on_topic and (is_time_like(column) or as_numbers(sheet[column]) is not None):
            times.append(column)
        else:
            continue
        # `PFS_months` wants its status whatever else there is; `relapse` needs no time.
        if name := names.get(column):
            sure |= bool(name.stem) and name.kind in ("time", "status", "bare", "censor")
            sure |= name.stem == "os" and not others_found
    if not sure and not (times and statuses):
        return []
    found = [
        f"{first_few(columns, 4, repr)} may hold {what}"
        for what, columns in (("times", times), ("a status", statuses))
        if columns
    ]
    lacks = "" if times and statuses else f" Each needs a {'status' if times else 'time'} too."
    return [
        f"Survival data may have been missed: {', and '.join(found)}, but no pair was "
        f"recognised.{lacks} Name each pair under describe.survival, with times as numbers."
    ]


def _twins(sheet: pd.DataFrame) -> set[str]:
    """The columns that are named as a time and a status of one thing, whatever that is."""
    times = {subject_of(column, is_time=True): column for column in sheet}
    statuses = {subject_of(column, is_time=False): column for column in sheet}
    pairs = [
        (times[subject], statuses[subject]) for subject in times if subject and subject in statuses
    ]
    return {column for pair in pairs if _is_status(sheet[pair[1]]) for column in pair}


def _named_apart(endpoints: list[Endpoint]) -> list[Endpoint]:
    names = [endpoint.name for endpoint in endpoints]
    return [
        replace(endpoint, name=f"{endpoint.name} ({names[:position].count(endpoint.name) + 1})")
        if endpoint.name in names[:position]
        else endpoint
        for position, endpoint in enumerate(endpoints)
    ]
