"""Several records of one patient's follow-up: the latest contact holds, and an event wins."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.io.detect.names import listed
from subtyper.io.metadata.columns import as_numbers, as_text
from subtyper.io.metadata.dates import read_dates
from subtyper.io.metadata.endpoint_names import Name, is_generic, parse_name
from subtyper.io.metadata.events import event_meanings, is_status, is_vital, levels_of
from subtyper.phrases import counted

_SAME_TIME = 0.1
"""Two times of one event agree if they differ by no more than this share."""


@dataclass(frozen=True)
class Settled:
    keep: pd.DataFrame
    """For each column of follow-up, the record whose cell holds: at most one for each patient."""
    disagree: pd.DataFrame
    """For the same columns, by patient: whether the records differ."""
    comparable: bool
    """False if the records contradict each other too often to share a unit and a coding."""

    def warning(self, sources: str) -> str:
        """Empty if no records differ."""
        patients = int(self.disagree.any(axis=1).sum())
        columns = self.disagree.columns[self.disagree.any()].tolist()
        return bool(patients) * (
            f"{sources} differ in {listed(columns)} for {counted(patients, 'patient')}. The "
            "latest contact was taken, unless a record has a death or another event."
        )


def settle_follow_up(records: pd.DataFrame, patients: np.ndarray) -> Settled:
    """Choose among the records of each patient. `records` is typed, with a default index."""
    endpoints: dict[str, dict[str, Name]] = defaultdict(dict)
    for column in records:
        if (name := parse_name(str(column))) and records[column].notna().any():
            endpoints[name.stem or "os"][column] = name
    keep, disagree, comparable = {}, {}, True
    for stem, names in endpoints.items():
        # A bare `time` may be that of a time course.
        if all(is_generic(c) and not is_vital(levels_of(records[c])) for c in names):
            continue
        statuses, times = _statuses_and_times(records, names, stem)
        event = statuses.max(axis=1)
        latest = times.max(axis=1).fillna(-np.inf)
        for column, meaning in statuses.items():
            text = as_text(records[column])
            if meaning[text.notna()].isna().all():  # of codes that are not understood, the last
                is_last = _is_highest(latest.where(text.notna()), patients)
                agree = text.where(is_last).groupby(patients).transform("nunique") == 1
                keep[column], values = is_last & agree, text
            else:
                rank = meaning.fillna(-1).where(text.notna())
                keep[column], values = _is_highest(rank, patients), meaning
            disagree[column] = values.groupby(patients).nunique() > 1
        for column, time in times.items():
            keep[column] = _holds(time, event, patients, names[column], stem)
            disagree[column] = time.groupby(patients).nunique() > 1
            comparable &= _are_comparable(time, event, patients)
    firsts = {name: cells & (cells.groupby(patients).cumsum() == 1) for name, cells in keep.items()}
    return Settled(pd.DataFrame(firsts, index=records.index), pd.DataFrame(disagree), comparable)


def _statuses_and_times(
    records: pd.DataFrame, names: dict[str, Name], stem: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each status as 1, 0 or NaN, and each time or date as a number."""
    statuses, times = {}, {}
    for column, name in names.items():
        cells = records[column]
        if name.kind not in ("time", "time to", "follow-up") and is_status(cells):
            statuses[column] = as_text(cells).map(event_meanings(column, levels_of(cells), stem))
        elif (dates := read_dates(cells)) is not None:
            if not dates.problem:
                times[column] = dates.days
        elif name.kind in ("time", "time to", "follow-up", "bare"):
            parts = as_text(cells).str.extract(r"^(.*?) ?([A-Za-z]*)$")
            if parts[1].nunique() == 1 and (numbers := as_numbers(parts[0])) is not None:
                times[column] = numbers
    return (
        pd.DataFrame(statuses, index=records.index, dtype=float),
        pd.DataFrame(times, index=records.index, dtype=float),
    )


def _is_highest(rank: pd.Series, patients: np.ndarray) -> pd.Series:
    return rank == rank.groupby(patients).transform("max")


def _holds(
    time: pd.Series, event: pd.Series, patients: np.ndarray, name: Name, stem: str
) -> pd.Series:
    """The time of the first event, or else the latest."""
    if name.kind == "follow-up" or (name.kind == "bare" and not name.stem):
        return _is_highest(time, patients)
    had_event = event.groupby(patients).transform("max") == 1
    # A record from before the event does not say when it happened.
    time = time.mask(had_event & (event == 0))
    at_event = time.where(event == 1)
    time = at_event.where(at_event.groupby(patients).transform("count") > 0, time)
    is_event_time = had_event | (name.kind in ("time to", "happening"))
    # A patient dies once, so the later record corrects the earlier; a cancer may return often.
    return _is_highest(time.mask(is_event_time & (stem != "os"), -time), patients)


def _are_comparable(time: pd.Series, event: pd.Series, patients: np.ndarray) -> bool:
    """Records in other units give an event two times, and reversed codes revive the dead."""
    at_event = time.where(event == 1).groupby(patients).agg(["min", "max", "count"])
    twice = at_event[at_event["count"] > 1]
    differs = twice["max"] - twice["min"] > _SAME_TIME * twice["max"]
    revived = time.where(event == 0).groupby(patients).max() >= at_event["min"]
    return bool(
        differs.sum() <= max(2, len(twice) / 2)
        and revived.sum() <= max(2, at_event["min"].count() / 2)
    )
