"""The scores behind the choice of K, and how the chosen fit converged."""

from collections.abc import Mapping
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from subtyper.drawing.figure import Figure, figure_of, single_panel
from subtyper.drawing.layout import legend, panel, stroke, write
from subtyper.drawing.style import ACCENT, FAINT, INK, MUTED, OTHER, level_colours
from subtyper.drawing.wording import label, number, p_is, spaced


def _k_axis(axes: Axes, ks: pd.Series, chosen: int) -> None:
    values = sorted(set(ks))
    axes.set_xticks(values[:: -(-len(values) // 6)])
    axes.set_xlim(min(values) - 0.5, max(values) + 0.5)
    axes.axvline(chosen, color=FAINT, lw=5, zorder=0)


def bic(table: pd.DataFrame, ax: Axes | None = None) -> matplotlib.figure.Figure:
    """Each model's lowest BIC at each K, and a dot for each fit that the rules let compete.

    The diamond, plain BIC's choice, is thus on the lowest line, and the ring on the lowest dot.
    """
    axes = single_panel(ax, (3.9, 2.65), around=(2.2, 0.6))
    chosen, plain = (table[table[flag]].iloc[0] for flag in ("selected", "plain_bic_choice"))
    scored = table[np.isfinite(table["bic"].astype(float)) & (table["status"] != "failed")]
    if plain["bic"] > scored["bic"].min() + 1e-6:  # the settings allow only its model
        scored = scored[scored["model"] == plain["model"]]
    best = scored.groupby(["model", "k"], sort=False)["bic"].min().reset_index().sort_values("k")
    models = [model for model in table["model"].unique() if model in set(best["model"])]
    colours = {chosen["model"]: INK} | level_colours(m for m in models if m != chosen["model"])
    drawn = list(colours)[::-1]
    lines = [best.loc[best["model"] == model, ["k", "bic"]].to_numpy(float) for model in drawn]
    widths = [1.6 if model == chosen["model"] else 0.8 for model in drawn]
    axes.add_collection(LineCollection(lines, colors=[colours[m] for m in drawn], lw=widths))
    competing = scored[scored["status"] == "ok"]
    dots: dict[str, Any] = {"ms": 3.5, "mew": 0, "color": ACCENT}
    [competed] = axes.plot(competing["k"], competing["bic"], "o", **dots)
    marks = {
        f"Chosen: K = {chosen['k']}": (chosen, {"marker": "o", "ms": 10, "mec": ACCENT}),
        f"Plain BIC: K = {plain['k']}": (plain, {"marker": "D", "ms": 6, "mec": INK}),
    }
    entries: dict[str, Any] = {}
    for name, (fit, style) in marks.items():
        hollow: dict[str, Any] = {"mfc": "none", "mew": 1.3, "ls": ""} | style
        [entries[name]] = axes.plot(fit["k"], fit["bic"], **hollow)
    entries["A fit that competed"] = competed
    # A few hopeless fits would flatten the part of the plot that matters.
    low = best["bic"].min()
    high = max(best["bic"].quantile(0.8), best.groupby("k")["bic"].min().max(), chosen["bic"])
    if high > low:
        axes.set_ylim(low - 0.07 * (high - low), high + 0.07 * (high - low))
    _k_axis(axes, table["k"], chosen["k"])
    axes.set(xlabel="Subtypes (K)", ylabel="BIC (lower is better)")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    legend(axes, entries | {spaced(model): colour for model, colour in colours.items()})
    return figure_of(axes)


def null_test(observed: float, simulated: np.ndarray, p: float) -> Figure:
    figure = Figure((3.6, 3.2))
    axes = panel(figure, 0.5, 0.3, 3.0, 2.45)
    counts, edges = np.histogram(simulated[np.isfinite(simulated)], 12)
    axes.stairs(counts, edges, fill=True, color=OTHER)
    if np.isfinite(observed):
        axes.axvline(observed, color=ACCENT, lw=2)
    axes.set(xlabel="Strength of clustering", ylabel="Simulated cohorts")
    axes.set_title(f"This cohort: {p_is(p)}", color=ACCENT)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.locator_params("x", nbins=5)
    return figure


def by_k(
    table: pd.DataFrame, titles: Mapping[str, str], preferred_ks: Mapping[str, int], chosen: int
) -> Figure:
    """A small plot for each column in `titles`, with a dot at the K that it prefers."""
    step, width, height, ks = 2.55, 1.75, 1.0, table["k"].to_numpy()
    figure = Figure((10.2, 1.65 * -(-len(titles) // 4)))
    for place, (column, title) in enumerate(titles.items()):
        # Each Axes would take longer than this whole figure.
        x, base = 0.65 + step * (place % 4), 1.3 + 1.65 * (place // 4)
        values, best = table[column].to_numpy(float), ks == preferred_ks.get(column)
        low, high = np.nanmin(values), np.nanmax(values)
        across = x + width * np.interp(ks, [ks[0] - 0.5, ks[-1] + 0.5], [0, 1])
        down = base - height * (0.08 + 0.84 * (values - low) / (high - low or 1))
        for band in across[ks == chosen]:
            stroke(
                figure,
                [band, band],
                [base, base - height],
                color=FAINT,
                lw=5,
                solid_capstyle="butt",
            )
        stroke(figure, [x, x, x + width], [base - height, base, base])
        stroke(figure, across, down, marker=".", lw=1)
        stroke(figure, across[best], down[best], marker="o", color=ACCENT, ms=5.5)
        write(figure, x, base - height - 0.12, label(title, 30), weight="bold")
        for at in {int(np.nanargmin(values)), int(np.nanargmax(values))}:
            write(figure, x - 0.05, down[at], number(round(values[at], 3) + 0), ha="right", c=MUTED)
        for at in range(0, len(ks), -(-len(ks) // 5)):
            write(figure, across[at], base + 0.12, str(ks[at]), ha="center", c=MUTED)
    return figure


def convergence(trace: np.ndarray, restarts: np.ndarray) -> Figure:
    figure = Figure((4.6, 3.9))
    panels = [
        (trace, "Iteration of the chosen fit", ".-"),
        (np.sort(restarts[np.isfinite(restarts)])[::-1], "Restarts, best first", "o"),
    ]
    for row, (values, title, style) in enumerate(each for each in panels if len(each[0])):
        axes = panel(figure, 0.8, 0.1 + 1.95 * row, 3.7, 1.4, ticks=0.72)
        axes.plot(np.arange(1, len(values) + 1), values, style, color=MUTED)
        axes.set(xlabel=title, ylabel="Objective", xlim=(0.5, len(values) + 0.5))
        if np.ptp(values) < 0.5:  # rounding would pass for a difference
            axes.set_ylim(values.mean() - 0.5, values.mean() + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(3))
    return figure
