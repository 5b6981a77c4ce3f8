"""A few genes' expression in each subtype."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection

from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import (
    boxes,
    key_columns,
    panel,
    rectangles,
)
from subtyper.drawing.style import INK
from subtyper.drawing.wording import short

MOST_BOXES = 8


def marker_boxes(
    values: np.ndarray,
    genes: list[str],
    subtypes: pd.Categorical,
    colours: Mapping[str, str],
    marked: str = "",
) -> Figure:
    """For each row of a genes x samples matrix, a box per subtype; `marked` stands on a band.

    Of many subtypes, only those that come nearest to `marked` in these genes are drawn.
    """
    names = list(subtypes.remove_unused_categories().categories)
    if len(names) > MOST_BOXES and marked in names:
        means = np.array([values[:, subtypes == name].mean(axis=1) for name in names])
        distances = np.abs(means - means[names.index(marked)]).sum(axis=1)
        names = [names[at] for at in np.sort(np.argsort(distances, kind="stable")[:MOST_BOXES])]
    figure = Figure((10.2, 2.1))
    across_all = min(9.0, 2.2 * len(genes))
    axes = panel(figure, 0.55, 0.05, across_all, 1.7, ticks=0.42)
    width = min(0.2, 0.84 / len(names))
    offsets = (np.arange(len(names)) - (len(names) - 1) / 2) * width
    places = np.arange(len(genes))
    parts = [values[:, subtypes == name] for name in names]
    quartiles = [np.quantile(part, [0, 0.25, 0.5, 0.75, 1], axis=1).T for part in parts]
    faces = [colours[name] for name in names for _ in genes]
    boxes(axes, (offsets[:, None] + places).ravel(), np.vstack(quartiles), faces, 0.8 * width)
    if marked in names:
        middles = places + offsets[names.index(marked)]
        bands = rectangles(middles - width / 2, middles + width / 2, 0, 1)
        style: dict[str, Any] = {"fc": colours[marked], "alpha": 0.15, "lw": 0, "zorder": 0}
        bands_drawn = PolyCollection(list(bands), transform=axes.get_xaxis_transform(), **style)
        axes.add_collection(bands_drawn, autolim=False)
    if values.shape[1] <= 120 and len(names) <= 6:
        # The golden ratio spreads the points evenly, with no need for a seed.
        across = [
            places[:, None] + offset + (np.arange(part.shape[1]) * 0.618 % 1 - 0.5) * width * 0.55
            for offset, part in zip(offsets, parts, strict=True)
        ]
        x, y = np.hstack(across).ravel(), np.hstack(parts).ravel()
        axes.plot(x, y, ".", color=INK, markersize=3, markeredgewidth=0, alpha=0.6)
    axes.set_xticks(places, [short(gene, 22) for gene in genes], color=INK)
    axes.set(xlim=(-0.5, len(genes) - 0.5), ylabel="Log expression")
    axes.locator_params("y", nbins=4)
    axes.tick_params("x", length=0)
    key_columns(figure, 0.65 + across_all, 0.05, {name: colours[name] for name in names}, lines=11)
    return figure
