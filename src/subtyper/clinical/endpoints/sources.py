"""Two records of overall survival under different names, such as a trial's and a registry's."""

from dataclasses import replace

import numpy as np

from subtyper.clinical.endpoints.endpoint import DAYS_IN, FEWEST_PATIENTS, Endpoint
from subtyper.clinical.endpoints.times import with_ties
from subtyper.phrases import counted

_FEWEST_DEATHS = 3
_AGREE = 0.8
"""The share of the deaths in both records whose times must agree."""


def combine(first: Endpoint, other: Endpoint, is_complete: bool) -> tuple[Endpoint, list[str]]:
    """The first record, updated with the other's deaths and later contacts.

    The deaths that both have must show that they count from one day. Only a record that
    `is_complete`, for the living as for the dead, adds patients that the first lacks.
    """
    source = " and ".join(map(repr, dict.fromkeys(other.columns)))
    censored = first.known & (first.event == 0)
    died = censored & (other.event == 1)
    confirmed = other.event[(first.event == 1) & ~np.isnan(other.event)]
    if len(confirmed) and confirmed.mean() < 0.5:  # it is about something else, or the older
        return first, []
    units = _common_units(first, other)
    if units is None:
        if not died.any() or first.known.sum() < FEWEST_PATIENTS:
            return first, []
        return first, [
            f"{first.columns[-1]!r} has no death for {counted(died.sum(), 'patient')} whom "
            f"{other.columns[-1]!r} has as dead. They stay censored, since the sheet does not show "
            "when they died on the same scale of time. Correct the column that is out of date."
        ]
    unit, factor = units
    first = replace(first, unit=unit, other_columns=(*first.other_columns, *other.all_columns))
    time = other.time * factor
    died &= other.known
    later = censored & (other.event == 0) & (time > first.time + _tolerance(first, first.time))
    added = ~first.known & other.known & is_complete
    changed = died | later | added
    if not changed.any():
        return first, []
    changes = [
        f"{counted(which.sum(), noun)}{rest}"
        for which, noun, rest in (
            (died, "death", ""),
            (later, "later contact", ""),
            (added, "patient", " without other follow-up"),
        )
        if which.any()
    ]
    combined = replace(
        first,
        columns=(*dict.fromkeys([*first.columns[:-1], *other.columns[:-1]]), first.columns[-1]),
        coding=first.coding if first.coding == other.coding else f"{first.coding}; {other.coding}",
        time=with_ties(np.where(changed, time, first.time)),
        event=np.where(changed, other.event, first.event),
    )
    return combined, [
        f"{source} differ from {first.columns[0]!r} and {first.columns[-1]!r} for "
        f"{counted(changed.sum(), 'patient')}. {first.name} takes from them {', '.join(changes)}. "
        "To use one pair alone, name it under describe.survival."
    ]


def _common_units(first: Endpoint, other: Endpoint) -> tuple[str, float] | None:
    """The first's unit, and the factor to it from the other's, if their deaths then coincide."""
    if first.columns[0] == other.columns[0]:
        return None
    both = first.known & other.known & (first.event == 1) & (other.event == 1)
    if both.sum() < _FEWEST_DEATHS:
        # An early record has few deaths. Then the units must be known, and follow-up must grow.
        if not (first.unit and other.unit):
            return None
        factor, both = DAYS_IN[other.unit] / DAYS_IN[first.unit], first.known & other.known
        grows = other.time * factor >= first.time - _tolerance(first, first.time)
        return (first.unit, factor) if grows[both].sum() >= _AGREE * both.sum() else None
    ours, theirs = first.time[both], other.time[both]
    for unit in [first.unit] if first.unit else DAYS_IN:
        for other_unit in [other.unit] if other.unit else DAYS_IN:
            factor = DAYS_IN[other_unit] / DAYS_IN[unit]
            if (abs(ours - theirs * factor) <= _tolerance(first, ours)).mean() >= _AGREE:
                return unit if first.unit or other.unit else "", factor
    return None


def _tolerance(first: Endpoint, times: np.ndarray) -> np.ndarray:
    """Times may be rounded to whole units, and a month may be 30 days."""
    known = first.time[first.known]
    return 0.02 * times + (1 if (known % 1 == 0).all() else 0.1)
