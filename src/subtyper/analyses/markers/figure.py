"""The heatmap of markers by subtype."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import (
    HEIGHT,
    WIDTH,
    Track,
    draw_legends,
    draw_tracks,
    draw_values,
    spans,
)
from subtyper.drawing.layout import fill, image_panel, letters_wide, write
from subtyper.drawing.wording import short
from subtyper.genes.names import display_names
from subtyper.matrix import standardised


def marker_heatmap(
    values: np.ndarray,
    genes: pd.DataFrame,
    subtypes: pd.Categorical,
    colours: Mapping[str, str],
    tracks: Sequence[Track],
) -> Figure:
    """`values` is genes x samples, both by subtype; `genes` has gene, symbol and subtype."""
    names = [short(name, 26) for name in display_names(genes)]
    left, top = 0.55, 0.25 + HEIGHT * len(tracks)
    row_height = 0.125 if len(genes) > 24 else 0.18
    height = row_height * len(genes)
    figure = Figure((10.5, top + height))
    axes = image_panel(figure, left, top, WIDTH, height)
    draw_values(axes, standardised(values))
    draw_tracks(figure, left, 0.22, WIDTH, tracks, np.arange(len(subtypes)))
    free = -np.inf
    for subtype, start, end in spans(list(subtypes)):
        if start:
            axes.axvline(start, color="white", lw=1.5)
        middle, half = left + WIDTH * (start + end) / 2, letters_wide([subtype], 9) / 2
        if middle - half > free:
            write(figure, middle, 0.1, subtype, ha="center", weight="bold")
            free = middle + half + 0.03
    for subtype, start, end in spans(genes["subtype"]):
        if start:
            axes.axhline(start, color="white", lw=1.5)
        down = height * (end - start) - 0.02
        fill(figure, left - 0.13, top + height * start, 0.1, down, colours[subtype])
        middle = top + height * (start + end) / 2
        write(figure, left - 0.18, middle, subtype, ha="right", weight="bold")
    for row, name in enumerate(names):
        write(figure, left + WIDTH + 0.05, top + row_height * (row + 0.5), name, size=7)
    draw_legends(figure, left + WIDTH + 1.7, max(top + height, 4.5), tracks)
    return figure
