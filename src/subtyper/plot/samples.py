"""Samples as points: on the principal components, and by their expression of a marker."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection

from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import (
    LINE,
    boxes,
    key_step,
    mark,
    panel,
    rectangles,
    subtype_key,
    write,
)
from subtyper.drawing.style import INK, MUTED, subtype_colour
from subtyper.drawing.wording import short

MOST_VECTOR_POINTS = 1500
MOST_AXES = 6
MOST_BOXES = 8
_SHAPES = "os^Dv"


def axis_titles(variance_explained: np.ndarray) -> list[str]:
    return [f"PC{at + 1} ({share:.0%})" for at, share in enumerate(variance_explained)]


def telling_axes(components: np.ndarray, labels: np.ndarray) -> list[int]:
    """The first two components, unless two of the next show the subtypes twice as well."""
    centred = components - components.mean(axis=0)
    groups = (centred[labels == label] for label in np.unique(labels))
    between = np.sum([len(group) * group.mean(axis=0) ** 2 for group in groups], axis=0)
    first = list(range(min(2, len(between))))
    best = sorted(np.argsort(-between, kind="stable")[:2].tolist())
    return best if labels.any() and between[best].sum() > 2 * between[first].sum() else first


def pca(
    components: np.ndarray, titles: list[str], subtypes: pd.Categorical, doubtful: np.ndarray
) -> Figure:
    """Hollow points are doubtful. With one subtype, no point has a colour."""
    figure = Figure((4.5, 3.5))
    axes = panel(figure, 0.5, 0.05, 3.9, 3.0, ticks=0.42)
    n, k = len(subtypes), len(subtypes.categories)
    points = components[:, :2] if len(titles) > 1 else np.c_[components[:, 0], np.zeros(n)]
    size = float(np.clip(260 / np.sqrt(n), 1.5, 36))
    for code, name in enumerate(subtypes.categories):
        colour, own = subtype_colour(name) if k > 1 else MUTED, subtypes.codes == code
        shape = _SHAPES[code % len(_SHAPES) if k > 3 else 0]
        if k > 1:
            x, y = (
                4.52 + key_step(list(subtypes.categories)) * (code // 18),
                0.15 + LINE * (code % 18),
            )
            mark(figure, x, y, marker=shape, color=colour, ms=6, mew=0)
            write(figure, x + 0.1, y, name)
        for hollow, face, edge in ((False, colour, "white"), (True, "white", colour)):
            across, up = points[own & (doubtful == hollow)].T
            axes.scatter(
                across,
                up,
                s=size,
                marker=shape,
                facecolors=face,
                edgecolors=edge,
                linewidths=np.sqrt(size) / (6 if hollow else 16),
                rasterized=n > MOST_VECTOR_POINTS,
            )
    axes.set(xlabel=titles[0], ylabel=titles[1] if len(titles) > 1 else "")
    axes.locator_params(nbins=5)
    return figure


def marker_boxes(
    values: np.ndarray, genes: list[str], subtypes: pd.Categorical, marked: str = ""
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
    colours = [subtype_colour(name) for name in names for _ in genes]
    boxes(axes, (offsets[:, None] + places).ravel(), np.vstack(quartiles), colours, 0.8 * width)
    if marked in names:
        middles = places + offsets[names.index(marked)]
        bands = rectangles(middles - width / 2, middles + width / 2, 0, 1)
        style: dict[str, Any] = {"fc": subtype_colour(marked), "alpha": 0.15, "lw": 0, "zorder": 0}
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
    subtype_key(figure, 0.65 + across_all, 0.05, names, lines=11)
    return figure
