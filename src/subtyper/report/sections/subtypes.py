"""A section for each subtype: its markers, gene sets and members."""

from functools import partial

import numpy as np
import pandas as pd

from subtyper.describe.description import DRAWN_MARKERS, Description
from subtyper.describe.genes import display_names, gene_text
from subtyper.describe.markers import top_markers
from subtyper.report.figures.samples import marker_boxes
from subtyper.report.page import Section
from subtyper.result import Result

MOST_MEMBERS = 300
MOST_SETS = 8


def enriched_sets(enrichment: pd.DataFrame, group: str, count: int) -> list[dict]:
    """A subtype's or a module's best gene sets at a 5% FDR, up to `count` in each direction."""
    own = enrichment[(enrichment["group"] == group) & (enrichment["fdr"] <= 0.05)]
    own = own.sort_values(["direction", "p_value"], ascending=[False, True], kind="stable")
    return own.groupby("direction").head(count).to_dict("records")


def subtype_sections(result: Result, description: Description, listed: int) -> list[Section]:
    top = top_markers(description.markers, max(listed, DRAWN_MARKERS))
    about = gene_text(result.preprocessed.cohort.var, "description")
    top = top.assign(name=display_names(top), about=about[top["gene"]].to_numpy())
    labels = result.labels
    sections = []
    for summary in description.subtypes.to_dict("records"):
        name = summary["subtype"]
        own = top[top["subtype"] == name]
        up, down = own[own["marker"] == "up"], own[own["marker"] == "down"]
        members = np.flatnonzero(labels == name)
        confidence = np.nan_to_num(result.selection.confidence[members])
        members = members[np.argsort(-confidence, kind="stable")[:MOST_MEMBERS]]
        plotted = pd.concat([up[: max(4, 6 - len(down))], down])[:6]
        context = {
            "subtype": summary,
            "up": up[:listed].to_dict("records"),
            "down": down[:listed].to_dict("records"),
            "has_sets": bool(description.collections),
            "sets": enriched_sets(description.enrichment, name, MOST_SETS),
            "members": list(labels.index[members]),
        }
        draw = partial(
            marker_boxes,
            description.values_of(plotted["gene"]),
            list(plotted["name"]),
            labels.array[description.drawn],
        )
        drawings = {f"markers_{name}": draw} if len(plotted) else {}
        sections.append(Section(name, name, "subtype.html", context, drawings))
    return sections
