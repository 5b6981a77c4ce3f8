"""Heatmaps of rows by samples, with their tracks, names and legends, at any size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from subtyper.drawing.figure import SMALLEST_FONT, Figure, Sheet
from subtyper.drawing.fitting import LEGIBLE
from subtyper.drawing.fonts import BOLD, fitted, letters_wide
from subtyper.drawing.layout import LINE, fill, image_panel, key, picture, ramp, stroke, write
from subtyper.drawing.style import MUTED, OTHER
from subtyper.drawing.tracks import Track
from subtyper.drawing.wording import label, labels, short

WIDTH = 6.2
"""Of the values, where there is room."""
HEIGHT = 0.17
"""Of a track."""
EXPRESSION = colormaps["RdBu_r"].resampled(33).with_extremes(bad=OTHER)
LIMIT = 2.5
"""Standard deviations at which the heatmaps' colours saturate."""
LEAST_WIDTH = 7.5
"""In a narrower figure the text shrinks."""
_LEGEND_LETTERS, _LEGEND_GAP = 32, 0.15


@dataclass(frozen=True)
class Margins:
    """What a heatmap needs around its values, apart from tracks and legends."""

    left: float
    top: float
    names: Sequence[str]
    """The texts to the right of the values."""
    bottom: float = 0.04


@dataclass(frozen=True)
class Area:
    """Where the values go."""

    left: float
    top: float
    width: float
    height: float
    for_names: float
    """The width to their right."""


def grouped_heatmap(
    values: np.ndarray,
    names: Sequence[str],
    subtypes: pd.Categorical,
    tracks: Sequence[Track],
    row_groups: Sequence[str] | None = None,
    colours: Mapping[str, str] | None = None,
    scale: str = "Expression (z)",
) -> Figure:
    """A heatmap whose samples are grouped by subtype.

    Args:
        values: Rows x samples, in standard deviations. A missing value is grey.
        names: Of the rows. Where they do not all fit, every second or third is written.
        subtypes: Of the samples, which must be in their order.
        tracks: To draw above the values.
        row_groups: A name for each row, such as the subtype that it marks.
        colours: Of the row groups, by name.
        scale: The title of the colour scale.
    """
    rows = [short(name, 34) for name in names]
    groups = list(row_groups) if row_groups is not None else []
    left = 0.22 + BOLD * letters_wide(labels(set(groups), 18)) if groups else 0.04
    margins = Margins(left, 0.22, rows)
    height = len(rows) * (0.125 if len(rows) > 24 else 0.17)
    paint = partial(_paint, values, list(subtypes), tracks, groups, colours or {}, scale, margins)
    size = full_size(margins, height, tracks, scale)
    return Sheet(paint, size, (LEAST_WIDTH, 0.7 * size[1]))


def _paint(
    values: np.ndarray,
    subtypes: list[str],
    tracks: Sequence[Track],
    groups: list[str],
    colours: Mapping[str, str],
    scale: str,
    margins: Margins,
    figure: Figure,
) -> None:
    margins = replace(margins, left=min(margins.left, 0.16 * figure.room[0]))
    area = draw_frame(figure, margins, tracks, np.arange(len(subtypes)), scale)
    area = replace(area, height=min(area.height, 0.25 * len(values)))
    left, top, width, height = area.left, area.top, area.width, area.height
    draw_values(image_panel(figure, left, top, width, height), values)
    write_rows(figure, area, margins.names)
    if len(columns := spans(subtypes)) > 1:
        _name_columns(figure, area, columns)
    blocks = spans(groups)
    texts = fitted([name for name, _, _ in blocks], (left - 0.21) / BOLD, most=18)
    for text, (name, start, end) in zip(texts, blocks, strict=True):
        y, down = top + height * start, height * (end - start)
        if start:
            stroke(figure, [left, left + width], [y, y], color="white", lw=1)
        fill(figure, left - 0.13, y, 0.1, 0.98 * down - 0.01, colours.get(name, MUTED))
        if text != name and BOLD * letters_wide([whole := label(name, 40)]) < down - 0.1:
            write(figure, left - 0.18, y + down / 2, whole, ha="right", weight="bold", rotation=90)
        elif down >= 0.125:
            write(figure, left - 0.18, y + down / 2, text, ha="right", weight="bold")


def _name_columns(figure: Figure, area: Area, columns: list[tuple[str, float, float]]) -> None:
    """Part the subtypes by white lines, and name those that have room above them."""
    names, starts, ends = zip(*columns, strict=True)
    edges, rooms = area.left + area.width * np.array(starts), area.width * np.subtract(ends, starts)
    longest = letters_wide(labels(names), SMALLEST_FONT)
    upright = longest < 0.22 and rooms.min() < 1.6 * longest
    for place, (name, x, room) in enumerate(zip(names, edges, rooms, strict=True)):
        if place:
            stroke(figure, [x, x], [area.top, area.top + area.height], color="white", lw=1)
        [text] = fitted([name], (room - 0.03) / BOLD)
        if sum(each.startswith(text[:-1]) for each in names) > 1:  # what is left fits others too
            text = name
        if upright and room > 0.12:
            write(figure, x + room / 2, 0.11, label(name), SMALLEST_FONT, ha="center", rotation=90)
        elif BOLD * letters_wide([text]) < room - 0.03 and (text == name or len(text) > 7):
            write(figure, x + room / 2, 0.11, label(text, 99), ha="center", weight="bold")


def full_size(
    margins: Margins, height: float, tracks: Sequence[Track], scale: str
) -> tuple[float, float]:
    """The size of a figure that has room for values of this height, and for every legend."""
    legends = [_scale_legend(scale), *tracks]
    tall = margins.top + HEIGHT * len(tracks) + height + margins.bottom + 0.03
    tall = max(tall, min(4.5, sum(map(_legend_height, legends)) + LINE))
    wide = sum(map(_column_width, _legend_columns(legends, tall)))
    return margins.left + WIDTH + _names_width(margins, tracks) + wide, tall


