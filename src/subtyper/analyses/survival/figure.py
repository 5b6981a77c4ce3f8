"""Kaplan-Meier curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import LINE, fill, panel, write
from subtyper.drawing.wording import label, p_is

MOST_BANDS = 3
"""The confidence bands of more curves would hide each other."""


def kaplan_meier(groups: pd.DataFrame, curves: pd.DataFrame, colours: Mapping[str, str]) -> Figure:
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
        colour, y = colours[subtype], table_top + LINE * row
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
