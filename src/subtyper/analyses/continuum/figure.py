"""The genes along each axis of a continuum."""

from functools import partial

from subtyper.analyses.continuum.compute import Continuum
from subtyper.drawing.figure import Figure, Sheet
from subtyper.drawing.fonts import fitted, letters_wide
from subtyper.drawing.heatmaps import EXPRESSION, LIMIT, Area, write_rows
from subtyper.drawing.layout import LINE, grid, key, picture, ramp, write
from subtyper.drawing.style import MUTED
from subtyper.drawing.tracks import subtype_track
from subtyper.drawing.wording import percent, short
from subtyper.partition import Partition


def continuum(axes: Continuum, partition: Partition) -> Figure:
    """For each axis that has genes, their heatmap, with the samples in the order of the axis."""
    rows = [len(values) for values in axes.heatmaps.values() if len(values)]
    size = (3 * len(rows) + 1.5, max(0.65 + 0.135 * max(rows), 0.6 + LINE * partition.k))
    return Sheet(partial(_paint, axes, partition), size, (0.7 * size[0], 0.7 * size[1]))


def _paint(axes: Continuum, partition: Partition, figure: Figure) -> None:
    heatmaps = {axis: values for axis, values in axes.heatmaps.items() if len(values)}
    shares, (width, height) = axes.summary.set_index("axis")["share"], figure.room
    names = fitted(partition.names, 0.22 * width, most=22)
    legends = width - max(1.1, 0.2 + letters_wide(names))
    corners, step, tall = grid(figure, legends, len(heatmaps), (1.15, 0.9))
    for (x, y), (axis, values) in zip(corners, heatmaps.items(), strict=False):
        genes = [short(name, 18) for name in values.index]
        for_names = min(0.2 + letters_wide(genes, 7), 0.6 * step)
        top, across = y + 0.22, step - for_names
        write(figure, x, y + 0.1, f"{axis} ({percent(shares[axis])})", weight="bold", size=9)
        if partition.k > 1:
            subtypes = partition.categorical[values.columns.to_numpy()]
            strip = subtype_track(subtypes, partition.colours).colours[None]
            picture(figure, x, top, across, 0.11, strip)
            top += 0.14
        area = Area(x, top, across, min(y + tall - 0.22 - top, 0.2 * len(genes)), for_names)
        pixels = EXPRESSION((values.to_numpy() + LIMIT) / (2 * LIMIT))
        picture(figure, x, top, across, area.height, pixels)
        write_rows(figure, area, genes)
        write(figure, x, top + area.height + 0.12, "Low to high score", size=7, c=MUTED)
    below = ramp(figure, legends, 0, "Expression (z)", EXPRESSION, (-LIMIT, LIMIT)) + 0.05
    if partition.k > 1 and below + LINE * partition.k <= height:
        key(figure, legends, below, "", dict(zip(names, partition.colours.values(), strict=True)))
