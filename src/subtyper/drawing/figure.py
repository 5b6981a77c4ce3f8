"""The two kinds of figure, and the style in which the report and a user draw them.

A plot of one panel draws on the Axes of `single_panel`, and leaves the layout to matplotlib. A
figure of many parts is a `Sheet`, which places them itself, since automatic layout is slow.
"""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.figure
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from subtyper.drawing.fitting import LEGIBLE, FittingLayout, shrunk
from subtyper.drawing.fonts import as_plain_text, texts_of
from subtyper.drawing.style import INK, MUTED

Size = tuple[float, float]
FONT_SIZE, SMALLEST_FONT = 9, 7
"""In the report, and in the units of a `Sheet`."""

_EDITABLE_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42, "ps.fonttype": 42}
_LOOK: dict[Any, Any] = {
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    # A fixed place spares matplotlib a costly search for one.
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    # Enlarging values and then colouring them takes a third of the time of the reverse.
    "image.interpolation_stage": "data",
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
}
_REPORT: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    # The first is drawn in the PNG. The others stand in where a reader of the SVG lacks it.
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    # Hinted text is measured for the screen's pixels, and would not fit the SVG.
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "svg.hashsalt": "subtyper",
}


class Figure(matplotlib.figure.Figure):
    """A figure that keeps its text editable in a file, and shows itself in a notebook."""

    unit = 1.0
    """The inches in one unit of the functions in `layout`. Their font sizes scale with it."""

    @property
    def room(self) -> Size:
        """The width and the height, in those units."""
        width, height = self.get_size_inches() / self.unit
        return width, height

    def savefig(self, fname: Any, **options: Any) -> None:
        with mpl.rc_context(_unless_changed(_EDITABLE_TEXT)):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows a figure only once pyplot is imported, or through this."""
        self.savefig(png := io.BytesIO(), format="png", bbox_inches="tight")
        return png.getvalue()


class Sheet(Figure):
    """A figure whose parts are placed by `paint`, and placed again whenever it gets another size.

    Args:
        paint: Draws all that fits into the figure's `room`.
        size: The room in which nothing has to be left out.
        least: With less room than this, the text shrinks, though never below `LEGIBLE`.
    """

    def __init__(self, paint: Callable[["Sheet"], None], size: Size, least: Size) -> None:
        self._largest_unit = mpl.rcParams["font.size"] / FONT_SIZE
        scaled = (size[0] * self._largest_unit, size[1] * self._largest_unit)
        super().__init__(_users_size() or scaled)
        self.set_layout_engine("none")
        self._paint, self._least = paint, (min(least[0], size[0]), min(least[1], size[1]))
        self._painted: list[Artist] = []
        self._style = dict(mpl.rcParams.find_all(r"^(font|text|axes|lines|image)\."))
        self._repaint()

    def set_size_inches(self, w: Any, h: float | None = None, forward: bool = True) -> None:
        before = tuple(self.get_size_inches())
        super().set_size_inches(w, h, forward)
        if tuple(self.get_size_inches()) != before:
            with mpl.rc_context(self._style):
                self._repaint()

    def _repaint(self) -> None:
        for artist in set(self._painted).intersection(self.get_children()):
            artist.remove()
        fitting = min(self.get_size_inches() / self._least)
        self.unit = max(min(fitting, self._largest_unit), LEGIBLE / SMALLEST_FONT)
        users, users_texts = set(self.get_children()), set(texts_of(self))
        self._paint(self)
        self._painted = [artist for artist in self.get_children() if artist not in users]
        as_plain_text(text for text in texts_of(self) if text not in users_texts)


def single_panel(ax: Axes | None, size: Size, around: Size = (1.6, 0.8)) -> Axes:
    """The user's Axes, or else that of a new figure.

    Args:
        ax: The user's Axes, if there is one.
        size: Of the plotting area, in inches.
        around: About how much more width and height the labels and the legend take.
    """
    if ax is not None:
        return ax
    scale = max(1.0, mpl.rcParams["font.size"] / FONT_SIZE)
    width, height = size[0] + scale * around[0], size[1] + scale * around[1]
    figure = Figure(_users_size() or (width, height), layout=FittingLayout())
    # The report saves time by switching the layout off. The Axes then has exactly `size`.
    area = figure.add_gridspec(left=0, bottom=0, right=size[0] / width, top=size[1] / height)
    return figure.add_subplot(area[0])


def figure_of(axes: Axes) -> matplotlib.figure.Figure:
    """The whole figure, also of an Axes in a subfigure."""
    return axes.figure.canvas.figure


def smaller(factor: float = 0.85) -> float:
    """A size of text in points, relative to the user's, that is still legible."""
    return shrunk(mpl.rcParams["font.size"], factor)


@contextmanager
def styled() -> Iterator[None]:
    """The report's style, whatever the user's settings of matplotlib, which stay as they were."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_LOOK | _REPORT | _EDITABLE_TEXT)
        # An SVG keeps such text whole, for the reader's browser to draw.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|.*does not support .*natively")
        yield


@contextmanager
def user_styled() -> Iterator[None]:
    """The user's fonts and sizes, and the report's look wherever they have set nothing else."""
    with mpl.rc_context(_unless_changed(_LOOK)):
        yield


def _unless_changed(settings: dict[Any, Any]) -> dict[Any, Any]:
    return {key: value for key, value in settings.items() if not _is_changed(key)}


def _is_changed(key: Any) -> bool:
    return bool(mpl.rcParams[key] != mpl.rcParamsDefault[key])


def _users_size() -> Size | None:
    return tuple(mpl.rcParams["figure.figsize"]) if _is_changed("figure.figsize") else None