def draw_frame(
    figure: Figure, margins: Margins, tracks: Sequence[Track], order: np.ndarray, scale: str
) -> Area:
    """Draw the tracks and the legends, and return the place that is left for the values.

    In a small figure, the last tracks are left out until the others and their legends fit.
    """
    width, height = figure.room
    for_names = min(_names_width(margins, tracks), 0.24 * width)
    for_legends = max(0.3 * width, width - margins.left - WIDTH - for_names + 1e-6)
    shown = list(tracks)
    while True:
        columns = _legend_columns([_scale_legend(scale), *shown], height)
        widths = np.array([_column_width(column) for column in columns])
        fits = len(columns) == 1 or widths.sum() <= for_legends
        if len(shown) < 2 or (fits and HEIGHT * len(shown) <= max(height / 3, height - 2)):
            break
        shown.pop()
    widths *= min(1, 1.25 * for_legends / widths.sum())
    x = width - widths.sum()
    across = x - for_names - margins.left
    for column, room in zip(columns, widths, strict=True):
        _draw_legends(figure, x, room, column)
        x += room
    if shown:
        strips = np.repeat([track.colours[order] for track in shown], 8, axis=0)
        strips[7::8] = 1
        picture(figure, margins.left, margins.top, across, HEIGHT * len(shown), strips)
    names = fitted([track.name for track in shown], for_names - 0.15, 7.5, 18)
    for row, name in enumerate(names):
        write(figure, margins.left + across + 0.05, margins.top + HEIGHT * (row + 0.45), name, 7.5)
    top = margins.top + HEIGHT * len(shown) + 0.03
    return Area(margins.left, top, across, height - top - margins.bottom, for_names)


def write_rows(figure: Figure, area: Area, names: Sequence[str]) -> None:
    """Name the rows. The text shrinks as far as is legible, and then rows are skipped."""
    step = area.height / len(names)
    size = float(np.clip(step * 72 / 1.22, LEGIBLE / figure.unit, SMALLEST_FONT))
    every = int(np.ceil(1.2 * size / 72 / step))
    texts = fitted(names, area.for_names - 0.15, size, 34)
    x = area.left + area.width
    for row in range(every // 2, len(names) - (every - 1) // 2, every):
        y = area.top + step * (row + 0.5)
        write(figure, x + 0.06, y, texts[row], size)
        if every > 1:
            stroke(figure, [x, x + 0.04], [y, y], lw=0.5)


def draw_values(axes: Axes, scores: np.ndarray) -> None:
    """Fill an Axes with standardised values, the first row at the top."""
    axes.imshow(
        scores,
        EXPRESSION,
        vmin=-LIMIT,
        vmax=LIMIT,
        aspect="auto",
        interpolation="none",
        origin="upper",
        extent=(0, 1, 1, 0),
    )
    axes.set(xlim=(0, 1), ylim=(1, 0))


def spans(groups: Sequence[str] | pd.Series) -> list[tuple[str, float, float]]:
    """Each run of one name, with its start and its end as shares of the whole."""
    runs, start = [], 0
    for name, members in groupby(groups):
        end = start + len(list(members))
        runs.append((name, start / len(groups), end / len(groups)))
        start = end
    return runs


def _names_width(margins: Margins, tracks: Sequence[Track]) -> float:
    of_tracks = letters_wide([label(track.name, 18) for track in tracks], 7.5)
    return 0.2 + max(letters_wide(margins.names, SMALLEST_FONT), of_tracks)


def _scale_legend(title: str) -> Track:
    return Track(title, np.empty((0, 3)), scale=EXPRESSION, ends=(-LIMIT, LIMIT))


def _legend_height(track: Track) -> float:
    return LINE * (3.5 if track.scale else len(track.levels) + 0.5 + bool(track.name))


def _legend_columns(legends: Sequence[Track], height: float) -> list[list[Track]]:
    """The legends in columns of this height. One that is too long goes on in the next."""
    columns: list[list[Track]] = [[]]
    free = height = max(height, 4 * LINE)
    for track in legends:
        while (needed := _legend_height(track) - LINE / 2) > free:
            if needed > height and (lines := int(free / LINE) - bool(track.name)) > 1:
                levels = list(track.levels.items())
                columns[-1].append(replace(track, levels=dict(levels[:lines])))
                track = replace(track, name="", levels=dict(levels[lines:]))
            columns.append([])
            free = height
        columns[-1].append(track)
        free -= _legend_height(track)
    return columns


def _column_width(column: Sequence[Track]) -> float:
    titles = BOLD * letters_wide([label(track.name, 22) for track in column])
    names = [name for track in column for name in labels(track.levels, _LEGEND_LETTERS)]
    ramps = 1.0 if any(track.scale for track in column) else 0
    return max(titles, 0.16 + letters_wide(names), ramps) + _LEGEND_GAP


def _draw_legends(figure: Figure, x: float, room: float, column: Sequence[Track]) -> None:
    y, room = 0.0, room - _LEGEND_GAP + 1e-6
    for track in column:
        [title] = fitted([track.name], room / BOLD, most=22)
        if track.scale:
            ramp(figure, x, y, title, track.scale, track.ends, min(1, room))
        else:
            names = fitted(list(track.levels), room - 0.16, most=_LEGEND_LETTERS)
            levels = dict(zip(names, track.levels.values(), strict=True))
            key(figure, x, y, title, levels, _LEGEND_LETTERS)
        y += _legend_height(track)
