"""The role of each column in survival: what its name proposes, as far as its values agree."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from subtyper.clinical.endpoints.endpoint import FEWEST_PATIENTS
from subtyper.io.metadata.columns import as_numbers, as_text
from subtyper.io.metadata.dates import Dates, read_dates
from subtyper.io.metadata.endpoint_names import (
    HORIZON,
    TITLES,
    Kind,
    Name,
    is_contact,
    is_generic,
    parse_name,
    start_rank,
    unit_of,
)
from subtyper.io.metadata.events import MOST_STATES, is_status, is_vital, levels_of

_RETURNS = ("pfs", "pfi", "dfs", "dfi", "rfs")


class Columns:
    """A sheet with a row for each patient, and the roles of its columns."""

    def __init__(self, sheet: pd.DataFrame) -> None:
        self.sheet = sheet
        self._dates: dict[tuple[str, bool | None], Dates | None] = {}
        proposed = {
            column: name
            for column in sheet
            if (name := parse_name(column)) and as_text(sheet[column]).notna().any()
        }
        self.swapped = self._swapped(proposed)
        """Pairs of a time and a status that have each other's name, both ways round."""
        self.roles = {
            column: self._borne_out(column, proposed[self.name_of(column)]) for column in proposed
        }
        for column in [column for column in proposed if self.roles[column].kind == "time"]:
            self._split_censoring_marks(column)

    def name_of(self, column: str) -> str:
        """The name that describes a column's values."""
        return self.swapped.get(column, column)

    def dates(self, column: str, day_first: bool | None = None) -> Dates | None:
        """The column's dates. If it does not show whether the day is first, other columns may."""
        dates = self._read_dates(column, day_first)
        if dates is not None and dates.ambiguous and self._day_first is not None:
            return self._read_dates(column, self._day_first)
        # Old patients' days are as large as R's count of days since 1970.
        if dates is not None and not dates.anchored and unit_of(column):
            return None
        return dates

    @cached_property
    def starts(self) -> list[str]:
        """The columns of dates on which follow-up may start, the most usual first."""
        filled = {
            column: as_text(self.sheet[column]).count()
            for column in self.sheet
            if start_rank(column) is not None and self.dates(column)
        }
        most = max(filled.values(), default=0)
        return sorted(filled, key=lambda c: (filled[c] < 0.9 * most, start_rank(c)))

    def named(self, stem: str, *kinds: Kind) -> list[str]:
        roles = self.roles
        return [column for kind in kinds for column in roles if roles[column] == Name(stem, kind)]

    def pairs(self, stem: str) -> Iterator[tuple[str, str]]:
        """The columns that may be an endpoint's time and event, the surest first."""
        timed = [other for other in TITLES if other and self._times(other)]
        borrowed = []
        if not stem:
            borrowed = self._statuses("os")
        elif stem == "os":
            borrowed = [
                column
                for column in self._statuses("")
                if timed == ["os"] or not is_generic(column) or self.is_vital(column)
            ]
        elif timed == [stem] and not self._times(""):
            borrowed = [column for column in self._statuses("") if not self.is_vital(column)]
        if stem in _RETURNS:  # `PFS (M)` with `Rec (1)`
            unclaimed = [other for other in ("rfs", "pfs") if other not in timed]
            borrowed += [c for other in unclaimed for c in self.named(other, "happening", "bare")]
        statuses = [
            column
            for column in dict.fromkeys([*self._statuses(stem), *borrowed])
            if not self._only_with_a_date(column, stem or "os")
        ]
        # Beside a column of the deaths' times, the last contact is not when a patient died.
        of_deaths = self.named("os", "time to")
        times = [
            column
            for column in self._times(stem)
            if self.roles[column].kind != "follow-up"
            or not any(self.is_alike(column, other) for other in of_deaths)
        ]
        yield from product(times, statuses)
        # Without a status, a date says that the event happened, and so does a day of death.
        for column in self.named(stem, "time to") if not statuses else ():
            days = as_numbers(self.sheet[column]) if stem == "os" else None
            if self.dates(column) or (days is not None and not (days > 0).all()):
                ends = [*self.named("", "follow-up", "time"), *self.named("os", "time")]
                yield from ((end, column) for end in ends if self.is_alike(end, column))

    def times_an_event(self, column: str) -> bool:
        """Whether a column has a time only for those who had the event."""
        return column in self.roles and self.roles[column].kind == "time to"

    def has_time(self, column: str) -> np.ndarray:
        """Who has a date or a time above 0 in a column."""
        if dates := self.dates(column):
            return np.isfinite(dates.days)
        numbers = as_numbers(self.sheet[column], text_as_missing=True)
        assert numbers is not None
        # A code such as 9999 is the commonest value, and no day of an event is.
        is_code = numbers.map(numbers.value_counts()) > max(FEWEST_PATIENTS, numbers.count() / 5)
        return ((numbers > 0) & ~is_code).to_numpy()

    def is_vital(self, column: str) -> bool:
        return is_vital(levels_of(self.sheet[column]))

    def is_alike(self, first: str, second: str) -> bool:
        """Whether both columns hold dates, or neither does."""
        return (self.dates(first) is None) == (self.dates(second) is None)

    def _times(self, stem: str) -> list[str]:
        named = self.named(stem, "time", "time to", "follow-up")
        times = [column for column in named if not self._is_time_course(column)]
        # The authors' own durations are surer than those that we work out.
        return sorted(times, key=lambda column: self.dates(column) is not None)

    def _is_time_course(self, column: str) -> bool:
        """Whether a bare `time` has a few values from 0 on, as the design of an experiment does."""
        numbers = as_numbers(self.sheet[column]) if is_generic(column) else None
        if numbers is None or numbers.nunique() > min(MOST_STATES, numbers.count() / 3):
            return False
        is_rounded = (np.diff(np.unique(numbers.dropna())) == 1).all()  # to whole years
        return bool((numbers == 0).mean() > 0.1 and not is_rounded)

    def _statuses(self, stem: str) -> list[str]:
        named = self.named(stem, "status", "happening")
        # Words are surer than codes.
        worded = [column for column in named if stem == "os" and self.is_vital(column)]
        found = [*self.named(stem, "status", "bare"), *worded, *named, *self.named(stem, "censor")]
        return sorted(found, key=lambda column: bool(HORIZON.search(column)))

    def _only_with_a_date(self, column: str, stem: str) -> bool:
        """Whether a status is filled in only beside the date of the event, as its cause is."""
        filled = as_text(self.sheet[column]).notna().to_numpy()
        dated = (np.isfinite(d.days) for c in self.named(stem, "time to") if (d := self.dates(c)))
        return any(has_date[filled].all() and not has_date.all() for has_date in dated)

    def _borne_out(self, column: str, name: Name) -> Name:
        """`OS` is the event beside `OS.time`, the time beside `OS_IND`; `death` may be a date."""
        if name.kind in ("time", "time to", "follow-up"):
            return Name(name.stem, "status") if self._is_flag(column) else name
        if name.kind == "bare" and not is_status(self.sheet[column]):
            return Name(name.stem, "follow-up" if is_contact(column) and not name.stem else "time")
        if name.kind == "happening" and self.dates(column):
            return Name(name.stem, "time to")
        return name

    def _split_censoring_marks(self, column: str) -> None:
        """R and many papers write a censored time as `12+`. The marks become a status."""
        text = as_text(self.sheet[column])
        times = text.str.removesuffix("+")
        if not times.equals(text) and as_numbers(times) is not None:
            status = f"mark of {column}"
            marks = np.where(times == text, "event", "censored")
            self.sheet = self.sheet.assign(
                **{column: times, status: pd.Series(marks, text.index).where(text.notna())}
            )
            self.roles[status] = Name(self.roles[column].stem, "status")

    def _swapped(self, proposed: dict[str, Name]) -> dict[str, str]:
        swapped: dict[str, str] = {}
        for (flag, time_name), (times, status_name) in product(proposed.items(), repeat=2):
            is_pair = time_name.kind == "time" and status_name == Name(time_name.stem, "status")
            if is_pair and self._is_flag(flag):
                numbers = as_numbers(self.sheet[times])
                if numbers is not None and numbers.nunique() > MOST_STATES:
                    swapped |= {flag: times, times: flag}
        return swapped

    def _is_flag(self, column: str) -> bool:
        """Whether so many patients have only 0 and 1 that these are no times."""
        cells = self.sheet[column]
        return cells.count() >= 2 * FEWEST_PATIENTS and levels_of(cells) == ["0", "1"]

    def _read_dates(self, column: str, day_first: bool | None) -> Dates | None:
        if (column, day_first) not in self._dates:
            self._dates[column, day_first] = read_dates(self.sheet[column], day_first)
        return self._dates[column, day_first]

    @cached_property
    def _day_first(self) -> bool | None:
        texts = (column for column in self.sheet if self.sheet[column].dtype.kind == "O")
        orders = {dates.day_first for c in texts if (dates := self._read_dates(c, None))} - {None}
        return orders.pop() if len(orders) == 1 else None
