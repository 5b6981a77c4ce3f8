"""Heatmaps of scores: of each sample, and by subtype."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from subtyper.drawing.figure import Figure, smaller
from subtyper.drawing.heatmaps import EXPRESSION, LIMIT, grouped_heatmap
from subtyper.drawing.style import INK
from subtyper.drawing.tracks import Track
from subtyper.drawing.wording import labels, short
from subtyper.matrix import standardised
from subtyper.scores import Scores

MOST_NUMBERED = 12
"""With more subtypes the cells are too narrow for their numbers."""


def score_heatmap(
    scores: Scores,
    shown: list[str],
    subtypes: pd.Categorical,
    drawn: np.ndarray,
    tracks: Sequence[Track],
) -> Figure:
    """The scores `shown`, for the samples at the positions `drawn`."""
    values = standardised(scores.values[shown].to_numpy(float)[drawn].T)
    names = list(scores.sets["label"][shown])
    return grouped_heatmap(values, names, subtypes[drawn], tracks, scale="Score (z)")


def draw_effects(axes: Axes, effects: pd.DataFrame, colours: Mapping[str, str]) -> None:
    """Draw a table of scores x subtypes, each cell coloured by its effect size."""
    values = effects.to_numpy(float)
    axes.imshow(values, EXPRESSION, vmin=-LIMIT, vmax=LIMIT, aspect="auto", interpolation="none")
    names = labels(list(effects.columns), 18)
    slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), names, **(slanted if max(map(len, names)) > 6 else {}))
    rows = [short(name, 34) for name in effects.index]
    axes.set_yticks(range(len(rows)), rows, size=smaller())
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for place, name in enumerate(effects.columns):
        axes.axvspan(
            place - 0.48, place + 0.48, 1.005, 1.025, color=colours[name], lw=0, clip_on=False
        )
    if len(names) <= MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(values):
            ink = "white" if abs(value) > 0.6 * LIMIT else INK
            axes.text(
                column, row, f"{value:z.1f}", ha="center", va="center", size=smaller(), color=ink
            )
    axes.set_xlabel("Effect size (SD)")
