"""A survival endpoint, and why one cannot be read."""

import json
import re
from dataclasses import dataclass

import numpy as np

from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.errors import SubtyperError

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
FEWEST_PATIENTS = 5
"""The values of fewer patients than this show nothing about a column."""


@dataclass(frozen=True)
class Endpoint:
    name: str
    columns: tuple[str, ...]
    """Those of the time, and then that of the event."""
    unit: str
    """One of `DAYS_IN`. Empty unless dates, the cells, a setting, or a name that the values bear
    out give it."""
    coding: str
    """Which values were read as events."""
    time: np.ndarray
    event: np.ndarray
    """1 or 0; like `time`, NaN where unknown."""
    start: str = ""
    """The column of dates that the times are counted from, if they come from dates."""
    other_columns: tuple[str, ...] = ()
    """Further columns that record the same follow-up."""

    @property
    def known(self) -> np.ndarray:
        return (self.time >= 0) & ~np.isnan(self.event)

    @property
    def all_columns(self) -> set[str]:
        return {*self.columns, *self.other_columns, self.start} - {""}


class UnreadableError(SubtyperError):
    """Columns that give no endpoint. `proposal` may be a setting under which they do."""

    def __init__(
        self, reason: str, proposal: SurvivalEndpoint | None = None, condition: str = ""
    ) -> None:
        super().__init__(f"{reason} {config_advice(proposal, condition)}" if proposal else reason)
        self.reason, self.proposal, self.condition = reason, proposal, condition


def config_advice(proposal: SurvivalEndpoint, condition: str) -> str:
    """The end of a message: a line of YAML that names an endpoint, and when to use it."""
    given = proposal.model_dump(exclude_defaults=True)
    fields = ", ".join(f"{key}: {json.dumps(given[key], ensure_ascii=False)}" for key in given)
    line = f"describe: {{survival: [{{{fields}}}]}}"
    return f"If {condition}, give describe.survival in the config: {line}"


def as_setting(levels: list[str]) -> list[str | bool | int]:
    """Values of a column as a user would type them into `event_values`."""
    return [int(level) if re.fullmatch(r"0|[1-9][0-9]{0,8}", level) else level for level in levels]
