"""Gaps and gradients: the samples along each boundary, and the genes along each axis."""

import numpy as np
import pandas as pd

from subtyper.describe.boundaries import PAIR
from subtyper.describe.continuum import Continuum
from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import (
    fill_all,
    picture,
    ramp,
    rectangles,
    stroke,
    subtype_key,
    write,
)
from subtyper.drawing.style import MUTED, subtype_colour
from subtyper.drawing.tracks import EXPRESSION, LIMIT, subtype_track
from subtyper.drawing.wording import number, percent, short

MOST_BOUNDARIES = 12
HIGHEST_BLOCK = 0.15
"""Of one sample in a histogram."""


def drawn_boundaries(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of boundaries.tsv to draw. Of too many, the least clear gradients and gaps."""
    judged = table[table["kind"] != "untested"]
    turns = judged.groupby("kind").cumcount().sort_values(kind="stable")
    return judged[judged.index.isin(turns.index[:MOST_BOUNDARIES])]


def boundaries(table: pd.DataFrame, scores: pd.DataFrame) -> Figure:
    """For each row of boundaries.tsv, a histogram of its samples' scores, stacked by subtype."""
    across = 3 if len(table) in (1, 2, 3, 5, 6, 9) else 4
    step, tall = 10.2 / across, 1.8
    figure = Figure((10.2, tall * -(-len(table) // across)))
    by_pair, width = scores.groupby(PAIR), step - 0.35
    for place, row in enumerate(table.itertuples()):
        x, y = step * (place % across), tall * (place // across)
        pair = row.subtype_a, row.subtype_b
        write(figure, x, y + 0.1, f"{' and '.join(pair)}: {row.kind}", weight="bold", size=9)
        found, low, needed = (
            number(v, 1) for v in (row.separation, row.separation_low, row.needed)
        )
        measures = f"{found} SD, at least {low}; a gap needs {needed}"
        write(figure, x, y + 0.27, measures, size=7.5, c=MUTED)
        _histogram(figure, x, y + 1.33, width, by_pair.get_group(pair), pair)
        write(figure, x, y + 1.46, f"{row.subtype_a} ({row.n_a:,})")
        write(figure, x + width, y + 1.46, f"{row.subtype_b} ({row.n_b:,})", ha="right")
    return figure


def _histogram(
    figure: Figure, x: float, base: float, width: float, rows: pd.DataFrame, pair: tuple[str, str]
) -> None:
    scores = rows["score"].to_numpy()
    bins = int(np.clip(3 * len(rows) ** 0.5, 20, 45))
    edges = np.histogram_bin_edges(scores, bins)
    counts = np.array([np.histogram(scores[rows["subtype"] == name], edges)[0] for name in pair])
    unit = min(HIGHEST_BLOCK, 0.9 / counts.sum(axis=0).max())
    side, column = np.nonzero(counts)
    top = base - unit * counts.cumsum(axis=0)[side, column]
    left = x + width * column / bins
    bars = rectangles(left, left + 0.88 * width / bins, top, top + unit * counts[side, column])
    fill_all(figure, bars, [subtype_colour(pair[at]) for at in side])
    stroke(figure, [x, x + width], [base, base])


def continuum(found: Continuum, subtypes: pd.Categorical) -> Figure:
    """For each axis that has genes, their heatmap, with the samples in the order of the axis."""
    heatmaps = {axis: values for axis, values in found.heatmaps.items() if len(values)}
    shares, divided = found.summary.set_index("axis")["share"], len(subtypes.categories) > 1
    row, top, width, step = 0.135, 0.24, 2.0, 3.15
    most = max(map(len, heatmaps.values())) + divided
    figure = Figure((10.5, top + row * most + 0.25))
    for place, (axis, values) in enumerate(heatmaps.items()):
        x, names = step * place, [short(name, 18) for name in values.index]
        pixels = EXPRESSION((values.to_numpy() + LIMIT) / (2 * LIMIT))[..., :3]
        if divided:
            strip = subtype_track(subtypes[values.columns.to_numpy()])
            pixels, names = np.vstack([strip.colours[None], pixels]), [strip.name, *names]
        bottom = top + row * len(names)
        picture(figure, x, top, width, bottom - top, pixels)
        if divided:
            stroke(figure, [x, x + width], [top + row] * 2, color="white", lw=2)
        write(figure, x, 0.1, f"{axis} ({percent(shares[axis])})", weight="bold", size=9)
        for at, name in enumerate(names):
            write(figure, x + width + 0.05, top + row * (at + 0.5), name, size=7)
        write(figure, x, bottom + 0.12, "Low score", c=MUTED)
        write(figure, x + width, bottom + 0.12, "High score", ha="right", c=MUTED)
    x = step * len(heatmaps)
    below = ramp(figure, x, 0.02, "Expression (z)", EXPRESSION, (-LIMIT, LIMIT)) + 0.1
    if divided:
        subtype_key(figure, x, below, list(subtypes.categories), lines=13)
    return figure
