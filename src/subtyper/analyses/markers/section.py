"""The heatmap of markers, for the training cohort or a validation cohort."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from subtyper.analyses.declaration import Section
from subtyper.analyses.markers.compute import analyse, drawn_values
from subtyper.analyses.markers.contrasts import heatmap_markers
from subtyper.analyses.markers.figure import marker_heatmap
from subtyper.analyses.tracks import cohort_tracks
from subtyper.drawing.figure import Figure
from subtyper.subtyping import Subtyping

REFERENCES = {
    "Smyth 2004": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing "
    "differential expression in microarray experiments. Statistical Applications in Genetics and "
    "Molecular Biology 3:3.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57:289-300.",
}


def drawn_markers(subtyping: Subtyping) -> pd.DataFrame:
    """The rows of markers.tsv that the heatmap shows."""
    return subtyping.cohort.with_names(heatmap_markers(subtyping.analysis(analyse).rows))


def draw(subtyping: Subtyping) -> Figure:
    genes, partition = drawn_markers(subtyping), subtyping.partition
    values, subtypes = (
        drawn_values(subtyping, genes["gene"]),
        partition.categorical[subtyping.drawn],
    )
    return marker_heatmap(values, genes, subtypes, partition.colours, cohort_tracks(subtyping))


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if subtyping.partition.k > 1:
        drawing = partial(draw, subtyping) if len(drawn_markers(subtyping)) else None
        yield heatmap_section(drawing, len(subtyping.drawn), len(subtyping.partition.labels))


def heatmap_section(
    drawing: Callable[[], Figure] | None, n_drawn: int, n_samples: int, from_training: bool = False
) -> Section:
    """Without a `drawing`, the section says that there is no marker."""
    context = {"n_drawn": n_drawn, "n_samples": n_samples, "from_training": from_training}
    drawings = {"marker_heatmap": drawing} if drawing else {}
    return Section("markers", "Markers", "analyses/markers/section.html", context, drawings)


def methods(subtyping: Subtyping) -> Iterator[str]:
    settings = subtyping.settings.describe
    if len(subtyping.analysis(analyse).rows):
        yield (
            "Each subtype was compared with all other samples by a moderated t test (Smyth 2004). "
            f"Genes with a false discovery rate of at most {settings.marker_fdr:g} (Benjamini and "
            "Hochberg 1995) and a standardised mean difference of at least "
            f"{settings.marker_effect:g} were taken as markers and ranked by that difference. "
            "These p-values are optimistic, because the same data defined the subtypes."
        )
