"""The report of a validation cohort."""

from functools import partial
from pathlib import Path

from subtyper.analyses.associations.section import associations_section
from subtyper.analyses.declaration import Section
from subtyper.analyses.markers.figure import marker_heatmap
from subtyper.analyses.markers.section import heatmap_section
from subtyper.analyses.scores.figure import score_heatmap
from subtyper.analyses.scores.section import scores_section
from subtyper.analyses.signatures.section import signatures_section
from subtyper.analyses.survival.outlook import survival_points
from subtyper.analyses.survival.section import survival_section
from subtyper.config.sections.report import ReportSettings
from subtyper.drawing.tracks import heatmap_tracks
from subtyper.report.page import write_page
from subtyper.studies.validation.compute import Validation
from subtyper.studies.validation.reappearance import CORRELATED, IN_GROUP

MOST_CALLS = 1000


def write_validation_report(
    validation: Validation,
    name: str,
    inputs: list[dict[str, str]],
    folder: Path,
    settings: ReportSettings,
    threads: int,
) -> None:
    """Write `report.html` and `figures/` into a folder. `inputs` are files with checksums."""
    partition, sheet = validation.partition, validation.clinical
    subtypes, k, colours = partition.categorical, partition.k, partition.colours
    finding = {
        "k": k,
        # The workflow writes to TRAINING/validation/NAME.
        "training": folder.absolute().parents[1].name if folder.parent.name == "validation" else "",
        "n_training": validation.model.sizes.sum(),
        "titles": {g.name: validation.model.titles.get(g.id, "") for g in partition.groups},
        "portable": validation.portable,
        "n_samples": len(validation.calls),
        "coverage": validation.called["coverage"].median(),
        "subtypes": validation.reappearance.table.to_dict("records"),
        "correlations": validation.reappearance.correlations.to_dict("index"),
        "limits": {"correlation": CORRELATED, "in_group": IN_GROUP},
        "warnings": validation.warnings,
        "points": list(survival_points(sheet.survival)),
    }
    sections = [Section("finding", "Finding", "studies/validation/overview.html", finding)]
    # The setting may be inherited from a cohort with other columns.
    named = settings.tracks and ([t for t in settings.tracks if t in sheet.sheet] or None)
    tracks = heatmap_tracks(sheet, partition, validation.drawn, named)
    if len(validation.markers):
        heatmap = (
            validation.marker_values,
            validation.markers,
            subtypes[validation.drawn],
            colours,
            tracks,
        )
        draw = partial(marker_heatmap, *heatmap)
        sections.append(
            heatmap_section(draw, len(validation.drawn), len(subtypes), from_training=True)
        )
    scores, scored, drawn = validation.scores, validation.score_findings, validation.drawn
    if scored.shown and len(drawn) > 2:
        draw = partial(score_heatmap, scores, scored.shown, subtypes, drawn, tracks)
        sections.append(scores_section(scores, scored, draw, len(drawn), is_validation=True))
    if len(published := validation.signatures.tables["signature_calls.tsv"]):
        labels = validation.called.set_index("sample")["subtype"]
        sections.append(signatures_section(published, labels))
    if k > 1:
        sections.append(associations_section(sheet, colours))
    if len(sheet.survival.groups):
        sections.append(survival_section(sheet.survival, colours))
    doubtful_first = validation.calls.sort_values(["outlier", "ambiguous"], ascending=False)
    calls = {
        "calls": doubtful_first[:MOST_CALLS].to_dict("records"),
        "n_samples": len(validation.calls),
        "inputs": inputs,
    }
    sections.append(Section("calls", "Calls", "studies/validation/calls.html", calls))
    write_page(sections, settings.title or name, colours, folder, settings, threads)
