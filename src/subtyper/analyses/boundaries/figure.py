"""The samples along each boundary."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from subtyper.analyses.boundaries.compute import PAIR
from subtyper.drawing.figure import Figure, Sheet, Size
from subtyper.drawing.fonts import BOLD, fitted, letters_wide
from subtyper.drawing.layout import fill_all, grid, rectangles, stroke, write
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
    across = min(len(table), 3 if len(table) in (5, 6, 9) else 4)
    size = (min(10.2, 3.4 * across), 1.6 * -(-len(table) // across))
    return Sheet(partial(_paint, table, scores, colours), size, (2.3 * across, 0.6 * size[1]))


def _paint(
    table: pd.DataFrame, scores: pd.DataFrame, colours: Mapping[str, str], figure: Figure
) -> None:
    by_pair = scores.groupby(PAIR)
    corners, step, tall = grid(figure, figure.room[0], len(table), (2.25, 0.75))
    width = step - 0.2
    for (x, y), row in zip(corners, table.itertuples(), strict=False):
        pair = [row.subtype_a, row.subtype_b]
        title = f"{' and '.join(pair)}: {row.kind}"
        if BOLD * letters_wide([title], 9) > width or not title.isprintable():
            title = row.kind.capitalize()
        write(figure, x, y + 0.1, title, weight="bold", size=9)
        measured = (row.separation, row.separation_low, row.separation_high, row.needed)
        measures = "{} SD ({} to {}); a gap needs {}".format(*(number(v, 1) for v in measured))
        write(figure, x, y + 0.27, measures, size=7, c=MUTED)
        base = y + tall - min(0.35, 0.25 * tall)
        rows, shades = by_pair.get_group(tuple(pair)), {name: colours[name] for name in pair}
        _histogram(figure, x, base, (width, base - y - 0.38), rows, shades)
        first, second = fitted(pair, width / 2 - letters_wide([f"  ({row.n_a + row.n_b:,})"]))
        write(figure, x, base + 0.11, f"{first} ({row.n_a:,})")
        write(figure, x + width, base + 0.11, f"{second} ({row.n_b:,})", ha="right")


def _histogram(
    figure: Figure, x: float, base: float, size: Size, rows: pd.DataFrame, colours: dict[str, str]
) -> None:
    pair, (width, height) = list(colours), size
    scores = rows["score"].to_numpy()
    bins = int(np.clip(3 * len(rows) ** 0.5, 20, 45))
    edges = np.histogram_bin_edges(scores, bins)
    counts = np.array([np.histogram(scores[rows["subtype"] == name], edges)[0] for name in pair])
    unit = min(HIGHEST_BLOCK, height / counts.sum(axis=0).max())
    side, column = np.nonzero(counts)
    top = base - unit * counts.cumsum(axis=0)[side, column]
    left = x + width * column / bins
    bars = rectangles(left, left + 0.88 * width / bins, top, top + unit * counts[side, column])
    fill_all(figure, bars, [colours[pair[at]] for at in side])
    stroke(figure, [x, x + width], [base, base])
