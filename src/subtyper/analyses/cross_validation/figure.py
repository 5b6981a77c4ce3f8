"""The confusion matrix."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subtyper.drawing.figure import figure_of, single_panel, smaller
from subtyper.drawing.wording import labels


def confusion_matrix(counts: np.ndarray, names: list[str], ax: Axes | None = None) -> Figure:
    """Given classes by held-out calls. The colour is a cell's share of its row."""
    side = min(0.9 + 0.36 * len(names), 6.5)
    axes, shown = single_panel(ax, (side, side), around=(1.4, 1.2)), labels(names, 20)
    shares, places = counts / counts.sum(axis=1, keepdims=True), range(len(names))
    axes.imshow(shares, "Blues", vmin=0, vmax=1, aspect="auto", interpolation="none")
    for row, column in zip(*counts.nonzero(), strict=True):
        ink = "white" if shares[row, column] > 0.55 else "black"
        text = f"{counts[row, column]:,}"
        axes.text(column, row, text, ha="center", va="center", color=ink, size=smaller())
    axes.set_xticks(places, shown, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(places, shown)
    axes.set(xlabel="Held-out call", ylabel="Given class")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    return figure_of(axes)
