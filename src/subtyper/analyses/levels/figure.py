"""The tree of coarse groups, subtypes and fine groups."""

import pandas as pd

from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import fill, letters_wide, stroke, write
from subtyper.drawing.style import INK, MUTED, ink_on
from subtyper.drawing.wording import short
from subtyper.phrases import counted

HEADINGS = {"coarse": "Coarse groups", "subtype": "Subtypes", "fine": "Fine groups"}
ROW, TOP, FORK = 0.42, 0.42, 0.3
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
    levels = list(nodes["level"].unique())
    rows, count = _rows(nodes)
    step = min(4.2, 10.2 / len(levels))
    chip = letters_wide(list(nodes["name"])) + 0.2
    figure = Figure((10.2, TOP + ROW * count))
    for column, level in enumerate(levels):
        write(figure, step * column + FORK, 0.1, HEADINGS[level], weight="bold", size=9)
    ends = {"": (0.0, TOP)}
    for node in nodes.itertuples():
        x, y = step * levels.index(node.level) + FORK, TOP + ROW * rows[node.id]
        colour, size = node.colour, counted(node.n, "sample")
        fill(figure, x, y - 0.09, chip, 0.18, colour)
        write(figure, x + chip / 2, y, node.name, ha="center", weight="bold", c=ink_on(colour))
        write(figure, x + chip + 0.07, y, size)
        title = short(node.title, int((step - FORK - 0.1) * 16.5))
        write(figure, x, y + 0.19, title, size=7.5, c=MUTED)
        # The line to a child goes on from where that to the last child ended.
        fork, (start, above) = x - FORK + 0.03, ends[node.parent_id]
        stroke(figure, [start, fork, fork], [above, above, y])
        style = {"color": INK, "lw": 1.3, "ls": _DASHES[node.evidence]} if node.evidence else {}
        stroke(figure, [fork, x - 0.03], [y, y], **style)
        ends |= {node.parent_id: (fork, y), node.id: (x + chip + 0.2 + letters_wide([size]), y)}
    y = TOP + ROW * count + 0.05
    for place, (dashes, meaning) in enumerate(zip(_DASHES.values(), _MEANINGS, strict=True)):
        x = FORK + 2.3 * place
        stroke(figure, [x, x + 0.3], [y, y], color=INK, lw=1.3, ls=dashes)
        write(figure, x + 0.38, y, meaning)
    return figure


def _rows(nodes: pd.DataFrame) -> tuple[dict[str, int], int]:
    """Each group's row, depth first, and the number of rows."""
    children, rows = nodes.groupby("parent_id")["id"].agg(list), {}

    def place(id_: str, row: int) -> int:
        rows[id_] = end = row
        for child in children.get(id_, []):
            end = place(child, end)
        return max(end, row + 1)

    return rows, place("", 0)
