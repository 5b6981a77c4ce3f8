"""How a run ended: on the terminal, and on the page that lists the cohorts."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from subtyper.config.settings import COMPARE
from subtyper.io import atomic_path
from subtyper.io.metadata.privacy import without_cells
from subtyper.report.summary import read_summary
from subtyper.workflow.failures import failure_in
from subtyper.workflow.folder import remove_figures
from subtyper.workflow.plan import CohortPlan, ValidationPlan
from subtyper.workflow.stages import MEMBERS, VALIDATION, WORK

INDEX = "index.html"
SHOWN_WARNINGS = 5
_OUR_INDEX = b"<!-- Subtyper rewrites this page after each run. -->\n"


class Outcome(NamedTuple):
    """A cohort is finished or has an error; or neither, if the run stopped short of it."""

    name: str
    finished: bool = False
    summary: dict[str, Any] | None = None
    """A validation cohort or a comparison has none."""
    error: str | None = None
    private: Sequence[str] = ()
    """The columns whose cells an error may show on the terminal, but not on the page."""

    def for_page(self) -> "Outcome":
        return self._replace(error=self.error and without_cells([self.error], self.private)[0])

    @property
    def is_discovery(self) -> bool:
        """A validation cohort's name is its path under its discovery cohort."""
        return "/" not in self.name

    @property
    def is_comparison(self) -> bool:
        """Its name is compare/NAME."""
        return self.name.count("/") == 1


def outcomes_of(plans: Iterable[CohortPlan]) -> list[Outcome]:
    """Validation cohorts and comparisons are left out until the subtypes they need are found."""
    return [
        _outcome_of(plan) for plan in plans if all(member.is_finished() for member in plan.members)
    ]


def _outcome_of(plan: CohortPlan) -> Outcome:
    if plan.refusal:
        return Outcome(plan.name, error=plan.refusal)
    if error := failure_in(plan.folder):
        remove_figures(plan.folder)  # Snakemake restores the directory of a job that failed
        cohort = plan.validation if isinstance(plan, ValidationPlan) else plan.cohort
        return Outcome(plan.name, error=error, private=cohort.describe.ignore_columns)
    if plan.is_finished():
        return Outcome(plan.name, True, read_summary(plan.folder / "summary.json"))
    return Outcome(plan.name)


def conclude(out: Path, outcomes: Sequence[Outcome]) -> None:
    """Print each cohort's finding or failure, and write the index."""
    has_index = _update_index(out, [outcome.for_page() for outcome in outcomes])
    _update_links(out, has_index)
    for outcome in outcomes:
        name, finished, summary, *_ = outcome
        if summary:
            print(_finding(summary, out / name), flush=True)
        elif finished:
            kind = "Comparison" if outcome.is_comparison else "  Validation"
            print(f"{kind}: {out / name / 'report.html'}", flush=True)
    if has_index and sum(outcome.is_discovery for outcome in outcomes) > 1:
        print(f"All cohorts: {out / INDEX}", flush=True)
    for outcome in outcomes:
        name = f"{'comparison' if outcome.is_comparison else 'cohort'} {outcome.name}"
        if outcome.error:
            print(f"Error in {name}: {outcome.error}", file=sys.stderr)
        elif not outcome.finished:
            print(f"The {name} is not finished. Run again to resume.", file=sys.stderr)


def _finding(summary: dict[str, Any], folder: Path) -> str:
    if summary["k"] > 1:
        sizes = ", ".join(f"{name} {size:,}" for name, size in summary["subtype_sizes"].items())
        finding = f"K = {summary['k']} subtypes, {summary['verdict']}. Sizes: {sizes}."
        if summary.get("distinct_groups", summary["k"]) < summary["k"]:
            finding += f"\n  {summary['headline']}."
    else:
        n = summary.get("n_samples_analysed", summary["n_samples"])
        finding = f"K = 1: no subtypes among the {n:,} samples."
    warnings = [f"Warning: {warning}" for warning in summary["warnings"]]
    if len(warnings) > SHOWN_WARNINGS:
        warnings[SHOWN_WARNINGS:] = [f"The report has {len(warnings) - SHOWN_WARNINGS} more."]
    lines = [f"{folder.name}: {finding}", *warnings, f"Report: {folder / 'report.html'}"]
    return "\n  ".join(lines)


def _update_index(out: Path, outcomes: Sequence[Outcome]) -> bool:
    """List the run's cohorts, then those of earlier runs. Someone else's index.html stays."""
    from subtyper.report.index import index_page

    entries = {outcome.name: outcome for outcome in outcomes if outcome.is_discovery}
    for path in sorted(out.glob("*/summary.json")):
        if path.parent.name not in entries and (summary := read_summary(path)):
            entries[path.parent.name] = Outcome(path.parent.name, True, summary)
    index = out / INDEX
    if len(entries) < 2 and not index.exists():
        return False
    if index.is_dir() or (index.exists() and not index.read_bytes().endswith(_OUR_INDEX)):
        return False
    rows = [
        entry._asdict() | {"validations": [o for o in outcomes if o.name.startswith(f"{name}/")]}
        for name, entry in entries.items()
    ]
    page = index_page(rows, [each for each in outcomes if each.is_comparison]).encode(
        errors="replace"
    )
    if not index.exists() or index.read_bytes() != page + _OUR_INDEX:
        with atomic_path(index) as temporary:
            temporary.write_bytes(page + _OUR_INDEX)
    return True


def _update_links(out: Path, has_index: bool) -> None:
    """Link the reports that the folder holds, of this run and of earlier ones."""
    from subtyper.report.links import link_reports

    def reports(folder: Path, pattern: str) -> list[str]:
        pages = sorted(folder.glob(f"{pattern}/report.html"))
        return [page.parent.relative_to(out).as_posix() for page in pages]

    cohorts = {name: reports(out / name, f"{VALIDATION}/*") for name in reports(out, "*")}
    comparisons = {
        name: members.read_text(encoding="utf-8").splitlines()
        for name in reports(out, f"{COMPARE}/*")
        if (members := out / name / WORK / MEMBERS).is_file()
    }
    link_reports(out, cohorts, comparisons, has_index)
