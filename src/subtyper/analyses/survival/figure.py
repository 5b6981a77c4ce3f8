"""Kaplan-Meier curves, and the forest plot of hazard ratios."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from subtyper.drawing.figure import figure_of, single_panel, smaller
from subtyper.drawing.style import INK, MUTED
from subtyper.drawing.wording import label, labels, p_is, ratio

MOST_BANDS = 3
"""The confidence bands of more curves would hide each other."""


def kaplan_meier(
    groups: pd.DataFrame,
    curves: pd.DataFrame,
    colours: Mapping[str, str],
    until: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """One endpoint's curves, with a tick for each censored sample and the numbers at risk."""
    axes = single_panel(ax, (3.9, 2.4), around=(1.1, 1.0 + 0.14 * len(groups)))
    first = groups.iloc[0]
    end = min(float(curves["time"].max()) * 1.03 or 1.0, until or np.inf)
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(0, end))
    ticks = ticks[(ticks >= 0) & (ticks <= end)]
    at_risk = {}
    for subtype, curve in curves.groupby("subtype", sort=False):
        colour, large = colours[subtype], len(curves) > 2000
        time, survival = curve["time"].to_numpy(), curve["survival"].to_numpy()
        axes.step([0, *time], [1, *survival], where="post", color=colour, rasterized=large)
        if len(groups) <= MOST_BANDS:
            low, high = curve["survival_low"], curve["survival_high"]
            band: dict[str, Any] = {"fc": colour, "alpha": 0.13, "lw": 0, "rasterized": large}
            axes.fill_between(time, low, high, step="post", **band)
        censored = curve["censored"].to_numpy() > 0
        if len(time) <= 500:
            axes.plot(time[censored], survival[censored], "|", color=colour, markeredgewidth=0.7)
        at_risk[subtype] = np.append(curve["at_risk"], 0)[np.searchsorted(time, ticks)]
    unit = first["unit"].capitalize() or f"Time ({label(first['time_column'], 24)})"
    axes.set(xlim=(0, end), ylim=(0, 1.03), xticks=ticks, yticks=[0, 0.5, 1], xlabel=unit)
    axes.set_ylabel(label(first["endpoint"], 28))
    if np.isfinite(first["logrank_p"]):
        axes.set_title(f"Log-rank {p_is(first['logrank_p'])}", loc="right", weight="normal")
    _write_at_risk(axes, ticks, at_risk, colours)
    return figure_of(axes)


def _write_at_risk(
    axes: Axes, ticks: np.ndarray, at_risk: Mapping[str, np.ndarray], colours: Mapping[str, str]
) -> None:
    """A table under the axis, which is the legend too. Its rows move with the size of the text."""
    size = smaller(0.85 if len(at_risk) <= 8 else 0.72)
    under_label = (axes.get_xaxis_transform(), axes.xaxis.label)
    style: dict[str, Any] = {"xycoords": under_label, "textcoords": "offset fontsize", "size": size}

    def write(text: str, time: float, row: int, letters: float = 0, **more: Any) -> None:
        offset = (letters, -1.3 * row - 0.9)
        axes.annotate(text, (time, 0), offset, va="center", annotation_clip=False, **style, **more)

    beside = -0.5 - 0.33 * len(f"{max(counts[0] for counts in at_risk.values()):,}")
    write("Number at risk", 0, 0, beside - 1, weight="bold")
    for row, (name, subtype) in enumerate(zip(labels(at_risk, 28), at_risk, strict=True), 1):
        write("\N{BLACK SQUARE}", 0, row, beside, c=colours[subtype], ha="right")
        write(name, 0, row, beside - 1.4, ha="right")
        for tick, count in zip(ticks, at_risk[subtype], strict=True):
            write(f"{count:,}", tick, row, ha="center")


def forest(
    groups: pd.DataFrame, adjusted: pd.DataFrame, colours: Mapping[str, str], ax: Axes | None = None
) -> Figure:
    """One endpoint's hazard ratios with their 95% intervals: the plain, then the adjusted model."""
    models = {"Unadjusted": groups.assign(term="subtype", level=groups["subtype"])}
    models |= {"Adjusted": adjusted} if len(adjusted) else {}
    rows: list[Any] = []
    for heading, terms in models.items():
        rows += [heading] * (len(models) > 1) + list(terms.itertuples())
    axes = single_panel(ax, (1.9, max(0.9, 0.19 * len(rows))), around=(2.7, 0.8))
    limits = np.concatenate(
        [m[["hazard_low", "hazard_high"]].to_numpy(float).ravel() for m in models.values()]
    )
    limits = np.append(limits[np.isfinite(limits)], [0.5, 2]).clip(0.01, 100)
    names, numbers = list[str](), list[str]()
    subtypes = dict(zip(colours, labels(colours, 28), strict=True))
    for place, row in enumerate(rows):
        if isinstance(row, str):
            names, numbers = [*names, row], [*numbers, ""]
            continue
        is_subtype = row.term == "subtype"
        says_term = is_subtype or row.level.lower().startswith(row.term.lower())
        term = "" if says_term else f"{label(row.term, 12)} "
        names.append(
            subtypes[row.level]
            if is_subtype
            else term + label(row.level or "per unit", 26 - len(term))
        )
        colour = colours[row.level] if is_subtype else INK
        axes.plot([row.hazard_low, row.hazard_high], [place, place], color=colour, lw=1.3)
        axes.plot(
            row.hazard_ratio,
            place,
            "s",
            color=colour,
            mfc="white" if row.reference else colour,
            ms=5,
        )
        numbers.append("reference" if row.reference else "not estimable")
        if np.isfinite(row.hazard_low):
            numbers[-1] = (
                f"{ratio(row.hazard_ratio)} ({ratio(row.hazard_low)} to {ratio(row.hazard_high)})"
            )
    axes.axvline(1, color=MUTED, lw=0.7, ls=":", zorder=0)
    axes.set(
        xscale="log", xlim=(limits.min() / 1.2, limits.max() * 1.2), ylim=(len(rows) - 0.4, -0.6)
    )
    is_wide = limits.max() / limits.min() > 60
    axes.xaxis.set_major_locator(
        LogLocator(
            subs=(1,) if is_wide else (1, 2, 5) if limits.max() / limits.min() < 15 else (1, 3)
        )
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Hazard ratio (95% CI)")
    axes.set_title(label(groups["endpoint"].iloc[0], 28))
    axes.set_yticks(range(len(rows)), names)
    axes.tick_params("y", length=0)
    axes.spines["left"].set_visible(False)
    for place, (row, tick) in enumerate(zip(rows, axes.get_yticklabels(), strict=True)):
        tick.set_fontweight("bold" if isinstance(row, str) else "normal")
        beside: dict[str, Any] = {
            "xycoords": axes.get_yaxis_transform(),
            "textcoords": "offset points",
        }
        axes.annotate(numbers[place], (1, place), (4, 0), va="center", size=smaller(), **beside)
    return figure_of(axes)
