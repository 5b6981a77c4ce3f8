"""The report of a cohort."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from subtyper.analyses import running
from subtyper.report.methods import methods
from subtyper.report.overview import overview
from subtyper.report.page import write_page
from subtyper.report.supplement import write_supplement
from subtyper.report.templating import render
from subtyper.subtyping import Subtyping


def write_report(
    subtyping: Subtyping, summary: Mapping[str, Any], folder: Path, threads: int
) -> None:
    """Write `report.html`, `figures/` and the supplement, given the content of summary.json."""
    sections = [overview(subtyping), *running.sections(subtyping), methods(subtyping, summary)]
    settings, colours = subtyping.settings.report, subtyping.partition.colours
    title = settings.title or summary["name"]
    supplement = partial(write_supplement, subtyping, summary["name"], folder)
    write_page(sections, title, colours, folder, settings, threads, meanwhile=supplement)


def notebook_summary(subtyping: Subtyping) -> str:
    """The finding as a piece of HTML, without figures or styles that would leak into a notebook."""
    colours = subtyping.partition.colours
    return render("notebook.html", colours=colours, **overview(subtyping).context)
