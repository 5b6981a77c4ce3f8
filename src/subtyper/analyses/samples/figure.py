"""The samples on two principal components."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from subtyper.drawing.figure import figure_of, single_panel
from subtyper.drawing.layout import legend
from subtyper.drawing.style import MUTED
from subtyper.partition import Partition

MOST_VECTOR_POINTS = 1500
MOST_AXES = 6
_SHAPES = "os^Dv"


def axis_titles(variance_explained: np.ndarray) -> list[str]:
    return [f"PC{at + 1} ({share:.0%})" for at, share in enumerate(variance_explained)]


def telling_axes(components: np.ndarray, labels: np.ndarray) -> list[int]:
    """The first two components, unless two of the next show the subtypes twice as well."""
    centred = components - components.mean(axis=0)
    groups = (centred[labels == label] for label in np.unique(labels))
    between = np.sum([len(group) * group.mean(axis=0) ** 2 for group in groups], axis=0)
    first = list(range(min(2, len(between))))
    best = sorted(np.argsort(-between, kind="stable")[:2].tolist())
    return best if labels.any() and between[best].sum() > 2 * between[first].sum() else first


def pca(
    components: np.ndarray, titles: list[str], partition: Partition, ax: Axes | None = None
) -> Figure:
    """Hollow points are doubtful. With one subtype, no point has a colour."""
    doubtful = partition.ambiguous | partition.outlier
    axes, entries = single_panel(ax, (3.6, 2.9)), {}
    n, k = len(partition.labels), partition.k
    points = components[:, :2] if len(titles) > 1 else np.c_[components[:, 0], np.zeros(n)]
    size = float(np.clip(260 / np.sqrt(n), 1.5, 36))
    for code, (name, colour) in enumerate(partition.colours.items()):
        colour, members = colour if k > 1 else MUTED, partition.labels == code
        shape = _SHAPES[code % len(_SHAPES) if k > 3 else 0]
        entries[name] = Line2D([], [], ls="", marker=shape, color=colour, ms=6, mew=0)
        for hollow, face, edge in ((False, colour, "white"), (True, "white", colour)):
            across, up = points[members & (doubtful == hollow)].T
            axes.scatter(
                across,
                up,
                s=size,
                marker=shape,
                facecolors=face,
                edgecolors=edge,
                linewidths=np.sqrt(size) / (6 if hollow else 16),
                rasterized=n > MOST_VECTOR_POINTS,
            )
    axes.set(xlabel=titles[0], ylabel=titles[1] if len(titles) > 1 else "")
    axes.locator_params(nbins=5)
    if k > 1:
        legend(axes, entries)
    return figure_of(axes)
