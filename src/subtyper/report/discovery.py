"""The report of a discovery."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from subtyper.config.settings import ReportSettings
from subtyper.describe.description import Description
from subtyper.report.page import Section, write_page
from subtyper.report.sections import choice, clinical, expression, finding, methods, samples
from subtyper.report.sections.subtypes import subtype_sections
from subtyper.result import Result


def write_report(
    result: Result,
    description: Description,
    summary: Mapping[str, Any],
    name: str,
    folder: str | PathLike[str],
    settings: ReportSettings | None = None,
    threads: int = 1,
) -> None:
    """Write `report.html` and `figures/` into a folder. `summary` is that of summary.json."""
    settings = settings or ReportSettings()
    sections = _sections(result, description, summary, settings)
    write_page(sections, settings.title or name, Path(folder), settings.dpi, threads)


def _sections(
    result: Result, description: Description, summary: Mapping[str, Any], settings: ReportSettings
) -> list[Section]:
    subtypes, drawn, sheet = result.labels.array, description.drawn, description.clinical
    tracks = expression.heatmap_tracks(
        sheet, subtypes, result.selection.confidence, drawn, settings.tracks
    )
    # Confounding comes first: it can undo the whole finding.
    warnings = [*description.warnings, *result.warnings, *summary.get("warnings", [])]
    sections = [
        finding.finding(result, description, list(dict.fromkeys(warnings))),
        expression.clustergram(description, tracks, len(subtypes)),
    ]
    if result.k > 1:
        genes = description.named(expression.heatmap_markers(description.markers))
        values = description.values_of(genes["gene"])
        sections += [
            expression.marker_heatmap(
                values, genes, description.drawn_subtypes, tracks, len(subtypes)
            ),
            *subtype_sections(result, description, settings.top_markers),
            clinical.associations(sheet.associations),
        ]
    if len(sheet.survival.groups):
        sections.append(clinical.survival(sheet.survival))
    return [
        *sections,
        choice.why_this_k(result.selection, description.evidence["consensus.tsv"]),
        samples.samples(result, sheet),
        methods.methods(result, description, summary),
    ]
