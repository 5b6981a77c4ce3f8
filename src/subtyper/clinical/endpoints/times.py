"""A column as follow-up times: durations that are plausible, or the days between two dates."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from subtyper.clinical.endpoints.checks import FAR_BEYOND
from subtyper.clinical.endpoints.columns import Columns
from subtyper.clinical.endpoints.endpoint import DAYS_IN, FEWEST_PATIENTS, UnreadableError
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.io.metadata.columns import as_numbers, as_text
from subtyper.io.metadata.dates import Dates
from subtyper.io.metadata.endpoint_names import unit_of
from subtyper.io.metadata.events import UNKNOWN
from subtyper.phrases import counted

LIFETIME, LONGEST_STUDY = 110 * DAYS_IN["years"], 60 * DAYS_IN["years"]
_CHILDHOOD = 14 * DAYS_IN["years"]
_ODD_SHARE = 0.1
"""Up to this share of impossible times are slips of typing; more show a wrong reading."""
_CODE = re.compile(r"(9{2,}[789]?|8{2,}|7{3,})(\.9+)?")
_BY_CHANCE = 1e-3
_TIMEDELTA = re.compile(r"-?\d+ days? [+-]?\d\d:\d\d:\d\d(\.\d+)?")
_STEPS_IN_A_DAY = [86_400 * scale for scale in (1e9, 1e6, 1e3, 1)]
_ROUNDING = float(np.sqrt(np.finfo(float).eps))


@dataclass(frozen=True)
class Times:
    values: np.ndarray
    unit: str
    start: str = ""
    """The column of dates that they are counted from."""
    warnings: list[str] = field(default_factory=list)


def read_times(columns: Columns, column: str, spec: SurvivalEndpoint) -> Times:
    """The times in a column, which is one of those of `spec`."""
    if (dates := columns.dates(column, spec.day_first)) is not None:
        return _days_from_start(columns, column, dates, spec)
    if spec.start and column == spec.time:
        raise UnreadableError(
            f"describe.survival gives a `start`, but the column {column!r} holds no dates. Remove "
            "`start` if it holds durations."
        )
    values, unit = _numbers(columns.sheet[column], unit_of(columns.name_of(column)))
    values, warnings = _without_codes(column, values)
    return _plausible(column, values, spec.unit or unit, warnings)


def with_ties(times: np.ndarray) -> np.ndarray:
    """Times that differ only by rounding made equal, as R's `survival` does with `timefix`."""
    distinct = np.unique(times[np.isfinite(times)])
    if len(distinct) < 2:
        return times
    is_apart = np.diff(distinct) > _ROUNDING * max(1, np.abs(distinct).mean())
    firsts = distinct[np.append(True, is_apart)]
    return np.where(np.isfinite(times), firsts[np.searchsorted(firsts, times, "right") - 1], times)


def _days_from_start(columns: Columns, column: str, dates: Dates, spec: SurvivalEndpoint) -> Times:
    start = spec.start or next((name for name in columns.starts if name not in spec.columns), "")
    if not start:
        proposal = _with_earliest_start(columns, dates, spec)
        raise UnreadableError(
            f"The column {column!r} holds dates, and no date of diagnosis, surgery or enrolment "
            "was found to count from."
            + " Add one to the sheet, or add the times as numbers."
            * (proposal is None),
            proposal,
            f"follow-up starts on {proposal.start!r}" if proposal else "",
        )
    begun = columns.dates(start, spec.day_first)
    if begun is None:
        raise UnreadableError(
            f"The column {start!r} is the `start` in describe.survival, but holds no dates. Write "
            "them as 2020-01-31."
        )
    for name, each in ((column, dates), (start, begun)):
        if each.problem:
            proposal = spec.model_copy(update={"day_first": True}) if each.ambiguous else None
            condition = "the day is first (write `day_first: false` if the month is)"
            raise UnreadableError(f"The column {name!r} {each.problem}", proposal, condition)
    if dates.anchored != begun.anchored and not all(
        as_numbers(columns.sheet[name]) is not None for name in (column, start)
    ):
        raise UnreadableError(
            f"Of {column!r} and {start!r}, one holds dates and the other counts days from an "
            "unknown day. Write both as dates such as 2020-01-31."
        )
    days, warnings = dates.days - begun.days, []
    if without_day := dates.without_day or begun.without_day:
        days = np.where(days > -DAYS_IN["months"], np.maximum(days, 0), days)
        warnings.append(
            f"The column {column if dates.without_day else start!r} has dates without a day, such "
            f"as {without_day!r}. They were taken for the 15th, so times may be a month off."
        )
    impossible = (days < 0) | (days > LIFETIME)
    count = f"{counted(impossible.sum(), 'patient')}, the date in {column!r} is"
    problem = f"For {count} before that in {start!r}, or more than a lifetime after it."
    if impossible.sum() > max(1, _ODD_SHARE * np.isfinite(days).sum()):
        raise UnreadableError(f"{problem} Correct the dates, or name the right `start` and `time`.")
    warnings += [f"{problem} They have no time."] if impossible.any() else []
    return Times(np.where(impossible, np.nan, days), "days", start, warnings)


def _with_earliest_start(
    columns: Columns, ends: Dates, spec: SurvivalEndpoint
) -> SurvivalEndpoint | None:
    """With the dates that lie before nearly all of `ends`, but not by as much as a birth."""
    spans = {}
    for column in columns.sheet.columns.difference(spec.columns):
        if dates := columns.dates(column, spec.day_first):
            days = (ends.days - dates.days)[np.isfinite(ends.days - dates.days)]
            is_full = len(days) > np.isfinite(ends.days).sum() / 2
            if is_full and (days < 0).mean() <= _ODD_SHARE and days.min() < _CHILDHOOD:
                spans[column] = np.median(days)
    return spec.model_copy(update={"start": max(spans, key=spans.__getitem__)}) if spans else None


