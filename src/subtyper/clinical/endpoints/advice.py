"""The config that a message proposes. It is tried first, so that the advice is true."""

from subtyper.clinical.endpoints.checks import check_follow_up
from subtyper.clinical.endpoints.columns import Columns
from subtyper.clinical.endpoints.endpoint import UnreadableError, config_advice
from subtyper.clinical.endpoints.reading import read_endpoint
from subtyper.config.sections.survival import SurvivalEndpoint


def stem_of(columns: Columns, spec: SurvivalEndpoint) -> str:
    """The endpoint that the names of a setting's columns give, if any."""
    roles = (columns.roles.get(column) for column in (spec.time, spec.event))
    return next((role.stem for role in roles if role and role.stem), "")


def checked_advice(columns: Columns, error: UnreadableError) -> str:
    """The error's message. Its config is tried first, and completed or withdrawn."""
    if error.proposal is None:
        return error.reason
    try:
        return f"{error.reason} {working_advice(columns, error.proposal, [error.condition])}"
    except UnreadableError as second:
        return f"{error.reason} {second.reason}"


def working_advice(columns: Columns, spec: SurvivalEndpoint, conditions: list[str]) -> str:
    """The advice for a setting that gives an endpoint, with whatever else it proves to need."""
    try:
        check_follow_up(read_endpoint(columns, spec, spec.event, stem_of(columns, spec))[0])
    except UnreadableError as error:
        if error.proposal is None or error.condition in conditions:
            raise
        return working_advice(columns, error.proposal, [*conditions, error.condition])
    first, *others = conditions  # the first has named the time
    return config_advice(spec, ", and ".join([first, *(c.split(", with ")[0] for c in others)]))
