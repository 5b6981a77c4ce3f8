"""The short gene panel."""

from collections.abc import Iterator
from functools import partial

from subtyper.analyses.declaration import Section
from subtyper.analyses.panel.figure import panel_curve
from subtyper.classify.discriminant import FOLDS
from subtyper.classify.model import Model
from subtyper.genes.names import display_names
from subtyper.subtyping import Subtyping

REPRODUCES = 0.8
"""The agreement under which the report advises against the panel."""


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if subtyping.model.panel:
        yield panel_section(subtyping.model)


def panel_section(model: Model) -> Section:
    genes, curve = model.panel_tables().values()
    [chosen] = curve[curve["selected"]].to_dict("records")
    names = display_names(genes)
    context = chosen | {
        "reproduces": min(chosen["agreement"], chosen["balanced_agreement"]) >= REPRODUCES,
        "raised": {s: list(names[genes["highest_in"] == s]) for s in model.subtypes},
        "folds": FOLDS,
    }
    drawings = {"panel_curve": partial(panel_curve, curve)}
    return Section("panel", "Gene panel", "analyses/panel/section.html", context, drawings)