def _numbers(cells: pd.Series, unit: str) -> tuple[np.ndarray, str]:
    """The numbers and their unit, which the cells may give, as in `14 months`."""
    if cells.dtype.kind != "m" and (numbers := as_numbers(cells)) is not None:
        return numbers.to_numpy(), unit
    text = as_text(cells)
    text = text.mask(text.str.lower().isin(UNKNOWN))
    if all(map(_TIMEDELTA.fullmatch, text.dropna())):
        return (pd.to_timedelta(text) / pd.Timedelta(days=1)).to_numpy(float), "days"
    parts = text.str.extract(r"^(.*?) ?([^\W\d_]*)$")
    units = {unit_of(word) or "?" for word in parts[1].dropna().unique() if word}
    is_one = len(units) == 1 and "?" not in units
    # Cells without a unit have that of the column's name.
    is_one &= not unit or units == {unit} or bool((parts[1].dropna() != "").all())
    digits = parts[0].str.replace(r"^(\d+),(\d\d?)$", r"\1.\2", regex=True) if is_one else text
    numbers = as_numbers(digits, text_as_missing=True)
    assert numbers is not None
    if len(odd := text[numbers.isna() & text.notna()]):
        raise UnreadableError(
            f"The sample sheet's column {cells.name!r} should hold survival times, but holds "
            f"{odd.iloc[0]!r}. Leave only numbers and empty cells in it."
        )
    return numbers.to_numpy(), units.pop() if is_one else unit


def _without_codes(column: str, values: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Without 999 and its like, where they recur more than chance allows or stand far apart."""
    distinct, counts = np.unique(values[values >= 0], return_counts=True)
    is_code = np.array([bool(_CODE.fullmatch(f"{value:.12g}")) for value in distinct], dtype=bool)
    if len(distinct) > FEWEST_PATIENTS:  # any number that many share, far beyond all the rest
        is_code[-1] |= counts[-1] > 2 and distinct[-1] > FAR_BEYOND * distinct[-2]
    others = values[np.isin(values, distinct[~is_code])]
    warnings = []
    for code, count in zip(distinct[is_code], counts[is_code], strict=True):
        if len(others) < FEWEST_PATIENTS:
            break
        expected = (np.sum(abs(others - code) <= code / 4) + 1) / (code / 2)
        recurs = count > 2 and special.pdtrc(count - 1, expected) < _BY_CHANCE
        if recurs or code > 2 * others.max():
            values = np.where(values == code, np.nan, values)
            warnings.append(
                f"The column {column!r} has {code:.12g} for {counted(count, 'patient')}, which was "
                f"taken for a code for an unknown time. If it is a time, write {code + 0.01:.12g}."
            )
    return values, warnings


def _plausible(column: str, values: np.ndarray, unit: str, warnings: list[str]) -> Times:
    """The times, if they can be durations; and the unit, if they can be durations in it."""
    known = values[values > 0]
    if not len(known):
        return Times(values, unit, "", warnings)
    if np.median(known) > LIFETIME:
        # A timedelta that lost its type counts seconds or parts of them.
        for steps in _STEPS_IN_A_DAY:
            days = known / steps
            if 1 <= np.median(days) <= LIFETIME and np.allclose(days, days.round(), 0, 1e-6):
                return _plausible(column, (values / steps).round(), "days", warnings)
        raise UnreadableError(
            f"The column {column!r} holds numbers near {np.median(known):.3g}, which are too large "
            "for days. Give the times in days, months or years."
        )
    if len(known) >= FEWEST_PATIENTS and ((known >= 1900) & (known <= 2100)).all():
        raise UnreadableError(
            f"The column {column!r} holds calendar years, not follow-up times. Give the times in "
            "days or months, or give whole dates."
        )
    if _lost_its_thousands(known):
        raise UnreadableError(
            f"The column {column!r} has small numbers with three decimals among large whole ones, "
            "as if 1.234 stood for 1234. Write the times without a mark between the thousands."
        )
    too_long = (known * DAYS_IN.get(unit, 0) > LONGEST_STUDY).mean() > _ODD_SHARE
    too_short = unit == "days" and len(known) > FEWEST_PATIENTS and known.max() < 20
    if too_long or (too_short and (known % 1 > 0).mean() > 0.5):
        warnings = [
            *warnings,
            f"The times in the column {column!r} reach {known.max():,.6g}, so they are hardly "
            f"{unit}. They are shown without a unit; rename the column to give them the right one.",
        ]
        unit = ""
    if (impossible := values * DAYS_IN.get(unit, 1) > LIFETIME).any():
        warnings = [
            *warnings,
            f"The column {column!r} gives {counted(impossible.sum(), 'patient')} more than a "
            f"lifetime, up to {known.max():,.6g}. They have no time.",
        ]
    return Times(np.where(impossible, np.nan, values), unit, "", warnings)


def _lost_its_thousands(times: np.ndarray) -> bool:
    """Whether a program read 1.234 days as a decimal, and 542 days as they are."""
    fractions, whole = times[times % 1 > 0], times[times % 1 == 0]
    if len(fractions) < 2 or len(whole) < FEWEST_PATIENTS or times.max() >= 1000:
        return False
    has_three_decimals = np.allclose(fractions, fractions.round(3), 0, 1e-9) and not np.allclose(
        fractions, fractions.round(2), 0, 1e-9
    )
    return has_three_decimals and fractions.min() > 1 and np.median(whole) > 5 * fractions.max()
