"""The report of a validation cohort."""

from pathlib import Path

from subtyper.config.sections.report import ReportSettings
from subtyper.describe.validation import Validation
from subtyper.drawing.tracks import heatmap_tracks
from subtyper.report.page import Section, write_page
from subtyper.report.sections import clinical, expression
from subtyper.studies.validation.reappearance import CORRELATED, IN_GROUP

MOST_CALLS = 1000


def write_validation_report(
    found: Validation,
    name: str,
    inputs: list[dict[str, str]],
    folder: Path,
    settings: ReportSettings,
    threads: int,
) -> None:
    """Write `report.html` and `figures/` into a folder. `inputs` are files with checksums."""
    subtypes, sheet = found.called["subtype"].array, found.clinical
    k = len(subtypes.categories)
    finding = {
        "k": k,
        "portable": found.portable,
        "n_samples": len(found.calls),
        "coverage": found.called["coverage"].median(),
        "subtypes": found.reappearance.table.to_dict("records"),
        "correlations": found.reappearance.correlations.to_dict("index"),
        "limits": {"correlation": CORRELATED, "in_group": IN_GROUP},
        "warnings": found.warnings,
    }
    sections = [Section("finding", "Finding", "validation.html", finding)]
    if len(found.markers):
        confidence = found.called["confidence"].to_numpy()
        # The setting may be inherited from a cohort with other columns.
        named = settings.tracks and ([t for t in settings.tracks if t in sheet.sheet] or None)
        tracks = heatmap_tracks(sheet, subtypes, confidence, found.drawn, named)
        heatmap = found.marker_values, found.markers, subtypes[found.drawn], tracks, len(subtypes)
        sections.append(expression.marker_heatmap(*heatmap, from_training=True))
    if k > 1:
        sections.append(clinical.associations(sheet.associations))
    if len(sheet.survival.groups):
        sections.append(clinical.survival(sheet.survival))
    doubtful_first = found.calls.sort_values(["outlier", "ambiguous"], ascending=False)
    calls = {
        "calls": doubtful_first[:MOST_CALLS].to_dict("records"),
        "n_samples": len(found.calls),
        "inputs": inputs,
    }
    sections.append(Section("calls", "Calls", "calls.html", calls))
    write_page(sections, settings.title or name, folder, settings.dpi, threads)
