"""Keeping a single panel legible in a small figure, or among the user's other panels."""

import warnings
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

LEGIBLE = 5
"""The smallest size of text that journals accept, in points."""
SCALES = (1, 0.85, 0.72, 0.6, 0)
LEAST_SHARE = 0.36
"""Of the figure's width and height, which the labels must leave to the plot."""


class FittingLayout(ConstrainedLayoutEngine):
    """Shrinks the text until it fits. What collides even at the smallest size is hidden."""

    def __init__(self) -> None:
        super().__init__()
        self.draw_legend: Callable[[float], Legend] | None = None
        """Makes the legend at a scale, in as many columns as the figure's height demands."""
        self.legend: Legend | None = None
        self._scale = 1.0
        self._shrunk: dict[Text, tuple[float, float]] = {}
        """Each text's full size, and the size that it was given."""
        self._hidden: list[Text] = []

    def execute(self, fig: Figure) -> None:
        for text in self._hidden:
            text.set_visible(True)
        for scale in SCALES:
            self._resize(fig, scale)
            self._lay_out(fig)
            self._hidden = _colliding(fig)
            if not self._hidden and _has_room(fig):
                return
        # With only some of a table's cells gone, a number could be read into the wrong row.
        cells = [text for axes in fig.axes for text in axes.texts if text.get_visible()]
        if set(cells).intersection(self._hidden):
            for text in cells:
                text.set_visible(False)
            self._lay_out(fig)
            self._hidden = cells + _colliding(fig)
        for text in self._hidden:
            text.set_visible(False)

    def _lay_out(self, figure: Figure) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "constrained_layout not applied")
            for _ in range(2):  # labels that hang far out of the Axes need a second pass
                super().execute(figure)

    def _resize(self, figure: Figure, scale: float) -> None:
        if scale == self._scale == 1:
            return
        self._scale = scale
        if self.draw_legend and self.legend in [axes.get_legend() for axes in figure.axes]:
            self.legend = self.draw_legend(scale)
        # Text may have come since the last time, such as a further tick, which copies the first.
        full_sizes = {given: full for full, given in self._shrunk.values()}
        for text in _texts(figure, ticks_in_view=False):
            size = float(text.get_fontsize())
            full, given = self._shrunk.get(text, (full_sizes.get(size, size), size))
            full = full if size == given else size  # the user has set it since
            self._shrunk[text] = full, shrunk(full, scale)
            text.set_fontsize(shrunk(full, scale))


def make_room(axes: Axes) -> None:
    """Shrink a user's Axes, as a colour bar does, if its labels reach a neighbour or the edge."""
    place, free = axes.bbox.frozen(), axes.figure.bbox.get_points().copy()
    for other in axes.figure.axes:
        for along, across in ((0, 1), (1, 0)):
            low, high = other.bbox.get_points()
            if low[across] < place.max[across] and high[across] > place.min[across]:
                labelled = other.get_tightbbox() or other.bbox
                if high[along] <= place.min[along]:
                    free[0, along] = max(free[0, along], labelled.max[along])
                elif low[along] >= place.max[along]:
                    free[1, along] = min(free[1, along], labelled.min[along])
    drawn = (axes.get_tightbbox() or place).get_points()
    inwards = np.array([[1], [-1]])
    excess = (inwards * (free - drawn)).clip(0)
    if excess.any():
        excess += 0.1 * axes.figure.dpi * (excess > 0)
        excess /= np.maximum(1, excess.sum(axis=0) / ((1 - LEAST_SHARE) * np.array(place.size)))
        smaller = Bbox(place.get_points() + inwards * excess)
        axes.set_position(smaller.transformed(axes.figure.transSubfigure.inverted()))
        axes.set_in_layout(True)  # the user may still call `tight_layout`


def shrunk(size: float, scale: float) -> float:
    """A size of text, scaled no further than is legible."""
    return max(scale * size, min(size, LEGIBLE))


def _texts(figure: Figure, ticks_in_view: bool) -> list[Text]:
    """All but those of legends, the most needed first."""
    texts: list[Text] = []
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval()) if ticks_in_view else (-np.inf, np.inf)
            placed = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            texts += [axis.label, *(text for at, text in placed if low <= at <= high)]
        texts += [child for child in axes.get_children() if isinstance(child, Text)]
    return [text for text in texts if text.get_visible() and text.get_text().strip()]


def _colliding(figure: Figure) -> list[Text]:
    """The texts that overlap one before them, or touch it side by side. Slanted ones pass."""
    kept, colliding, space = np.empty((0, 4)), [], np.array([1.5 * figure.dpi / 72, 0])
    for text in _texts(figure, ticks_in_view=True):
        if text.get_rotation() % 90 == 0:
            box = text.get_window_extent().extents
            overlaps = np.minimum(kept[:, 2:], box[2:]) - np.maximum(kept[:, :2], box[:2])
            if (overlaps > -space).all(axis=1).any():
                colliding.append(text)
            else:
                kept = np.vstack([kept, box])
    return colliding


def _has_room(figure: Figure) -> bool:
    drawn, slack = figure.get_tightbbox(), 0.01
    is_inside = min(drawn.min) > -slack and (drawn.max < figure.get_size_inches() + slack).all()
    return bool(is_inside and min(figure.axes[0].get_position().size) >= LEAST_SHARE)
