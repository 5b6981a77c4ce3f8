"""The samples along each boundary."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from subtyper.analyses.boundaries.compute import PAIR
from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import (
    fill_all,
    rectangles,
    stroke,
    write,
)
from subtyper.drawing.style import MUTED
from subtyper.drawing.wording import number

MOST_BOUNDARIES = 12
HIGHEST_BLOCK = 0.15
"""Of one sample in a histogram."""


def drawn_boundaries(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of boundaries.tsv to draw. Of too many, the least clear of each kind."""
    judged = table[table["separation"].notna()]
    turns = judged.groupby("kind").cumcount().sort_values(kind="stable")
    return judged[judged.index.isin(turns.index[:MOST_BOUNDARIES])]


def boundaries(table: pd.DataFrame, scores: pd.DataFrame, colours: Mapping[str, str]) -> Figure:
    """For each row of boundaries.tsv, a histogram of its samples' scores, stacked by subtype."""
    across = 3 if len(table) in (1, 2, 3, 5, 6, 9) else 4
    step, tall = 10.2 / across, 1.8
    figure = Figure((10.2, tall * -(-len(table) // across)))
    by_pair, width = scores.groupby(PAIR), step - 0.35
    for place, row in enumerate(table.itertuples()):
        x, y = step * (place % across), tall * (place // across)
        pair = row.subtype_a, row.subtype_b
        write(figure, x, y + 0.1, f"{' and '.join(pair)}: {row.kind}", weight="bold", size=9)
        separation, low, needed = (
            number(v, 1) for v in (row.separation, row.separation_low, row.needed)
        )
        high = number(row.separation_high, 1)
        measures = f"{separation} SD ({low} to {high}); a gap needs {needed}"
        write(figure, x, y + 0.27, measures, size=7.5, c=MUTED)
        _histogram(
            figure,
            x,
            y + 1.33,
            width,
            by_pair.get_group(pair),
            {name: colours[name] for name in pair},
        )
        write(figure, x, y + 1.46, f"{row.subtype_a} ({row.n_a:,})")
        write(figure, x + width, y + 1.46, f"{row.subtype_b} ({row.n_b:,})", ha="right")
    return figure


def _histogram(
    figure: Figure, x: float, base: float, width: float, rows: pd.DataFrame, colours: dict[str, str]
) -> None:
    pair = list(colours)
    scores = rows["score"].to_numpy()
    bins = int(np.clip(3 * len(rows) ** 0.5, 20, 45))
    edges = np.histogram_bin_edges(scores, bins)
    counts = np.array([np.histogram(scores[rows["subtype"] == name], edges)[0] for name in pair])
    unit = min(HIGHEST_BLOCK, 0.9 / counts.sum(axis=0).max())
    side, column = np.nonzero(counts)
    top = base - unit * counts.cumsum(axis=0)[side, column]
    left = x + width * column / bins
    bars = rectangles(left, left + 0.88 * width / bins, top, top + unit * counts[side, column])
    fill_all(figure, bars, [colours[pair[at]] for at in side])
    stroke(figure, [x, x + width], [base, base])
