"""Heatmaps of scores: of each sample, and by subtype."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import EXPRESSION, LIMIT, grouped_heatmap
from subtyper.drawing.style import INK
from subtyper.drawing.tracks import Track
from subtyper.drawing.wording import label, short
from subtyper.matrix import standardised

MOST_NUMBERED = 12
"""With more subtypes the cells are too narrow for their numbers."""


def score_heatmap(
    values: pd.DataFrame, subtypes: pd.Categorical, tracks: Sequence[Track]
) -> Figure:
    """`values` is samples x scores, with the samples by subtype and labels as the columns."""
    scores = standardised(values.to_numpy(float).T)
    return grouped_heatmap(scores, list(values.columns), subtypes, tracks, scale="Score (z)")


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
