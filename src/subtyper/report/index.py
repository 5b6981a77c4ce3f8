"""The page that lists the cohorts of a run."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any
from urllib.parse import quote

from subtyper.report.templating import render, write_html


def write_index(entries: Iterable[Mapping[str, Any]], path: str | PathLike[str]) -> None:
    """Each entry has `name`, and either `summary` or the `error` that stopped the cohort.

    A cohort's report is taken to be `NAME/report.html` beside `path`.
    """
    cohorts = [
        {
            "name": entry["name"],
            "summary": entry.get("summary"),
            "error": entry.get("error"),
            "link": f"{quote(entry['name'], safe='')}/report.html",
        }
        for entry in entries
    ]
    write_html(render("index.html", title="Cohorts", cohorts=cohorts), path)
