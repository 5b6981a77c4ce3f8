"""Whether gaps or gradients lie between the subtypes."""

from collections.abc import Iterator
from functools import partial

from subtyper.analyses.boundaries.compute import analyse
from subtyper.analyses.boundaries.figure import boundaries, drawn_boundaries
from subtyper.analyses.declaration import Section
from subtyper.drawing.figure import Figure
from subtyper.subtyping import Subtyping


def draw(subtyping: Subtyping) -> Figure:
    judged = subtyping.analysis(analyse)
    return boundaries(drawn_boundaries(judged.table), judged.scores, subtyping.partition.colours)


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if subtyping.partition.k == 1:
        return
    table = subtyping.analysis(analyse).table
    context = {
        "boundaries": table.to_dict("records"),
        "kinds": table["kind"].value_counts().to_dict(),
        "unsure": table.query("kind != 'gap' and separation >= needed").to_dict("records"),
        "n_drawn": len(drawn_boundaries(table)),
    }
    drawings = {"boundaries": partial(draw, subtyping)} if context["n_drawn"] else {}
    yield Section(
        "boundaries", "Gaps", "analyses/boundaries/section.html", context, drawings, folded=True
    )
