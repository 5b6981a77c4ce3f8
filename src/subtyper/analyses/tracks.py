"""The tracks above a cohort's own heatmaps."""

from dataclasses import replace

from subtyper.analyses import running
from subtyper.drawing.tracks import Track, heatmap_tracks
from subtyper.subtyping import Subtyping


def cohort_tracks(subtyping: Subtyping) -> list[Track]:
    """`report.tracks` may name a column of the sample sheet, or one that an analysis offers."""
    names, clinical = subtyping.settings.report.tracks, subtyping.clinical
    sheet = clinical.sheet.copy()
    if {*(names or ())} - {*sheet}:
        for column in running.sample_columns(subtyping):
            if column.name not in sheet:
                sheet[column.name] = column.values.array
    clinical = replace(clinical, sheet=sheet)
    return heatmap_tracks(clinical, subtyping.partition, subtyping.drawn, names)
