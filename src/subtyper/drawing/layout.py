"""Parts that figures share. Places are from the top left, in inches times `figure.unit`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from numpy.typing import ArrayLike

from subtyper.drawing.figure import Figure, Size, figure_of, smaller
from subtyper.drawing.fitting import FittingLayout, shrunk
from subtyper.drawing.fonts import as_plain_text, letters_wide
from subtyper.drawing.style import ACCENT, INK, MUTED
from subtyper.drawing.wording import compact, label, labels

LINE = 0.16
"""The height of a line of a legend."""


def _from_corner(figure: Figure, x: float, y: float) -> tuple[float, float]:
    width, height = figure.room
    return x / width, 1 - y / height


def box(
    figure: Figure, x: float, y: float, width: float, height: float
) -> tuple[float, float, float, float]:
    across, down = figure.room
    return (*_from_corner(figure, x, y + height), width / across, height / down)


def grid(figure: Figure, width: float, count: int, least: Size) -> tuple[list[Size], float, float]:
    """The corners, width and height of `count` panels within a width, each at least `least`.

    If they do not all fit, a line at the bottom says so.
    """
    room = (width, figure.room[1])
    most_across, most_down = np.maximum(1, np.divide(room, least).astype(int))
    if count > most_across * most_down:
        room = (width, room[1] - LINE)
        most_down = max(1, int(room[1] / least[1]))
        note = f"{count - most_across * most_down} of {count} panels do not fit at this size."
        write(figure, 0, room[1] + LINE / 2, note, 7, c=ACCENT)
        count = most_across * most_down

    def size(across: int) -> Size:
        return room[0] / across, room[1] / -(-count // across)

    options = range(-(-count // most_down), min(count, most_across) + 1)
    across = max(options, key=lambda across: min(np.divide(size(across), least)))
    width, height = size(across)
    return [(width * (at % across), height * (at // across)) for at in range(count)], width, height


def panel(
    figure: Figure, x: float, y: float, width: float, height: float, ticks: float = 0.36
) -> Axes:
    """`ticks` is the room for the numbers of the y axis, which spares measuring them."""
    axes = figure.add_axes(box(figure, x, y, width, height))
    axes.xaxis.set_label_coords(0.5, -0.27 / height)
    axes.yaxis.set_label_coords(-ticks / width, 0.5)
    return axes


def image_panel(figure: Figure, x: float, y: float, width: float, height: float) -> Axes:
    axes = panel(figure, x, y, width, height)
    axes.set_axis_off()
    return axes


def picture(
    figure: Figure, x: float, y: float, width: float, height: float, colours: np.ndarray
) -> None:
    """Rows x columns x RGB or RGBA, from 0 to 1. matplotlib enlarges RGBA bytes fastest."""
    pixels = np.full((*colours.shape[:2], 4), 255, np.uint8)
    pixels[..., : colours.shape[2]] = np.round(255 * colours)
    image_panel(figure, x, y, width, height).imshow(
        pixels, aspect="auto", interpolation="none", origin="upper"
    )


def write(figure: Figure, x: float, y: float, text: str, size: float = 8, **style: object) -> None:
    placed = {"va": "center", "size": size * figure.unit}
    figure.text(*_from_corner(figure, x, y), text, placed | style)


def fill(figure: Figure, x: float, y: float, width: float, height: float, colour: str) -> None:
    left, bottom, across, down = box(figure, x, y, width, height)
    figure.add_artist(Rectangle((left, bottom), across, down, fc=colour, lw=0))


def mark(figure: Figure, x: float, y: float, **style: Any) -> None:
    across, up = _from_corner(figure, x, y)
    figure.add_artist(Line2D([across], [up], **style))


def stroke(figure: Figure, xs: ArrayLike, ys: ArrayLike, **style: Any) -> None:
    """A line, which NaN breaks."""
    width, height = figure.room
    line = Line2D(np.divide(xs, width), 1 - np.divide(ys, height), color=MUTED, lw=0.7)
    line.set(**style)
    figure.add_artist(line)


def fill_all(figure: Figure, corners: np.ndarray, colours: Sequence[str]) -> None:
    """Many `rectangles` in one artist, and without the cost of an Axes."""
    places = corners / figure.room * [1, -1] + [0, 1]
    figure.add_artist(PolyCollection(list(places), fc=colours, lw=0, transform=figure.transFigure))


def key(
    figure: Figure, x: float, y: float, title: str, colours: Mapping[str, str], width: int = 22
) -> float:
    """A legend of swatches. Returns its height."""
    lines = [title] if title else []
    if title:
        write(figure, x, y + LINE / 2, label(title, width), weight="bold")
    for name, colour in zip(labels(colours, width), colours.values(), strict=True):
        top = y + LINE * len(lines)
        fill(figure, x, top + 0.025, 0.11, 0.11, colour)
        write(figure, x + 0.16, top + LINE / 2, name)
        lines.append(name)
    return LINE * len(lines)


def key_columns(
    figure: Figure, x: float, y: float, colours: Mapping[str, str], lines: int, width: int = 30
) -> None:
    """A legend without a title, in columns of so many lines."""
    entries = list(zip(labels(colours, width), colours.values(), strict=True))
    for start in range(0, len(entries), lines):
        column = dict(entries[start : start + lines])
        key(figure, x, y, "", column, width)
        x += 0.32 + letters_wide(column)


def ramp(
    figure: Figure,
    x: float,
    y: float,
    title: str,
    colours: Colormap,
    ends: tuple[float, float],
    width: float = 1,
) -> float:
    """A legend of a colour scale. Returns its height."""
    write(figure, x, y + LINE / 2, label(title, 22), weight="bold")
    steps = np.linspace(0, 1, 25)
    edges = [
        _from_corner(figure, x + width * step, y)[0] for step in np.linspace(0, 1, len(steps) + 1)
    ]
    _, bottom, _, down = box(figure, x, y + LINE + 0.025, 1, 0.11)
    cells = rectangles(np.array(edges[:-1]), edges[-1], bottom, bottom + down)
    figure.add_artist(
        PolyCollection(list(cells), fc=colours(steps), lw=0, transform=figure.transFigure)
    )
    for end, offset, side in zip(ends, (0, width), ("left", "right"), strict=True):
        write(figure, x + offset, y + 2.5 * LINE, compact(end), ha=side, color=MUTED)
    return 3 * LINE


def legend(axes: Axes, entries: Mapping[str, str | Artist], below: bool = False) -> None:
    """A legend to the right of a single panel, or below it. An entry is a colour or an artist."""
    font = FontProperties(size=mpl.rcParams["legend.fontsize"])
    if len(entries) > 8 or max(map(len, entries)) > 16:
        font.set_size(min(font.get_size_in_points(), smaller(0.8)))
    draw = partial(_draw_legend, axes, entries, font, below)
    if isinstance(layout := figure_of(axes).get_layout_engine(), FittingLayout):
        layout.draw_legend, layout.legend = draw, draw(1)
    else:
        draw(1)


def _draw_legend(
    axes: Axes, entries: Mapping[str, str | Artist], font: FontProperties, below: bool, scale: float
) -> Legend:
    font, figure = font.copy(), figure_of(axes)
    font.set_size(size := shrunk(font.get_size_in_points(), scale))
    is_alone = isinstance(figure.get_layout_engine(), FittingLayout)
    height = figure.get_figheight() - 0.45 if is_alone else axes.bbox.height / figure.dpi
    columns = -(-len(entries) // int(np.clip(72 * height / (1.3 * size), 4, 22)))
    names = labels(entries, 32 if columns == 1 else 18)
    if below:
        width = 0.6 * figure.get_figwidth() if is_alone else axes.bbox.width / figure.dpi
        names = labels(entries, 32)
        columns = max(1, int(width / (letters_wide(names, size) + 2.2 * size / 72)))
    drawn = axes.legend(
        [Patch(fc=each, lw=0) if isinstance(each, str) else each for each in entries.values()],
        # matplotlib takes a leading underscore to mean that there is no label.
        [f" {name}" if name.startswith("_") else name for name in names],
        loc="upper left",
        bbox_to_anchor=(0, -0.01) if below else (1.01, 1),
        ncols=columns,
        prop=font,
        markerscale=min(1, size / 9),
        frameon=False,
        borderaxespad=0,
        borderpad=0.1,
        labelspacing=0.25,
        columnspacing=0.8,
        handlelength=0.9,
        handletextpad=0.5,
    )
    as_plain_text(drawn.get_texts())
    return drawn


def rectangles(left: object, right: object, low: object, high: object) -> np.ndarray:
    x0, x1, y0, y1 = np.broadcast_arrays(*(np.asarray(side) for side in (left, right, low, high)))
    return np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]]).transpose(2, 0, 1)


def boxes(
    axes: Axes, places: np.ndarray, quartiles: np.ndarray, colours: list[str], width: float
) -> None:
    """Box plots from rows of minimum, quartiles and maximum: two artists, however many boxes."""
    low, q1, median, q3, high = quartiles.T
    left, right = places - width / 2, places + width / 2
    ends = [(places, low, places, q1), (places, q3, places, high), (left, median, right, median)]
    lines = np.concatenate([np.array(end).T.reshape(-1, 2, 2) for end in ends])
    axes.add_collection(
        PolyCollection(list(rectangles(left, right, q1, q3)), fc=colours, ec=INK, lw=0.5, alpha=0.8)
    )
    axes.add_collection(LineCollection(list(lines), colors=INK, linewidths=0.7))
    axes.autoscale_view()
