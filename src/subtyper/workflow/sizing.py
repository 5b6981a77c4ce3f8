"""How many jobs a cohort takes, and the threads, memory and time that each asks for."""

import math
from typing import NamedTuple

from subtyper.config.root import Cohort
from subtyper.io.inventory import Size

MOST_PARTS = 32
SECONDS_PER_PART = 10
"""A job should work for longer than it takes to start."""


class Request(NamedTuple):
    threads: int
    mem_mb: int
    runtime: int
    """Minutes."""

    def at(self, attempt: int) -> "Request":
        """A job that died may have lacked memory or time, so each retry doubles both."""
        growth = 2 ** (attempt - 1)
        return Request(self.threads, self.mem_mb * growth, self.runtime * growth)


def parts(stage: str, cohort: Cohort, size: Size) -> int:
    """Into how many jobs `fit` or `resample` is split."""
    if cohort.jobs.parts != "auto":
        return cohort.jobs.parts
    wanted = _search_seconds(stage, cohort, size) / SECONDS_PER_PART
    return max(1, min(round(wanted), MOST_PARTS))


def request(stage: str, cohort: Cohort, size: Size) -> Request:
    return Request(2 if stage == "draw" else 1, 1000, 10)


def _search_seconds(stage: str, cohort: Cohort, size: Size) -> float:
    return math.sqrt(size.samples)
