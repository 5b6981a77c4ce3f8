"""Parts that figures share. Places are inches from the top left: automatic layout is slow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Colormap
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from subtyper.drawing.figure import Figure
from subtyper.drawing.style import INK, MUTED
from subtyper.drawing.wording import compact, label, text_width

LINE = 0.16
"""The height of a line of a legend."""


def _from_corner(figure: Figure, x: float, y: float) -> tuple[float, float]:
    width, height = figure.get_size_inches()
    return x / width, 1 - y / height


def box(
    figure: Figure, x: float, y: float, width: float, height: float
) -> tuple[float, float, float, float]:
    across, down = figure.get_size_inches()
    return (*_from_corner(figure, x, y + height), width / across, height / down)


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
    image_panel(figure, x, y, width, height).imshow(pixels, aspect="auto", interpolation="none")


def write(figure: Figure, x: float, y: float, text: str, **style: object) -> None:
    figure.text(*_from_corner(figure, x, y), text, {"va": "center", "size": 8} | style)


def fill(figure: Figure, x: float, y: float, width: float, height: float, colour: str) -> None:
    left, bottom, across, down = box(figure, x, y, width, height)
    figure.add_artist(Rectangle((left, bottom), across, down, fc=colour, lw=0))


def mark(figure: Figure, x: float, y: float, **style: Any) -> None:
    across, up = _from_corner(figure, x, y)
    figure.add_artist(Line2D([across], [up], **style))


def stroke(figure: Figure, xs: ArrayLike, ys: ArrayLike, **style: Any) -> None:
    """A line, which NaN breaks."""
    width, height = figure.get_size_inches()
    line = Line2D(np.divide(xs, width), 1 - np.divide(ys, height), color=MUTED, lw=0.7)
    line.set(**style)
    figure.add_artist(line)


def fill_all(figure: Figure, corners: np.ndarray, colours: Sequence[str]) -> None:
    """Many `rectangles` in one artist, and without the cost of an Axes."""
    places = corners / figure.get_size_inches() * [1, -1] + [0, 1]
    figure.add_artist(PolyCollection(list(places), fc=colours, lw=0, transform=figure.transFigure))


def key(
    figure: Figure, x: float, y: float, title: str, colours: Mapping[str, str], width: int = 22
) -> float:
    """A legend of swatches. Returns its height."""
    lines = [title] if title else []
    if title:
        write(figure, x, y + LINE / 2, label(title, width), weight="bold")
    for name, colour in colours.items():
        top = y + LINE * len(lines)
        fill(figure, x, top + 0.025, 0.11, 0.11, colour)
        write(figure, x + 0.16, top + LINE / 2, label(name, width))
        lines.append(name)
    return LINE * len(lines)


def subtype_key(figure: Figure, x: float, y: float, colours: Mapping[str, str], lines: int) -> None:
    names = list(colours)
    for column, start in enumerate(range(0, len(names), lines)):
        shown = {name: colours[name] for name in names[start : start + lines]}
        key(figure, x + key_step(names) * column, y, "", shown)


def key_step(names: Sequence[str]) -> float:
    """From one column of a legend of subtypes to the next."""
    return 0.32 + letters_wide(names)


def ramp(
    figure: Figure, x: float, y: float, title: str, colours: Colormap, ends: tuple[float, float]
) -> float:
    """A legend of a colour scale. Returns its height."""
    write(figure, x, y + LINE / 2, label(title, 22), weight="bold")
    steps = np.linspace(0, 1, 25)
    edges = [_from_corner(figure, x + step, y)[0] for step in np.linspace(0, 1, len(steps) + 1)]
    _, bottom, _, down = box(figure, x, y + LINE + 0.025, 1, 0.11)
    cells = rectangles(np.array(edges[:-1]), edges[-1], bottom, bottom + down)
    figure.add_artist(
        PolyCollection(list(cells), fc=colours(steps), lw=0, transform=figure.transFigure)
    )
    for end, offset, side in zip(ends, (0, 1), ("left", "right"), strict=True):
        write(figure, x + offset, y + 2.5 * LINE, compact(end), ha=side, color=MUTED)
    return 3 * LINE


def letters_wide(texts: Sequence[str], size: float = 8) -> float:
    """About how many inches the longest text takes."""
    return max(map(text_width, texts), default=0) * size / 120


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
