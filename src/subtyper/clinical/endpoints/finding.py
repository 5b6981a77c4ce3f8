"""Every endpoint of a sample sheet: those of the config, and those that its columns propose."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from subtyper.clinical.endpoints.advice import checked_advice, stem_of
from subtyper.clinical.endpoints.checks import check_follow_up
from subtyper.clinical.endpoints.columns import Columns
from subtyper.clinical.endpoints.endpoint import Endpoint, UnreadableError
from subtyper.clinical.endpoints.missed import missed_survival
from subtyper.clinical.endpoints.reading import read_endpoint
from subtyper.clinical.endpoints.sources import combine
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import require_columns
from subtyper.io.metadata.endpoint_names import TITLES, is_generic
from subtyper.io.metadata.events import is_status
from subtyper.phrases import counted

_DEATH = {"os", ""}


def find_endpoints(
    sheet: pd.DataFrame, configured: Sequence[SurvivalEndpoint] = ()
) -> tuple[list[Endpoint], list[str]]:
    """Find the survival endpoints of a sample sheet.

    Args:
        sheet: A row for each patient.
        configured: The endpoints of `describe.survival`.

    Returns:
        The configured endpoints and then the recognised ones, and the warnings about any.

    Raises:
        SubtyperError: If a configured endpoint cannot be read.

    Example:
        >>> sheet = pd.DataFrame({"os_months": [4, 9], "os_status": ["Dead", "Alive"]})
        >>> find_endpoints(sheet)[0][0].coding
        'os_status = Dead'
    """
    columns = Columns(sheet)
    endpoints: list[Endpoint] = []
    warnings: list[str] = []
    told: set[str] = set()  # the columns that an endpoint or a warning accounts for
    settled: set[str] = set()  # the stems that have their endpoint
    for spec in configured:
        require_columns(columns.sheet, spec.columns, "describe.survival")
        stem = stem_of(columns, spec)
        try:
            endpoint, doubts = read_endpoint(columns, spec, spec.name or spec.event, stem)
        except UnreadableError as error:
            raise SubtyperError(checked_advice(columns, error)) from None
        told |= endpoint.all_columns
        settled |= {stem} - {""}
        try:
            warnings += _checked(endpoint, doubts)
            endpoints.append(endpoint)
        except UnreadableError as error:
            warnings.append(f"{endpoint.name} was not analysed. {error}")

    taken, os_refused = set(told), False
    for stem, title in TITLES.items():
        if not stem and "os" in settled:
            continue
        objections = []
        for time, event in columns.pairs(stem):
            # One date of last contact serves the dates of every event.
            is_shared = columns.times_an_event(event) and stem not in _DEATH
            if event in taken or (time in taken and not is_shared):
                continue
            try:
                spec = SurvivalEndpoint(time=time, event=event)
                endpoint, doubts = read_endpoint(columns, spec, title, stem, is_guess=True)
                doubts = _checked(endpoint, doubts)
            except UnreadableError as error:
                if not (is_generic(time) and is_generic(event)) or is_status(columns.sheet[event]):
                    objections.append(error)
                    told |= {time, event}
                continue
            if stem in _DEATH:
                endpoint, updates = _with_other_records(columns, endpoint, taken)
                doubts += [*updates, *_uncounted_deaths(columns, endpoint)]
            elif endpoint.start and columns.roles[event].kind in ("time to", "happening"):
                # A relapse-free *survival* would count a death without a relapse as an event.
                endpoint = replace(endpoint, name=title.replace("survival", "interval"))
            endpoints.append(endpoint)
            warnings += doubts
            told |= endpoint.all_columns
            settled.add(stem)
            break
        else:
            # Follow-up with the same vital status fails for the same cause.
            if objections and (stem or not os_refused):
                advice = checked_advice(columns, objections[0])
                warnings.append(f"{title} was not analysed. {advice}")
            os_refused |= stem == "os" and bool(objections)
    if settled & _DEATH:
        settled |= _DEATH
    told |= {column for column, role in columns.roles.items() if role.stem in settled}
    warnings += missed_survival(columns, told, bool(endpoints or warnings))
    return _named_apart(endpoints), list(dict.fromkeys(warnings))


def _checked(endpoint: Endpoint, doubts: list[str]) -> list[str]:
    """The doubts, with those about missing follow-up. In a refusal they may give the cause."""
    try:
        return [*doubts, *check_follow_up(endpoint)]
    except UnreadableError as error:
        causes = [doubt for doubt in doubts if "describe: {" not in doubt]
        raise UnreadableError(" ".join([*causes, error.reason])) from None


def _uncounted_deaths(columns: Columns, endpoint: Endpoint) -> Iterator[str]:
    """Warnings about censored patients whose death has a date or a time in another column."""
    censored = endpoint.known & (endpoint.event == 0)
    for column in columns.named("os", "time to"):
        died = censored & columns.has_time(column)
        # Where nearly all the living have one, it is their last contact.
        if column != endpoint.columns[0] and 0 < died.sum() < 0.8 * censored.sum():
            yield (
                f"{endpoint.columns[-1]!r} has no death for {counted(died.sum(), 'patient')} whose "
                f"death is in {column!r}. They stay censored, since the sheet does not show when "
                "they died on the same scale of time. Correct their status and their time."
            )


def _with_other_records(
    columns: Columns, endpoint: Endpoint, taken: set[str]
) -> tuple[Endpoint, list[str]]:
    """Overall survival with the deaths and the later contacts that other columns record."""
    warnings: list[str] = []
    time_column, *used, status = endpoint.columns
    pairs = dict.fromkeys([*columns.pairs("os"), *columns.pairs("")])
    # Another record's times go with its own status first.
    for time, event in sorted(pairs, key=lambda pair: (pair[1] == status, pair[0] == time_column)):
        # A bare `status` may be about anything.
        is_of_death = event == status or columns.is_vital(event) or not is_generic(event)
        is_used = time in used or {time, event} & taken or (time, event) == (time_column, status)
        if is_used or not is_of_death:
            continue
        with suppress(UnreadableError):
            spec = SurvivalEndpoint(time=time, event=event)
            other = read_endpoint(columns, spec, endpoint.name, "os", is_guess=True)[0]
            endpoint, updates = combine(endpoint, other, _is_complete(other))
            warnings += updates
            used += [time] * (time != time_column)
    return endpoint, warnings


def _is_complete(endpoint: Endpoint) -> bool:
    try:
        return not check_follow_up(endpoint)
    except UnreadableError:
        return False


def _named_apart(endpoints: list[Endpoint]) -> list[Endpoint]:
    names = [endpoint.name for endpoint in endpoints]
    return [
        replace(endpoint, name=f"{endpoint.name} ({names[:position].count(endpoint.name) + 1})")
        if endpoint.name in names[:position]
        else endpoint
        for position, endpoint in enumerate(endpoints)
    ]
