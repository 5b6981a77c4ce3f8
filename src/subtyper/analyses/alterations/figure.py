"""The oncoprint: patients by subtype, under their mutation burden and altered genome."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from subtyper.analyses.alterations.frequencies import is_altered
from subtyper.analyses.alterations.leading import FDR, Event
from subtyper.drawing.figure import figure_of, single_panel, smaller
from subtyper.drawing.heatmaps import spans
from subtyper.drawing.layout import legend
from subtyper.drawing.style import MUTED, ink_on
from subtyper.drawing.wording import label, labels, number, p_value, percent
from subtyper.io.alterations import calls

WIDTH, ROW = 6.2, 0.17
BARS, BAND, GAP = 3.0, 1.2, 0.5
"""The heights of a row of bars, of the subtypes' band and of the gaps, in rows."""
MOST_SHARE_COLUMNS = 8
# Green, black, red and blue as in cBioPortal, whose readers expect them.
MUTATIONS = {
    calls.MISSENSE: ("Missense", "#1b8a3f"),
    calls.TRUNCATING: ("Truncating or splice", "#1c2430"),
    calls.IN_FRAME: ("In frame", "#b5651d"),
    calls.OTHER: ("Mutated", "#5e3c99"),
}
COPY_NUMBER = {
    2: ("Amplification", "#b2182b"),
    1: ("Gain", "#e9806e"),
    -1: ("Loss", "#5b9fd0"),
    -2: ("Deep deletion", "#16427c"),
}
UNALTERED = {0: ("Not altered", "#dfe3e8"), calls.NOT_PROFILED: ("Not profiled", "#ffffff")}


def oncoprint(
    events: Sequence[Event],
    burden: pd.DataFrame,
    share_of: str,
    colours: Mapping[str, str],
    most: int,
    ax: Axes | None = None,
) -> Figure:
    """`burden` is alteration_burden.tsv. Of more than `most` patients, an even subset is drawn.

    In a user's `ax`, the columns of percentages are left out.
    """
    rows = _patients(events, burden, most)
    burden = burden.iloc[rows]
    bars = {"mutations": "Mutations", "genome_altered": f"{share_of.capitalize()} altered"}
    bars = {column: title for column, title in bars.items() if burden[column].notna().any()}
    n_mutations = sum(event.block == "mutation" for event in events)
    tops = [row + GAP * (row >= n_mutations > 0) for row in range(len(events))]
    top, bottom = -BAND - GAP / 2 - (BARS + GAP) * len(bars), tops[-1] + 1 if events else 0
    axes = single_panel(ax, (WIDTH, ROW * (bottom - top)), (3.6, 0.6))

    used: set[str] = set()
    for block in (slice(n_mutations), slice(n_mutations, None)):
        if events[block]:
            strips = np.repeat([_cells(event, rows, used) for event in events[block]], 8, axis=0)
            strips[7::8] = 1
            extent = 0, 1, tops[block][-1] + 1, tops[block][0]
            axes.imshow(strips, aspect="auto", interpolation="none", origin="upper", extent=extent)
    bases = [top + (BARS + GAP) * place + BARS for place in range(len(bars))]
    for column, base in zip(bars, bases, strict=True):
        _bars(axes, base, burden[column])
    _subtypes(axes, spans(burden["subtype"].astype(object)), colours, top, bottom)
    if ax is None:
        _shares(axes, events, tops, colours)

    axes.set(xlim=(0, 1), ylim=(bottom, top), xticks=[], frame_on=False)
    axes.grid(False)
    places = [*(y + 0.45 for y in tops), *(base - BARS / 2 for base in bases)]
    axes.set_yticks(places, [*labels([event.label for event in events], 30), *bars.values()])
    axes.tick_params(axis="y", length=0, labelsize=smaller(), labelcolor="black")
    for event, text in zip(events, axes.get_yticklabels(), strict=False):
        text.set_fontweight("bold" if event.fdr <= FDR else "normal")
    kinds = [*MUTATIONS.values(), *COPY_NUMBER.values(), *UNALTERED.values()]
    if swatches := {name: Patch(fc=c, ec=MUTED, lw=0.3) for name, c in kinds if name in used}:
        legend(axes, swatches, below=True)
    return figure_of(axes)


def _states(event: Event, rows: np.ndarray) -> np.ndarray:
    """The samples' states, with 0 for what is no alteration of the event's kind."""
    source = event.source
    states = source.calls.states.to_numpy()[rows, source.columns[event.column]]
    shown = is_altered(states, source.kind, source.least) | (states == calls.NOT_PROFILED)
    return np.where(shown, states, 0)


