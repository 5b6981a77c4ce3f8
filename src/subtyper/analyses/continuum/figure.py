"""The genes along each axis of a continuum."""

import numpy as np

from subtyper.analyses.continuum.compute import Continuum
from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import EXPRESSION, LIMIT
from subtyper.drawing.layout import (
    picture,
    ramp,
    stroke,
    subtype_key,
    write,
)
from subtyper.drawing.style import MUTED
from subtyper.drawing.tracks import subtype_track
from subtyper.drawing.wording import percent, short
from subtyper.partition import Partition


def continuum(axes: Continuum, partition: Partition) -> Figure:
    """For each axis that has genes, their heatmap, with the samples in the order of the axis."""
    heatmaps = {axis: values for axis, values in axes.heatmaps.items() if len(values)}
    shares, divided = axes.summary.set_index("axis")["share"], partition.k > 1
    row, top, width, step = 0.135, 0.24, 2.0, 3.15
    most = max(map(len, heatmaps.values())) + divided
    figure = Figure((10.5, top + row * most + 0.25))
    for place, (axis, values) in enumerate(heatmaps.items()):
        x, names = step * place, [short(name, 18) for name in values.index]
        pixels = EXPRESSION((values.to_numpy() + LIMIT) / (2 * LIMIT))[..., :3]
        if divided:
            strip = subtype_track(
                partition.categorical[values.columns.to_numpy()], partition.colours
            )
            pixels, names = np.vstack([strip.colours[None], pixels]), [strip.name, *names]
        bottom = top + row * len(names)
        picture(figure, x, top, width, bottom - top, pixels)
        if divided:
            stroke(figure, [x, x + width], [top + row] * 2, color="white", lw=2)
        write(figure, x, 0.1, f"{axis} ({percent(shares[axis])})", weight="bold", size=9)
        for at, name in enumerate(names):
            write(figure, x + width + 0.05, top + row * (at + 0.5), name, size=7)
        write(figure, x, bottom + 0.12, "Low score", c=MUTED)
        write(figure, x + width, bottom + 0.12, "High score", ha="right", c=MUTED)
    x = step * len(heatmaps)
    below = ramp(figure, x, 0.02, "Expression (z)", EXPRESSION, (-LIMIT, LIMIT)) + 0.1
    if divided:
        subtype_key(figure, x, below, partition.colours, lines=13)
    return figure
