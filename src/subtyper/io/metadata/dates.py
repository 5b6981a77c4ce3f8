"""Columns of dates, as text in any common form or as the numbers that programs store."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.io.metadata.columns import as_text
from subtyper.io.metadata.vocabulary import english_words
from subtyper.io.text.cells import is_gap

_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        (
            "jan ene gen jän янв",
            "feb fev fév фев",
            "mar mär mrz mrt мар",
            "apr abr avr апр",
            "may mai mag mei maj мая май",
            "jun juin giu июн",
            "jul juil lug июл",
            "aug ago aou aoû авг",
            "sep set сен",
            "oct okt out ott окт",
            "nov ноя",
            "dec dez dic déc дек",
        ),
        1,
    )
    for spelling in spellings.split()
}
_WEEKDAY_OR_CLOCK = re.compile(
    r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
    r"|[ T:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M|Z|UTC|[A-Z]{2,3}T|[+-]\d\d:?\d\d)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d\d?)[日일.]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY, _MONTH, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[^\W\d_]{3,})", r"(?P<y>\d{4}|\d\d)"
_GAP = r"(?: de |[-/., ]*)"
_WORDED = (
    re.compile(_DAY + _GAP + _MONTH + _GAP + _YEAR),
    re.compile(_MONTH + _GAP + _DAY + r"[-/., ]+" + _YEAR),
    re.compile(r"(?P<y>\d{4})" + _GAP + _MONTH + _GAP + _DAY),
)
_FULL_YEAR = r"(?P<y>(?:19|20)\d\d)"
_NO_DAY = r"(?:00|99|unk?|uk|xx|\?\?)"
_MONTH_ONLY = (
    re.compile(_FULL_YEAR + r"[-/年](?P<m>\d\d?)(?:月|-" + _NO_DAY + ")?"),
    re.compile(rf"(?:{_NO_DAY}[-/.])?(?P<m>\d\d?)[-/]" + _FULL_YEAR),
    re.compile(rf"(?:{_NO_DAY}[-/ ]?)?" + _MONTH + _GAP + _YEAR),
)
# Numbers that are dates without their marks, or with a point for one, and how to spell them out.
_AS_NUMBERS = (
    (re.compile(r"([0-3]?\d)([0-3]\d)((?:19|20)\d\d)"), r"\1/\2/\3"),
    (re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])"), r"\1-\2"),
    (re.compile(r"(0?[1-9]|1[0-2])\.(19[5-9]\d|20[0-4]\d)"), r"\1/\2"),
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e\+\d+)?")
_FILLER = re.compile(r"(?i)-[\d.]+|[0./ -]+|(9{3,}|8{3,})|[9./ -]{8,}")
_NO_EVENT = {"still", "alive", "living", "no"}
_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEET_EPOCH = 25_569  # the serial number of 1 January 1970
_DAY_SECONDS = 86_400
# The day 0 of R, Stata and SAS, which a 0 in place of a gap turns into.
_ZERO_DAYS = (datetime.date(1970, 1, 1), datetime.date(1960, 1, 1))
# The lowest and highest number of each way to count, its steps in a day, and its day 0 (from 1970).
_COUNTS = (
    (5_000, 60_000, 1, -_SPREADSHEET_EPOCH),
    (1.1e10, 1.5e10, _DAY_SECONDS, -141_428),  # SPSS
    *((3e8 * scale, 4e9 * scale, _DAY_SECONDS * scale, 0) for scale in (1, 1e3, 1e6, 1e9)),
)


@dataclass(frozen=True)
class Dates:
    days: np.ndarray
    """Days since 1970, and NaN where there is no date."""
    problem: str = ""
    """Why the column cannot be used, and the fix: the rest of a sentence about it."""
    day_first: bool | None = None
    """What its cells such as 31/01/2020 show, if they show anything."""
    ambiguous: bool = False
    """Every cell can be read with the day or with the month first."""
    anchored: bool = True
    """False for a count of days from an unknown day, as R, Stata and SAS each have their own."""
    without_day: str = ""
    """A cell that has only a month and a year, if any does. Such dates are taken for the 15th."""


def read_dates(column: pd.Series, day_first: bool | None = None) -> Dates | None:
    """The dates of a column, or None if most of its cells are no dates.

    `day_first` decides only where the column itself does not.
    """
    text = as_text(column)
    cells = {
        cell: _WEEKDAY_OR_CLOCK.sub("", cell)
        for cell in text.dropna().unique()
        if not _stands_for_none(cell)
    }
    cells = _with_marks(cells)
    numbers = {cell: float(bare) for cell, bare in cells.items() if _NUMBER.fullmatch(bare)}
    months = {cell: day for cell in cells if (day := _middle_of_month(cells[cell])) is not None}
    others = {cell: bare for cell, bare in cells.items() if cell not in months}
    year_last = {cell: m for cell, bare in others.items() if (m := _YEAR_LAST.fullmatch(bare))}
    days, anchored = _counted_days(numbers)
    days |= months
    for cell in others.keys() - numbers.keys() - year_last.keys():
        if (day := _plain_day(cells[cell])) is not None:
            days[cell] = day
    if len(days) + len(year_last) <= len(cells) / 2:
        return None

    shown = {int(m[1]) > 12 for m in year_last.values() if (int(m[1]) > 12) != (int(m[3]) > 12)}
    mangled = _is_half_converted(days, list(year_last.values()))
    order = next(iter(shown)) if len(shown) == 1 else None
    if not shown and year_last and all(m[2] == "." for m in year_last.values()):
        day_first = day_first is not False  # no country writes the month first with points
    is_day_first = order if shown else day_first
    for cell, match in year_last.items():
        first, _, second, year = match.groups()
        day = _day(year, *((second, first) if is_day_first else (first, second)))
        if day is not None:
            days[cell] = day
    values = text.map(days).to_numpy(float)
    if len(shown) > 1 or mangled:
        problem = (
            "has dates with the day first and dates with the month first, as happens when a "
            "spreadsheet converts only some. Export it again, with dates such as 2020-01-31."
        )
        return Dates(values, problem)
    if odd := [cell for cell in cells if cell not in days]:
        return Dates(values, f"holds dates, but also {odd[0]!r}. Correct or empty that cell.")
    unsettled = [cell for cell, match in year_last.items() if int(match[1]) != int(match[3])]
    if is_day_first is None and unsettled:
        problem = f"has dates such as {unsettled[0]!r}, in which the day or the month may be first."
        return Dates(values, problem, ambiguous=True)
    return Dates(values, day_first=order, anchored=anchored, without_day=next(iter(months), ""))


def _stands_for_none(cell: str) -> bool:
    """Whether a cell is what people put in place of a date, such as 00/00/0000 or `alive`."""
    if is_gap(cell) or _FILLER.fullmatch(cell):
        return True
    return cell.replace(" ", "").isalpha() and {*english_words(cell)} <= _NO_EVENT


def _with_marks(cells: dict[str, str]) -> dict[str, str]:
    """Spell out a column of numbers such as 31012020, 202001 or 1.2020, if all have one form."""
    # As a number, 10.2020 has lost its last 0.
    padded = [re.sub(r"(?<=\.)\d{1,3}$", lambda m: m[0].ljust(4, "0"), c) for c in cells.values()]
    for pattern, spelling in _AS_NUMBERS if len(cells) > 2 else ():
        if all(map(pattern.fullmatch, padded)):
            return dict(zip(cells, (pattern.sub(spelling, cell) for cell in padded), strict=True))
    return cells


def _counted_days(numbers: dict[str, float]) -> tuple[dict[str, float], bool]:
    """The days of numbers that lie where dates do, and whether their day 0 is known."""
    if not numbers:
        return {}, True
    low, middle, high = np.quantile(list(numbers.values()), [0.05, 0.5, 0.95], method="nearest")
    if 18_000_000 < low <= high < 100_000_000:
        digits = {cell: f"{number:08.0f}" for cell, number in numbers.items()}
        days = {cell: _day(text[:4], text[4:6], text[6:]) for cell, text in digits.items()}
        return {cell: day for cell, day in days.items() if day is not None}, True
    for lowest, highest, steps, zero in _COUNTS:
        if lowest <= low <= high <= highest:
            counted = {
                cell: float(np.floor(number / steps + zero))
                for cell, number in numbers.items()
                if lowest / 2 <= number <= highest
            }
            return counted, bool(middle > _SPREADSHEET_EPOCH)
    return {}, True


def _plain_day(cell: str) -> float | None:
    """A date that can be read in one way only."""
    if match := _YEAR_FIRST.fullmatch(cell):
        return _day(*match.groups())
    for pattern in _WORDED:
        if match := pattern.fullmatch(cell.lower()):
            return _day(match["y"], _month(match["m"]), match["d"])
    return None


def _middle_of_month(cell: str) -> float | None:
    for pattern in _MONTH_ONLY:
        if match := pattern.fullmatch(cell.lower()):
            return _day(match["y"], _month(match["m"]), "15")
    return None


def _month(text: str) -> str:
    """A month's number, which is 0 for a word that is no month."""
    return text if text.isdecimal() else str(_MONTHS.get(text[:4]) or _MONTHS.get(text[:3], 0))


def _day(year: str, month: str, day: str) -> float | None:
    """None for an impossible date, and NaN for one that stands for a gap, such as 1900-01-01."""
    number = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 50 else 1900)
    if not 1900 < number < 2099:
        return np.nan
    try:
        date = datetime.date(number, int(month), int(day))
    except ValueError:
        return None
    return np.nan if date in _ZERO_DAYS else float((date - _EPOCH).days)


def _is_half_converted(days: dict[str, float], year_last: list[re.Match[str]]) -> bool:
    """A spreadsheet set to the other order swaps the dates that it can, and keeps the rest."""
    converted = [_EPOCH + datetime.timedelta(day) for day in days.values() if not np.isnan(day)]
    return (
        min(len(converted), len(year_last)) >= 3
        and all(date.day <= 12 for date in converted)
        and all(max(int(match[1]), int(match[3])) > 12 for match in year_last)
    )
