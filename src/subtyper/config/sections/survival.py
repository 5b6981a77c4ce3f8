"""The settings of a survival endpoint."""

from typing import Literal

from pydantic import Field

from subtyper.config.sections import Section


class SurvivalEndpoint(Section):
    """The columns of the sample sheet that hold a time to an event, as numbers or as dates."""

    time: str
    """The column with the time to the event or to the last follow-up, or with its date."""

    event: str
    """The column that says whether the event happened, or that has its date."""

    event_values: list[str | bool | int] = Field(default=[])
    """The values of `event` that mean it happened, if they are not plain. Any other means
    censored."""

    name: str | None = None
    """The endpoint's title in the report. By default, the name of the event column."""

    start: str | None = None
    """The column of dates that follow-up is counted from, if `time` holds dates. By default, the
    date of diagnosis, of surgery or of enrolment."""

    last_contact: str | None = None
    """The column with the time or date of the last contact, if `time` has only those of events."""

    day_first: bool | None = None
    """Whether 03/04/2020 is 3 April. Needed only if no date in the sheet shows it."""

    unit: Literal["days", "weeks", "months", "years"] | None = None
    """The unit of times that are numbers. By default, the one in the column's name, if any."""

    @property
    def columns(self) -> list[str]:
        """Every column that it names."""
        return [name for name in (self.time, self.event, self.start, self.last_contact) if name]


def event_values(endpoints: list[SurvivalEndpoint]) -> dict[str, list[str | bool | int]]:
    """By column, the values that any of the endpoints names."""
    values: dict[str, list[str | bool | int]] = {}
    for endpoint in endpoints:
        values.setdefault(endpoint.event, []).extend(endpoint.event_values)
    return values
