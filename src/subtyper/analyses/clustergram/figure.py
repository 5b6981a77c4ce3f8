"""The clustergram."""

from collections.abc import Sequence

import pandas as pd

from subtyper.analyses.clustergram.compute import Clustergram
from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import (
    HEIGHT,
    WIDTH,
    Track,
    draw_legends,
    draw_tracks,
    draw_values,
    spans,
)
from subtyper.drawing.layout import box, fill, write
from subtyper.drawing.style import FAINT, INK, MUTED
from subtyper.drawing.wording import label, short
from subtyper.genes.names import display_names

MOST_NAMED = 60
"""Beyond this many rows or columns, their names would overlap."""


def clustergram(gram: Clustergram, samples: Sequence[str], tracks: Sequence[Track]) -> Figure:
    import seaborn as sns
    from matplotlib import pyplot as plt

    # seaborn draws the figure after each step, so it starts small and is laid out afterwards.
    # Its mesh, a polygon for each value, stays hidden: an image is drawn many times faster.
    grid = sns.clustermap(
        gram.values,
        row_linkage=gram.gene_tree,
        col_linkage=gram.sample_tree,
        row_cluster=len(gram.values) > 1,
        xticklabels=False,
        yticklabels=False,
        cbar_pos=None,
        figsize=(2, 2),
        tree_kws={"colors": MUTED},
        visible=False,
    )
    figure = grid.figure
    plt.close(figure)
    grid.ax_heatmap.set_axis_off()
    draw_values(grid.ax_heatmap, grid.data2d.to_numpy())
    left, top, height = 0.95, 0.75 + HEIGHT * len(tracks), 5.6
    figure.set_size_inches(10.5, top + height)
    grid.ax_heatmap.set_position(box(figure, left, top, WIDTH, height))
    grid.ax_col_dendrogram.set_position(box(figure, left, 0, WIDTH, 0.7))
    grid.ax_row_dendrogram.set_position(box(figure, 0, top, 0.65, height))
    columns = grid.data2d.columns.to_numpy()
    genes = gram.genes.iloc[grid.data2d.index]
    draw_tracks(figure, left, 0.72, WIDTH, tracks, columns)
    _draw_modules(figure, genes["module"], top, height)
    _name_rows(figure, genes, left + WIDTH + 0.05, top, height)
    if len(samples) <= MOST_NAMED:
        for place, column in enumerate(columns):
            x, name = left + WIDTH * (place + 0.5) / len(columns), label(samples[column], 18)
            write(
                figure, x, top + height + 0.04, name, rotation=90, ha="center", va="top", size=6.5
            )
    draw_legends(figure, left + WIDTH + 1.55, top + height, tracks)
    return figure


def _draw_modules(figure: Figure, modules: pd.Series, top: float, height: float) -> None:
    for place, (module, start, end) in enumerate(spans(modules)):
        fill(
            figure,
            0.67,
            top + height * start,
            0.26,
            height * (end - start),
            MUTED if place % 2 else FAINT,
        )
        if (end - start) * height > 0.09:
            ink = "white" if place % 2 else INK
            write(
                figure, 0.8, top + height * (start + end) / 2, module, ha="center", size=6.5, c=ink
            )


def _name_rows(figure: Figure, genes: pd.DataFrame, x: float, top: float, height: float) -> None:
    """Every gene if they fit, or else the most typical genes of each module, beside it."""
    if len(genes) <= MOST_NAMED:
        for row, name in enumerate(display_names(genes)):
            write(figure, x, top + height * (row + 0.5) / len(genes), short(name, 24), size=6.5)
        return
    for module, start, end in spans(genes["module"]):
        own = genes[genes["module"] == module].sort_values("correlation", ascending=False)
        names = display_names(own).unique()[: min(4, int((end - start) * height / 0.13))]
        text = "\n".join(short(name, 24) for name in names)
        write(figure, x + 0.06, top + height * (start + end) / 2, text, size=6.5)
        fill(figure, x, top + height * start + 0.01, 0.015, height * (end - start) - 0.02, MUTED)
