"""Whether an endpoint's missing values depend on the outcome."""

import numpy as np

from subtyper.clinical.endpoints.endpoint import Endpoint, UnreadableError
from subtyper.io.metadata.endpoint_names import TITLES
from subtyper.io.metadata.events import is_vital
from subtyper.phrases import counted
from subtyper.significance import one_sided_fisher

UNEVEN, FAR_APART, ONE_SIDED = 0.1, 0.2, 0.5
"""By how much the share that lacks a time may differ between those with and without an event:
before a warning; before a refusal, if that is no chance; and before a refusal in any case."""
NO_CHANCE = 0.01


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
