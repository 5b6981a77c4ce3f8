"""A section for each subtype: its markers, gene sets and members."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from subtyper.analyses import running
from subtyper.analyses.declaration import Section
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.enrichment.ranked_test import best_sets
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.markers.contrasts import DRAWN_MARKERS, top_markers
from subtyper.analyses.scores import compute as scores
from subtyper.analyses.subtypes.compute import analyse
from subtyper.analyses.subtypes.figure import MOST_BOXES, marker_boxes
from subtyper.clinical.associations import Associations, significant
from subtyper.drawing.wording import label, number, percent
from subtyper.genes.names import display_names
from subtyper.subtyping import Subtyping

MOST_MEMBERS = 300
MOST_SETS = 6
MOST_UNFOLDED = 6
MOST_TRAITS = 4


def _traits(associations: Associations, subtype: str) -> list[tuple[str, str]]:
    """What stands out about a subtype in the columns that are most associated with the subtypes."""
    traits = []
    for test in significant(associations.tests)[: 2 * MOST_TRAITS].itertuples():
        if test.kind == "categorical":
            table = associations.crosstab(test.column)
            inside, rest = table[subtype], table.drop(columns=subtype).sum(axis=1)
            shares, others = inside / max(1, inside.sum()), rest / rest.sum()
            level = (shares - others).idxmax()
            if shares[level] - others[level] >= 0.2:
                counts = f"{inside[level]:,} of {inside.sum():,}"
                text = f"{label(level, 40)} in {counts} ({percent(others[level])} of the others)"
                traits.append((test.column, text))
        else:
            rows = associations.quartiles[associations.quartiles["column"] == test.column]
            medians = rows.set_index("subtype")["median"]
            median, rest = medians.get(subtype, np.nan), medians.drop(subtype, errors="ignore")
            if median > rest.max() or median < rest.min():
                end = "highest" if median > rest.max() else "lowest"
                traits.append((test.column, f"the {end} median, {number(median)}"))
    return traits[:MOST_TRAITS]


def sections(subtyping: Subtyping) -> Iterator[Section]:
    cohort, partition = subtyping.cohort, subtyping.partition
    if partition.k == 1:
        return
    listed, enriched = subtyping.settings.report.top_markers, subtyping.analysis(enrichment.analyse)
    top = top_markers(subtyping.analysis(markers.analyse).rows, max(listed, DRAWN_MARKERS))
    top = cohort.with_descriptions(top).assign(name=display_names(top))
    leading = subtyping.analysis(scores.analyse).leading
    notes = running.subtype_notes(subtyping)
    for code, summary in enumerate(subtyping.analysis(analyse).rows.to_dict("records")):
        group = partition.groups[code]
        genes = top[top["subtype"] == group.name]
        up, down = genes[genes["marker"] == "up"], genes[genes["marker"] == "down"]
        members = np.flatnonzero(partition.labels == code)
        confidence = np.nan_to_num(partition.confidence[members])
        members = members[np.argsort(-confidence, kind="stable")[:MOST_MEMBERS]]
        plotted = pd.concat([up[: max(4, 6 - len(down))], down])[:6]
        raised = list(leading[group.name]["label"])  # the section lists these itself
        context = {
            "subtype": summary,
            "position": code,
            "explains": code == 0 or partition.k > MOST_UNFOLDED,
            "notes": [
                note for note in notes[group.name] if not any(each in note for each in raised)
            ],
            "n_nearest": MOST_BOXES - 1 if partition.k > MOST_BOXES else 0,
            "traits": _traits(subtyping.clinical.associations, group.name),
            "scores": leading[group.name].to_dict("records"),
            "up": up[:listed].to_dict("records"),
            "down": down[:listed].to_dict("records"),
            "has_sets": bool(enriched.genes.collections),
            "sets": best_sets(enriched.of_subtypes, group.name, MOST_SETS),
            "members": list(cohort.sample_ids[members]),
        }
        draw = partial(
            marker_boxes,
            markers.drawn_values(subtyping, plotted["gene"]),
            list(cohort.with_names(plotted)["symbol"]),
            partition.categorical[subtyping.drawn],
            partition.colours,
            group.name,
        )
        drawings = {f"markers_{group.id}": draw} if len(plotted) else {}
        template = "analyses/subtypes/section.html"
        yield Section(
            group.id,
            group.name,
            template,
            context,
            drawings,
            is_subtype=True,
            folded=partition.k > MOST_UNFOLDED,
        )
