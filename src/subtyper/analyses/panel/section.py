"""The short gene panel."""

from collections.abc import Iterator
from functools import partial

from subtyper.analyses.declaration import Section
from subtyper.analyses.panel.figure import panel_curve
from subtyper.classify.panel import Panel, panel_tables
from subtyper.classify.profiles import FOLDS
from subtyper.genes.names import display_names
from subtyper.subtyping import Subtyping

REPRODUCES = 0.8
"""The agreement under which the report advises against the panel."""


def sections(subtyping: Subtyping) -> Iterator[Section]:
    if subtyping.model.panel:
        yield panel_section(subtyping.model.panel)


def panel_section(panel: Panel) -> Section:
    genes, curve = panel_tables(panel).values()
    [chosen] = curve[curve["selected"]].to_dict("records")
    names = display_names(genes)
    context = chosen | {
        "reproduces": min(chosen["agreement"], chosen["balanced_agreement"]) >= REPRODUCES,
        "raised": {s: list(names[genes["highest_in"] == s]) for s in panel.classifier.names},
        "folds": FOLDS,
    }
    drawings = {"panel_curve": partial(panel_curve, curve)}
    return Section("panel", "Gene panel", "analyses/panel/section.html", context, drawings)
