"""The tree of coarse groups, subtypes and fine groups."""

from functools import partial

import pandas as pd

from subtyper.drawing.figure import Figure, Sheet
from subtyper.drawing.fonts import BOLD, fitted, letters_wide
from subtyper.drawing.layout import fill, stroke, write
from subtyper.drawing.style import INK, MUTED, ink_on
from subtyper.drawing.wording import short
from subtyper.phrases import counted

HEADINGS = {"coarse": "Coarse groups", "subtype": "Subtypes", "fine": "Fine groups"}
ROW, LOWEST_ROW, TOP, FORK = 0.42, 0.16, 0.36, 0.3
_DASHES = {"gap": "-", "gradient": (0, (2, 1.5)), "undecided": (0, (0.6, 1.4))}
_MEANINGS = "A gap to its siblings", "Shades into a sibling", "Undecided"


def distinct_nodes(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the tree with each group once. A subtype may stand at all three levels."""
    nodes = table.drop_duplicates("id").copy()
    nodes.loc[nodes["id"].isin(table["id"][table["level"] == "subtype"]), "level"] = "subtype"
    return nodes


def tree(table: pd.DataFrame) -> Figure:
    """A column for each level that differs. A group stands beside the first of its children."""
    nodes = distinct_nodes(table)
    size = (max(5.4, 3.3 * nodes["level"].nunique()), TOP + ROW * _rows(nodes)[1] + 0.2)
    return Sheet(partial(_paint, nodes), size, (0.7 * size[0], 0.85 * size[1]))


def _paint(nodes: pd.DataFrame, figure: Figure) -> None:
    levels, (width, height) = list(nodes["level"].unique()), figure.room
    rows, count = _rows(nodes)
    while (row := min(ROW, (height - TOP - 0.2) / count)) < LOWEST_ROW and len(levels) > 1:
        nodes = nodes[nodes["level"] != levels.pop()]  # the finest level has no room
        rows, count = _rows(nodes)
    step, sizes = width / len(levels), [counted(n, "sample") for n in nodes["n"]]
    names = fitted(list(nodes["name"]), (step - FORK - letters_wide(sizes) - 0.3) / BOLD)
    for column, level in enumerate(levels):
        write(figure, step * column + FORK, 0.1, HEADINGS[level], weight="bold", size=9)
    ends = {"": (0.0, TOP)}
    for node, name, size in zip(nodes.itertuples(), names, sizes, strict=True):
        x, y = step * levels.index(node.level) + FORK, TOP + row * rows[node.id]
        chip, half = BOLD * letters_wide([name]) + 0.14, min(0.09, 0.45 * row)
        fill(figure, x, y - half, chip, 2 * half, node.colour)
        write(figure, x + chip / 2, y, name, ha="center", weight="bold", c=ink_on(node.colour))
        write(figure, x + chip + 0.07, y, size)
        if row > 0.32:
            [title] = fitted(
                [short(node.title, int(16 * (step - FORK)))], step - FORK - 0.05, 7.5, 99
            )
            write(figure, x, y + 0.17, title, size=7.5, c=MUTED)
        # The line to a child goes on from where that to the last child ended.
        fork, (start, above) = x - FORK + 0.03, ends[node.parent_id]
        stroke(figure, [start, fork, fork], [above, above, y])
        style = {"color": INK, "lw": 1.3, "ls": _DASHES[node.evidence]} if node.evidence else {}
        stroke(figure, [fork, x - 0.03], [y, y], **style)
        ends |= {node.parent_id: (fork, y), node.id: (x + chip + 0.1 + letters_wide([size]), y)}
    x, y = 0.03, min(height - 0.09, TOP + row * count + 0.1)
    for dashes, meaning in zip(_DASHES.values(), _MEANINGS, strict=True):
        stroke(figure, [x, x + 0.26], [y, y], color=INK, lw=1.3, ls=dashes)
        write(figure, x + 0.31, y, meaning, size=7.5)
        x += 0.45 + letters_wide([meaning], 7.5)


def _rows(nodes: pd.DataFrame) -> tuple[dict[str, int], int]:
    """Each group's row, depth first, and the number of rows."""
    children, rows = nodes.groupby("parent_id")["id"].agg(list), {}

    def place(id_: str, row: int) -> int:
        rows[id_] = end = row
        for child in children.get(id_, []):
            end = place(child, end)
        return max(end, row + 1)

    return rows, place("", 0)
