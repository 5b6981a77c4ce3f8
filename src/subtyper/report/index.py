"""The page that lists the cohorts of a run."""

from collections.abc import Iterable, Mapping
from typing import Any

from subtyper.report.templating import render


def index_page(entries: Iterable[Mapping[str, Any]], comparisons: Iterable[Any] = ()) -> str:
    """Each entry has `name`, and either `summary` or the `error` that stopped the cohort.

    A cohort's report is taken to be `NAME/report.html` beside the page. Its `validations` each
    have the `name` of their folder, `finished` and `error`, as the comparisons have.
    """
    cohorts = [
        {
            "name": entry["name"],
            "summary": entry.get("summary"),
            "error": entry.get("error"),
            "validations": entry.get("validations", []),
        }
        for entry in entries
    ]
    return render("index.html", title="Cohorts", cohorts=cohorts, comparisons=list(comparisons))
