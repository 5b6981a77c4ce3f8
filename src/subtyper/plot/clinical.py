"""The subtypes against the sample sheet, and their survival."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator, PercentFormatter

from subtyper.clinical.associations import Associations
from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import LINE, boxes, fill, key, letters_wide, panel, rectangles, write
from subtyper.drawing.style import OTHER, column_colours, subtype_colour
from subtyper.drawing.wording import compact, label, p_is

MOST_BANDS = 3
"""The confidence bands of more curves would hide each other."""


def associations(found: Associations, columns: Sequence[str]) -> Figure:
    """A panel per column: stacked bars for categories, boxes for numbers."""
    k = max(found.counts["subtype"].nunique(), found.quartiles["subtype"].nunique())
    across = 3 if k <= 6 and len(columns) not in (1, 2, 4) else 2
    width = min(10.5 / across - 1.95, 0.8 + 0.5 * k)
    figure = Figure((10.4, 2.7 * -(-len(columns) // across)))
    tests = found.tests.set_index("column")
    for place, column in enumerate(columns):
        x, y = 0.5 + 10.5 / across * (place % across), 0.25 + 2.7 * (place // across)
        axes = panel(figure, x, y, width, 1.95)
        axes.set_title(label(column, 80 // across))
        if tests.loc[column, "kind"] == "categorical":
            table = found.crosstab(column)
            names = list(table.columns)
            key(figure, x + width + 0.08, y - 0.15, "", _stack(axes, column, table), 18)
        else:
            rows = found.quartiles[found.quartiles["column"] == column]
            names = list(rows["subtype"])
            quartiles = rows.loc[:, "minimum":"maximum"].to_numpy(float)
            boxes(axes, np.arange(len(names)), quartiles, [*map(subtype_colour, names)], 0.6)
            axes.locator_params("y", nbins=5)
            if abs(quartiles).max() >= 1e6:  # matplotlib would write its factor over the title
                axes.yaxis.set_major_formatter(lambda value, _: compact(value))
        crowded = len(names) * (letters_wide(names) + 0.03) > width
        axes.set_xticks(range(len(names)), names, rotation=90 if crowded else 0)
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


def kaplan_meier(groups: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    """One endpoint's curves, with a tick for each censored sample and the numbers at risk."""
    left, width, table_top = 0.7, 4.1, 3.45
    figure = Figure((5, table_top + LINE * (len(groups) + 1)))
    axes = panel(figure, left, 0.25, width, 2.6)
    first = groups.iloc[0]
    end = float(curves["time"].max()) * 1.03 or 1.0
    ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(0, end))
    ticks = ticks[(ticks >= 0) & (ticks <= end)]
    write(figure, 0.05, table_top, "Number at risk", weight="bold")
    for row, (subtype, curve) in enumerate(curves.groupby("subtype", sort=False), start=1):
        colour, y = subtype_colour(subtype), table_top + LINE * row
        time, survival = curve["time"].to_numpy(), curve["survival"].to_numpy()
        large = len(curves) > 2000
        axes.step([0, *time], [1, *survival], where="post", color=colour, rasterized=large)
        if len(groups) <= MOST_BANDS:
            low, high = curve["survival_low"], curve["survival_high"]
            band: dict[str, Any] = {"fc": colour, "alpha": 0.13, "lw": 0, "rasterized": large}
            axes.fill_between(time, low, high, step="post", **band)
        censored = curve["censored"].to_numpy() > 0
        if len(time) <= 500:
            axes.plot(time[censored], survival[censored], "|", color=colour, markeredgewidth=0.7)
        fill(figure, 0.05, y - 0.055, 0.11, 0.11, colour)
        write(figure, 0.2, y, subtype)
        at_risk = np.append(curve["at_risk"], 0)[np.searchsorted(time, ticks)]
        for tick, count in zip(ticks, at_risk, strict=True):
            write(figure, left + width * tick / end, y, f"{count:,}", ha="center")
    unit = first["unit"].capitalize() or f"Time ({label(first['time_column'], 36)})"
    axes.set(xlim=(0, end), ylim=(0, 1.03), xticks=ticks, xlabel=unit)
    axes.set(ylabel="Event-free probability", title=label(first["endpoint"], 30))
    if np.isfinite(first["logrank_p"]):
        write(figure, left + width, 0.13, f"log-rank {p_is(first['logrank_p'])}", ha="right")
    return figure
