"""The clustergram."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from subtyper.analyses.clustergram.compute import Clustergram, leaves
from subtyper.drawing.figure import SMALLEST_FONT, Figure, Sheet
from subtyper.drawing.fonts import fitted, letters_wide
from subtyper.drawing.heatmaps import (
    LEAST_WIDTH,
    WIDTH,
    Area,
    Margins,
    draw_frame,
    draw_values,
    full_size,
    spans,
    write_rows,
)
from subtyper.drawing.layout import fill, image_panel, stroke, write
from subtyper.drawing.style import FAINT, INK, MUTED
from subtyper.drawing.tracks import Track
from subtyper.drawing.wording import labels, short
from subtyper.genes.names import display_names

MOST_NAMED = 60
"""Beyond this many rows, only the most typical genes of each module are named."""
MOST_TYPICAL = 4
SCALE = "Expression (z)"
_TREE, _MODULES, _LINE = 0.6, 0.3, 0.12
"""The depth of a tree, the width of the strip of modules, and the height of a name."""


def clustergram(gram: Clustergram, samples: Sequence[str], tracks: Sequence[Track]) -> Figure:
    """The genes by the samples, each in the order of its tree."""
    genes = gram.genes.iloc[leaves(gram.gene_tree)]
    genes = genes.assign(name=[short(name, 24) for name in display_names(genes)])
    named = genes if len(genes) <= MOST_NAMED else _typical(genes)
    names = labels(samples, 18) if _LINE * len(samples) <= WIDTH else []
    bottom = 0.06 + letters_wide(names, SMALLEST_FONT)
    margins = Margins(_TREE + _MODULES, _TREE + 0.02, list(named["name"]), bottom)
    paint = partial(_paint, gram, genes, names, tracks, margins)
    return Sheet(paint, full_size(margins, 4.6, tracks, SCALE), (LEAST_WIDTH, 5))


def _paint(
    gram: Clustergram,
    genes: pd.DataFrame,
    samples: list[str],
    tracks: Sequence[Track],
    margins: Margins,
    figure: Figure,
) -> None:
    width, height = figure.room
    depth = min(_TREE, 0.06 * width, 0.1 * height)
    margins = replace(margins, left=depth + _MODULES, top=depth + 0.02)
    if _LINE * len(samples) > 0.55 * width or margins.bottom > height / 4:
        margins, samples = replace(margins, bottom=0.04), []
    rows, columns = leaves(gram.gene_tree), leaves(gram.sample_tree)
    area = draw_frame(figure, margins, tracks, columns, SCALE)
    values = gram.values[np.ix_(rows, columns)]
    draw_values(image_panel(figure, area.left, area.top, area.width, area.height), values)
    along, up = _branches(gram.sample_tree)
    stroke(figure, area.left + area.width * along, depth * (1 - 0.97 * up), lw=0.5)
    along, up = _branches(gram.gene_tree)
    stroke(figure, depth * (1 - 0.97 * up), area.top + area.height * along, lw=0.5)
    _draw_modules(figure, genes["module"], area)
    if len(genes) <= MOST_NAMED:
        write_rows(figure, area, margins.names)
    else:
        _name_modules(figure, genes, area)
    if samples and _LINE * len(samples) <= area.width:
        for place, column in enumerate(columns):
            x, y = area.left + area.width * (place + 0.5) / len(columns), area.top + area.height
            write(figure, x, y + 0.04, samples[column], 7, rotation=90, ha="center", va="top")


def _branches(tree: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A dendrogram as one broken line: places along the leaves and heights, each from 0 to 1."""
    n = len(tree) + 1
    places = np.empty(2 * n - 1)
    places[leaves(tree)] = (np.arange(n) + 0.5) / n
    children = tree[:, :2].astype(int)
    for node, (first, second) in enumerate(children.tolist(), start=n):
        places[node] = (places[first] + places[second]) / 2
    heights = np.r_[np.zeros(n), tree[:, 2]]
    heights /= heights.max() or 1
    first, second, breaks = *children.T, np.full(n - 1, np.nan)
    along = np.c_[places[first], places[first], places[second], places[second], breaks]
    up = np.c_[heights[first], heights[n:], heights[n:], heights[second], breaks]
    return along.ravel(), up.ravel()


def _typical(genes: pd.DataFrame) -> pd.DataFrame:
    """The genes of each module that correlate best with its mean."""
    ranked = genes.sort_values("correlation", ascending=False, kind="stable")
    return ranked.drop_duplicates(["module", "name"]).groupby("module").head(MOST_TYPICAL)


def _draw_modules(figure: Figure, modules: pd.Series, area: Area) -> None:
    x, width = area.left - _MODULES + 0.02, _MODULES - 0.04
    for place, (module, start, end) in enumerate(spans(modules)):
        y, height = area.top + area.height * start, area.height * (end - start)
        face, ink = (MUTED, "white") if place % 2 else (FAINT, INK)
        fill(figure, x, y, width, height, face)
        if height >= _LINE:
            write(figure, x + width / 2, y + height / 2, module, 7, ha="center", c=ink)


def _name_modules(figure: Figure, genes: pd.DataFrame, area: Area) -> None:
    x, typical = area.left + area.width + 0.05, _typical(genes)
    for module, start, end in spans(genes["module"]):
        y, height = area.top + area.height * start, area.height * (end - start)
        names = list(typical["name"][typical["module"] == module])[: int(height / 0.13)]
        text = "\n".join(fitted(names, area.for_names - 0.2, SMALLEST_FONT))
        write(figure, x + 0.06, y + height / 2, text, SMALLEST_FONT)
        fill(figure, x, y + 0.01, 0.015, max(0, height - 0.02), MUTED)
