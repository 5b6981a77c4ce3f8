"""One gene's expression in each subtype."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subtyper.drawing.figure import figure_of, single_panel, smaller
from subtyper.drawing.style import INK
from subtyper.drawing.wording import labels, short
from subtyper.partition import Partition

MOST_POINTS = 1500


def gene_boxes(
    values: np.ndarray, name: str, partition: Partition, ax: Axes | None = None
) -> Figure:
    """A box for each subtype, with its samples as points. Long or many names lie on their side."""
    k, names = partition.k, labels(partition.names if partition.k > 1 else ["All"], 28)
    lying = k * (max(map(len, names)) + 1) > 24
    size = (2.6, 0.4 + 0.17 * k) if lying else (1.2 + 0.4 * k, 2.2)
    axes = single_panel(ax, size, around=(1.4 if lying else 0.7, 0.8))
    for code, group in enumerate(partition.groups):
        members = values[partition.labels == code]
        if not len(members):
            continue
        low, first, median, third, high = np.quantile(members, [0, 0.25, 0.5, 0.75, 1])
        strokes = [
            (code + 0.3 * np.array([-1, 1, 1, -1]), [first, first, third, third]),
            ([code, code, np.nan, code, code], [low, first, np.nan, third, high]),
            ([code - 0.3, code + 0.3], [median, median]),
            # The golden ratio spreads the points evenly, with no need for a seed.
            (code + 0.44 * (np.arange(len(members)) * 0.618 % 1 - 0.5), members),
        ]
        box, whiskers, middle, points = (xy[::-1] if lying else xy for xy in strokes)
        axes.fill(*box, fc=group.colour, ec=INK, lw=0.5, alpha=0.8)
        axes.plot(*whiskers, color=INK, lw=0.7)
        axes.plot(*middle, color=INK, lw=1.2, solid_capstyle="butt")
        if len(values) <= MOST_POINTS:
            axes.plot(*points, ".", color=INK, markersize=3, markeredgewidth=0, alpha=0.5)
    style: dict[str, Any] = {"size": smaller(0.72)} if k > 12 else {}
    groups, expression = (axes.yaxis, axes.xaxis) if lying else (axes.xaxis, axes.yaxis)
    groups.set_ticks(range(k), names, **style)
    expression.set_label_text("Log expression")
    axes.set(**({"ylim": (k - 0.4, -0.6)} if lying else {"xlim": (-0.6, k - 0.4)}))
    axes.set_title(short(name, 28))
    return figure_of(axes)
