"""Checks of an endpoint as a whole: its missing values, and the spread of its times."""

from collections.abc import Iterator

import numpy as np

from subtyper.clinical.endpoints.endpoint import DAYS_IN, FEWEST_PATIENTS, Endpoint, UnreadableError
from subtyper.io.metadata.endpoint_names import TITLES
from subtyper.io.metadata.events import is_vital
from subtyper.phrases import counted
from subtyper.significance import one_sided_fisher

UNEVEN, FAR_APART, ONE_SIDED = 0.1, 0.2, 0.5
"""By how much the share that lacks a time may differ between those with and without an event:
before a warning; before a refusal, if that is no chance; and before a refusal in any case."""
NO_CHANCE = 0.01
FAR_BEYOND = 8
"""No real time is so many times the next shorter one, near the end of follow-up."""


def check_follow_up(endpoint: Endpoint) -> list[str]:
    """Refuse an endpoint whose missing values depend on the outcome: its curves would be biased."""
    time, event = endpoint.time, endpoint.event
    times, status = " or ".join(map(repr, endpoint.columns[:-1])), endpoint.columns[-1]
    if not endpoint.known.any():
        raise UnreadableError(f"No patient has both a time in {times} and a {status!r}.")
    unmarked = (time >= 0) & np.isnan(event)
    if len({*event[endpoint.known]}) == 1 and unmarked.sum() > UNEVEN * (time >= 0).sum():
        raise UnreadableError(
            f"The column {status!r} is empty for {unmarked.sum():,} patients who have a time, and "
            "says the same of all others. Give a status for every patient."
        )
    absent = ~endpoint.known
    if not (event == 0).any() and absent.mean() >= FAR_APART:
        raise UnreadableError(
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
    is_death = endpoint.name in (TITLES["os"], TITLES[""]) or is_vital(
        endpoint.coding.split(",")[0].split()[-1:]
    )
    who = ("living patients", "dead") if is_death else ("patients without an event", "with one")
    counts = (
        f"{lost[0]:,} of {sizes[0]:,} {who[0]} have no follow-up time in {times}, against "
        f"{lost[1]:,} of {sizes[1]:,} {who[1]}"
    )
    table = np.array([lost, np.subtract(sizes, lost)])
    if abs(gap) >= ONE_SIDED or (abs(gap) >= FAR_APART and one_sided_fisher(table) < NO_CHANCE):
        raise UnreadableError(
            f"{counts}, so the curves would be biased. Give a time for every sample: to the event, "
            "or else to the last follow-up."
            + " From the GDC, add follow_up.tsv as a second sheet."
            * ("days_to_death" in times)
        )
    if abs(gap) < UNEVEN or max(lost) < 2:
        return []
    return [f"{endpoint.name} may look {'worse' if gap > 0 else 'better'} than it is: {counts}."]


def check_starts_early(column: str, times: np.ndarray, unit: str) -> None:
    """Refuse ages and day numbers: in real follow-up, some patient has a short time."""
    known = times[times > 0]
    if len(known) < FEWEST_PATIENTS or not unit:
        return
    years = known.min() * DAYS_IN[unit] / DAYS_IN["years"]
    if years > 14 and known.min() > known.max() / 4:
        raise UnreadableError(
            f"The shortest time in the column {column!r} is {years:.0f} years, so it seems to hold "
            "ages or dates. Give the times from the start of follow-up. If these are such times, "
            "name the column under describe.survival."
        )


def odd_times(endpoint: Endpoint) -> Iterator[str]:
    """Warnings about times that may stand for unknown ones, but may be true as well."""
    times = np.sort(endpoint.time[endpoint.known])
    named = " or ".join(map(repr, endpoint.columns[:-1]))
    if len(np.unique(times)) < 4 * FEWEST_PATIENTS:
        return
    if (zeros := (times == 0).sum()) >= max(FEWEST_PATIENTS, UNEVEN * len(times)):
        yield (
            f"The time in {named} is 0 for {counted(zeros, 'patient')}, and was used "
            "as it stands. If 0 means that the time is unknown, empty those cells."
        )
    longer = times[times > 0][len(times[times > 0]) // 2 :]
    if len(jumps := np.flatnonzero(longer[1:] > FAR_BEYOND * longer[:-1])):
        far = longer[jumps[0] + 1 :]
        yield (
            f"{named} gives {counted(len(far), 'patient')} a time of {far[0]:,.6g} "
            f"or more, and all others {longer[jumps[0]]:,.6g} or less. If those are codes, dates "
            "or in another unit, correct them: they were used as they stand."
        )
