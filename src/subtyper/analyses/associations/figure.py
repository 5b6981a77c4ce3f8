"""The subtypes against the sample sheet."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import PercentFormatter

from subtyper.clinical.associations import Associations
from subtyper.drawing.figure import Figure
from subtyper.drawing.fonts import letters_wide
from subtyper.drawing.layout import boxes, key_columns, panel, rectangles
from subtyper.drawing.style import LEVELS, MORE_LEVELS, OTHER, column_colours
from subtyper.drawing.wording import compact, label, labels

LEGEND_LINES, LEGEND_WIDTH = 13, 1.5


def associations(
    tested: Associations, columns: Sequence[str], colours: Mapping[str, str]
) -> Figure:
    """A panel per column: stacked bars for categories, boxes for numbers."""
    k = max(tested.counts["subtype"].nunique(), tested.quartiles["subtype"].nunique())
    tests = tested.tests.set_index("column")
    categorical = [column for column in columns if tests.loc[column, "kind"] == "categorical"]
    levels = max((len(tested.crosstab(column)) for column in categorical), default=1)
    legends = -(-min(levels, len(LEVELS) + len(MORE_LEVELS)) // LEGEND_LINES)
    across = 1 if k > 16 or legends > 1 else 3 if k <= 6 and len(columns) not in (1, 2, 4) else 2
    width = min(10.5 / across - 0.45 - LEGEND_WIDTH * legends, 0.8 + 0.5 * k)
    short_names = dict(zip(colours, labels(colours, 18), strict=True))
    longest = letters_wide(short_names.values())
    crowded = k * (longest + 0.03) > width
    tall = 2.5 + (longest if crowded else 0)
    figure = Figure((10.4, tall * -(-len(columns) // across)))
    for place, column in enumerate(columns):
        x, y = 0.5 + 10.5 / across * (place % across), 0.25 + tall * (place // across)
        axes = panel(figure, x, y, width, 1.85)
        axes.set_title(label(column, max(20, int(11 * width))))
        if column in categorical:
            table = tested.crosstab(column)
            names = list(table.columns)
            key_columns(figure, x + width + 0.08, y, _stack(axes, column, table), LEGEND_LINES, 18)
        else:
            rows = tested.quartiles[tested.quartiles["column"] == column]
            names = list(rows["subtype"])
            quartiles = rows.loc[:, "minimum":"maximum"].to_numpy(float)
            boxes(axes, np.arange(len(names)), quartiles, [colours[name] for name in names], 0.6)
            axes.locator_params("y", nbins=5)
            if abs(quartiles).max() >= 1e6:  # matplotlib would write its factor over the title
                axes.yaxis.set_major_formatter(lambda value, _: compact(value))
        axes.set_xticks(
            range(len(names)), [short_names[name] for name in names], rotation=90 if crowded else 0
        )
        axes.set_xlim(-0.6, len(names) - 0.4)
    return figure


def _stack(axes: Axes, column: str, table: pd.DataFrame) -> dict[str, str]:
    """Draws the share of each level, from the top, and returns the legend."""
    colours = column_colours(column, table.sum(axis=1).to_dict())
    counts = table.loc[list(colours)].to_numpy()
    if others := len(table) - len(colours):
        counts = np.vstack([counts, table.sum().to_numpy() - counts.sum(axis=0)])
        colours[f"({others:,} others)"] = OTHER
    shares = counts / np.maximum(1, counts.sum(axis=0))
    low = (shares.sum(axis=0) - shares.cumsum(axis=0)).ravel()
    places = np.tile(np.arange(table.shape[1]), len(shares))
    cells = rectangles(places - 0.38, places + 0.38, low, low + shares.ravel())
    faces = np.repeat(list(colours.values()), table.shape[1])
    axes.add_collection(PolyCollection(list(cells), fc=faces, lw=0))
    axes.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return colours
