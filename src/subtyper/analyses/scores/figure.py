"""Heatmaps of scores: of each sample, and by subtype."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import (
    EXPRESSION,
    HEIGHT,
    LIMIT,
    WIDTH,
    Track,
    draw_legends,
    draw_tracks,
    draw_values,
    spans,
)
from subtyper.drawing.layout import image_panel, letters_wide, write
from subtyper.drawing.style import INK
from subtyper.drawing.wording import label, short
from subtyper.matrix import standardised

ROW = 0.16
MOST_NUMBERED = 12
"""With more subtypes the cells are too narrow for their numbers."""


def score_heatmap(
    values: pd.DataFrame, subtypes: pd.Categorical, tracks: Sequence[Track]
) -> Figure:
    """`values` is samples x scores, with the samples by subtype and labels as the columns."""
    names = [short(name, 34) for name in values.columns]
    left, top, height = 0.1, 0.25 + HEIGHT * len(tracks), ROW * len(names)
    figure = Figure((10.5, top + height))
    axes = image_panel(figure, left, top, WIDTH, height)
    draw_values(axes, standardised(values.to_numpy(float).T))
    draw_tracks(figure, left, 0.22, WIDTH, tracks, np.arange(len(subtypes)))
    free = -np.inf
    for subtype, start, end in spans(list(subtypes)) if len(subtypes.categories) > 1 else []:
        if start:
            axes.axvline(start, color="white", lw=1.5)
        middle, half = left + WIDTH * (start + end) / 2, letters_wide([subtype], 9) / 2
        if middle - half > free:
            write(figure, middle, 0.1, subtype, ha="center", weight="bold")
            free = middle + half + 0.03
    for row, name in enumerate(names):
        write(figure, left + WIDTH + 0.05, top + ROW * (row + 0.5), name, size=7.5)
    beside = left + WIDTH + 0.2 + max(1.3, letters_wide(names, 7.5))
    draw_legends(figure, beside, max(top + height, 4.5), tracks)
    return figure


def draw_effects(axes: Axes, effects: pd.DataFrame, colours: Mapping[str, str]) -> None:
    """Draw a table of scores x subtypes, each cell coloured by its effect size."""
    values = effects.to_numpy(float)
    axes.imshow(values, EXPRESSION, vmin=-LIMIT, vmax=LIMIT, aspect="auto", interpolation="none")
    names = [label(name, 18) for name in effects.columns]
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    style: dict[str, Any] = slanted if max(map(len, names)) > 6 else {}
    axes.set_xticks(range(len(names)), names, color=INK, parse_math=False, **style)
    rows = [short(name, 34) for name in effects.index]
    axes.set_yticks(range(len(rows)), rows, color=INK, parse_math=False, size=8)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for place, name in enumerate(effects.columns):
        axes.axvspan(
            place - 0.48, place + 0.48, 1.005, 1.025, color=colours[name], lw=0, clip_on=False
        )
    if len(names) <= MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(values):
            ink = "white" if abs(value) > 0.6 * LIMIT else INK
            axes.text(column, row, f"{value:z.1f}", ha="center", va="center", size=7, color=ink)
    axes.set_xlabel("Effect size (SD)")
