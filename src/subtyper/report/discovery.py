"""The report of a discovery."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from subtyper.config.sections.report import ReportSettings
from subtyper.describe.description import Description
from subtyper.describe.markers import heatmap_markers
from subtyper.discovery import Discovery
from subtyper.drawing.tracks import heatmap_tracks
from subtyper.report.page import Section, write_page
from subtyper.report.sections import (
    choice,
    clinical,
    expression,
    finding,
    gradients,
    levels,
    methods,
    samples,
)
from subtyper.report.sections.panel import gene_panel
from subtyper.report.sections.signatures import signatures
from subtyper.report.sections.subtypes import subtype_sections
from subtyper.report.templating import render


def write_report(
    result: Discovery,
    description: Description,
    summary: Mapping[str, Any],
    folder: Path,
    settings: ReportSettings,
    threads: int,
) -> None:
    """Write `report.html` and `figures/`, given the content of summary.json."""
    sections = _sections(result, description, summary, settings)
    write_page(sections, settings.title or summary["name"], folder, settings.dpi, threads)


def notebook_summary(result: Discovery, description: Description) -> str:
    """The finding as a piece of HTML, without figures or styles that would leak into a notebook."""
    warnings = list(dict.fromkeys([*description.warnings, *result.warnings]))
    return render("notebook.html", **finding.finding(result, description, warnings).context)


def _sections(
    result: Discovery,
    description: Description,
    summary: Mapping[str, Any],
    settings: ReportSettings,
) -> list[Section]:
    subtypes, drawn, sheet = result.analysed_labels.array, description.drawn, description.clinical
    tracks = heatmap_tracks(sheet, subtypes, result.reported.confidence, drawn, settings.tracks)
    # Confounding comes first: it can undo the whole finding.
    warnings = [*description.warnings, *result.warnings, *summary.get("warnings", [])]
    sections = [finding.finding(result, description, list(dict.fromkeys(warnings)))]
    if result.k > 1:
        sections.append(gradients.boundaries(description.boundaries))
    if len(description.continuum.summary):
        sections.append(gradients.continuum(result, description))
    if result.tree.levels["coarse"].k < result.tree.levels["fine"].k:
        sections.append(levels.levels(result, description))
    sections.append(expression.clustergram(description, tracks, len(subtypes)))
    if result.k > 1:
        genes = description.named(heatmap_markers(description.markers))
        values = description.values_of(genes["gene"])
        sections += [
            expression.marker_heatmap(
                values, genes, description.drawn_subtypes, tracks, len(subtypes)
            ),
            *subtype_sections(result, description, settings.top_markers),
            clinical.associations(sheet.associations),
        ]
    if len(description.signature_calls):
        sections.append(signatures(description.signature_calls, result.analysed_labels))
    if len(sheet.survival.groups):
        sections.append(clinical.survival(sheet.survival))
    if result.model.panel:
        sections.append(gene_panel(result.model.panel))
    return [
        *sections,
        choice.why_this_k(result.selection, description.evidence["consensus.tsv"], result.level),
        samples.samples(result, sheet, description.continuum.scores),
        methods.methods(result, description, summary),
    ]