def _patients(events: Sequence[Event], burden: pd.DataFrame, most: int) -> np.ndarray:
    """By subtype, and then by their alterations from the top row down."""
    rows = np.flatnonzero(burden["counted"])
    states = [_states(event, rows) for event in reversed(events)]
    keys = [np.select([each == calls.NOT_PROFILED, each == 0], [2, 1], 0) for each in states]
    ids = burden["sample"].to_numpy(str)[rows]
    rows = rows[np.lexsort((ids, *keys, burden["subtype"].cat.codes.to_numpy()[rows]))]
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def _cells(event: Event, rows: np.ndarray, used: set[str]) -> np.ndarray:
    """Samples x RGB. The names of the colours are added to `used`."""
    kinds = (MUTATIONS if event.source.kind == "mutation" else COPY_NUMBER) | UNALTERED
    states, cells = _states(event, rows), np.ones((len(rows), 3))
    for state in np.unique(states):
        used.add(kinds[state][0])
        cells[states == state] = to_rgb(kinds[state][1])
    return cells


def _beside(axes: Axes, text: str, y: float, letters: float, **style: Any) -> None:
    """Text to the right of the panel, so many font sizes from its edge."""
    size = smaller(0.8)
    style |= {
        "textcoords": "offset fontsize",
        "va": "center",
        "annotation_clip": False,
        "size": size,
    }
    axes.annotate(text, (1, y), (letters, 0), **style)


def _bars(axes: Axes, base: float, values: pd.Series) -> None:
    heights = values.to_numpy(float, na_value=0)
    if values.name == "mutations":  # one hypermutated sample would flatten all other bars
        heights, scale = np.log1p(heights), f"0 to {number(heights.max())} (log scale)"
    else:
        scale = f"0 to {percent(heights.max())}"
    ends = base - BARS * heights / (heights.max() or 1)
    edges = np.linspace(0, 1, len(ends) + 1)
    axes.stairs(ends, edges, baseline=base, fill=True, color=MUTED, lw=0)
    _beside(axes, scale, base - BARS / 2, 0.6, color=MUTED)


def _subtypes(
    axes: Axes,
    runs: list[tuple[str, float, float]],
    colours: Mapping[str, str],
    top: float,
    bottom: float,
) -> None:
    inches = axes.get_position().width * figure_of(axes).get_figwidth()
    for name, start, end in runs:
        axes.add_patch(Rectangle((start, -BAND - 0.15), end - start, BAND, fc=colours[name], lw=0))
        if (letters := int(inches * (end - start) * 90 / smaller())) >= min(len(name), 6):
            style: dict[str, Any] = {"ha": "center", "va": "center", "color": ink_on(colours[name])}
            middle = (start + end) / 2, -BAND / 2 - 0.1
            axes.text(*middle, label(name, letters), size=smaller(), weight="bold", **style)
    axes.vlines([start for _, start, _ in runs[1:]], top, bottom, "white", lw=1.5)


def _shares(
    axes: Axes, events: Sequence[Event], tops: Sequence[float], colours: Mapping[str, str]
) -> None:
    """Beside each row: the share of each subtype that is altered, and the lowest FDR."""
    shown = list(colours) if len(colours) <= MOST_SHARE_COLUMNS and events else []
    for place, (name, text) in enumerate(zip(shown, labels(shown, 5), strict=True)):
        edge, chip = 3.9 * (place + 1), {"fc": colours[name], "lw": 0, "pad": 1.5}
        _beside(axes, text, -0.7, edge, ha="right", color=ink_on(colours[name]), bbox=chip)
        for event, y in zip(events, tops, strict=True):
            row = event.rows.iloc[place]
            is_raised = row["fdr"] <= FDR and row["share"] > row["share_rest"]
            style = {"weight": "bold"} if is_raised else {"color": MUTED}
            share = percent(row["share"]) if row["n_profiled"] else number(None)
            _beside(axes, share, y + 0.45, edge, ha="right", **style)
    if len(colours) > 1 and events:
        _beside(axes, "FDR", -0.7, edge := 3.9 * len(shown) + 1.2, weight="bold")
        for event, y in zip(events, tops, strict=True):
            _beside(axes, p_value(event.fdr), y + 0.45, edge, color=MUTED)
