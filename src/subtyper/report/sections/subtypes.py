"""A section for each subtype: its markers, gene sets and members."""

from functools import partial

import numpy as np
import pandas as pd

from subtyper.clinical.associations import Associations
from subtyper.describe.description import DRAWN_MARKERS, Description
from subtyper.describe.enrichment import FDR
from subtyper.describe.markers import top_markers
from subtyper.discovery import Discovery
from subtyper.drawing.wording import label, number, percent
from subtyper.genes.names import display_names
from subtyper.plot.samples import MOST_BOXES, marker_boxes
from subtyper.report.page import Section
from subtyper.report.sections.clinical import significant

MOST_MEMBERS = 300
MOST_SETS = 6
MOST_UNFOLDED = 6
MOST_TRAITS = 4


def enriched_sets(enrichment: pd.DataFrame, group: str, count: int) -> list[dict]:
    """A subtype's or a module's best gene sets at a 5% FDR, up to `count` in each direction."""
    own = enrichment[(enrichment["group"] == group) & (enrichment["fdr"] <= FDR)]
    own = own[own["folded_into"] == ""]
    own = own.sort_values(["direction", "p_value"], ascending=[False, True], kind="stable")
    return own.groupby("direction").head(count).to_dict("records")


def _traits(found: Associations, subtype: str) -> list[tuple[str, str]]:
    """What stands out about a subtype in the columns that are most associated with the subtypes."""
    traits = []
    for test in significant(found.tests)[: 2 * MOST_TRAITS].itertuples():
        if test.kind == "categorical":
            table = found.crosstab(test.column)
            inside, rest = table[subtype], table.drop(columns=subtype).sum(axis=1)
            shares, others = inside / max(1, inside.sum()), rest / rest.sum()
            level = (shares - others).idxmax()
            if shares[level] - others[level] >= 0.2:
                counts = f"{inside[level]:,} of {inside.sum():,}"
                text = f"{label(level, 40)} in {counts} ({percent(others[level])} of the others)"
                traits.append((test.column, text))
        else:
            rows = found.quartiles[found.quartiles["column"] == test.column]
            medians = rows.set_index("subtype")["median"]
            own, rest = medians.get(subtype, np.nan), medians.drop(subtype, errors="ignore")
            if own > rest.max() or own < rest.min():
                end = "highest" if own > rest.max() else "lowest"
                traits.append((test.column, f"the {end} median, {number(own)}"))
    return traits[:MOST_TRAITS]


def subtype_sections(result: Discovery, description: Description, listed: int) -> list[Section]:
    top = top_markers(description.markers, max(listed, DRAWN_MARKERS))
    about = description.genes["description"][top["gene"]].to_numpy()
    top = top.assign(name=display_names(top), about=about)
    labels = result.analysed_labels
    sections = []
    for summary in description.subtypes.to_dict("records"):
        name = summary["subtype"]
        own = top[top["subtype"] == name]
        up, down = own[own["marker"] == "up"], own[own["marker"] == "down"]
        members = np.flatnonzero(labels == name)
        confidence = np.nan_to_num(result.reported.confidence[members])
        members = members[np.argsort(-confidence, kind="stable")[:MOST_MEMBERS]]
        plotted = pd.concat([up[: max(4, 6 - len(down))], down])[:6]
        context = {
            "subtype": summary,
            "folded": result.k > MOST_UNFOLDED,
            "n_rivals": MOST_BOXES - 1 if result.k > MOST_BOXES else 0,
            "traits": _traits(description.clinical.associations, name),
            "up": up[:listed].to_dict("records"),
            "down": down[:listed].to_dict("records"),
            "has_sets": bool(description.collections),
            "sets": enriched_sets(description.enrichment, name, MOST_SETS),
            "members": list(labels.index[members]),
        }
        draw = partial(
            marker_boxes,
            description.values_of(plotted["gene"]),
            list(description.named(plotted)["symbol"]),
            description.drawn_subtypes,
            name,
        )
        drawings = {f"markers_{name}": draw} if len(plotted) else {}
        sections.append(Section(name, name, "subtype.html", context, drawings))
    return sections
