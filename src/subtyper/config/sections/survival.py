"""The settings of a survival endpoint."""

from pydantic import (
    Field,
)

from subtyper.config.sections import Section


class SurvivalEndpoint(Section):
    """Two columns of the sample sheet that hold a time to an event."""

    time: str
    """The column with the time to the event, or to the last follow-up."""

    event: str
    """The column that says whether the event happened."""

    event_values: list[str | bool | int] = Field(default=[])
    """The values of `event` that mean it happened; any other means censored. Needed unless the
    column holds 0/1, true/false, yes/no, alive/dead or values such as `1:DECEASED`."""

    name: str | None = None
    """The endpoint's title in the report. By default, the name of the event column."""
