"""The samples on two principal components."""

import numpy as np

from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import (
    LINE,
    key_step,
    mark,
    panel,
    write,
)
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


def pca(components: np.ndarray, titles: list[str], partition: Partition) -> Figure:
    """Hollow points are doubtful. With one subtype, no point has a colour."""
    doubtful = partition.ambiguous | partition.outlier
    figure = Figure((4.5, 3.5))
    axes = panel(figure, 0.5, 0.05, 3.9, 3.0, ticks=0.42)
    n, k = len(partition.labels), partition.k
    points = components[:, :2] if len(titles) > 1 else np.c_[components[:, 0], np.zeros(n)]
    size = float(np.clip(260 / np.sqrt(n), 1.5, 36))
    for code, (name, colour) in enumerate(partition.colours.items()):
        colour, members = colour if k > 1 else MUTED, partition.labels == code
        shape = _SHAPES[code % len(_SHAPES) if k > 3 else 0]
        if k > 1:
            x, y = (
                4.52 + key_step(partition.names) * (code // 18),
                0.15 + LINE * (code % 18),
            )
            mark(figure, x, y, marker=shape, color=colour, ms=6, mew=0)
            write(figure, x + 0.1, y, name)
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
    return figure
