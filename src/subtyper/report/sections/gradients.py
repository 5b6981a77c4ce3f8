"""Whether gaps or gradients lie between the subtypes, and what varies along a continuum."""

from functools import partial

from subtyper.describe.boundaries import Boundaries
from subtyper.describe.description import Description
from subtyper.discovery import Discovery
from subtyper.plot import gradients
from subtyper.report.page import Section
from subtyper.report.sections.clinical import significant
from subtyper.report.sections.subtypes import enriched_sets

LISTED_GENES, LISTED_SETS, LISTED_COLUMNS = 10, 3, 6


def boundaries(found: Boundaries) -> Section:
    drawn = gradients.drawn_boundaries(found.table)
    context = {
        "boundaries": found.table.to_dict("records"),
        "kinds": found.table["kind"].value_counts().to_dict(),
        "unsure": found.table.query("kind != 'gap' and separation >= needed").to_dict("records"),
        "n_drawn": len(drawn),
    }
    draw = partial(gradients.boundaries, drawn, found.scores)
    drawings = {"boundaries": draw} if len(drawn) else {}
    return Section("boundaries", "Gaps", "boundaries.html", context, drawings)


def continuum(result: Discovery, description: Description) -> Section:
    found = description.continuum
    context = {
        "axes": axis_rows(description),
        "k": result.k,
        "distinct": int(result.reported.groups.max()) + 1,
        "n_tested": found.associations["column"].nunique(),
        "has_sets": bool(description.collections),
        "n_drawn": len(description.drawn),
        "n_samples": len(found.scores),
    }
    draw = partial(gradients.continuum, found, result.analysed_labels.array)
    drawings = {"continuum": draw} if len(found.genes) else {}
    return Section("continuum", "Continuum", "continuum.html", context, drawings)


def axis_rows(description: Description) -> list[dict]:
    """The rows of axis_summary.tsv, each with its genes, gene sets, associations and survival."""
    found = description.continuum
    genes, related = description.named(found.genes), significant(found.associations)
    rows = found.summary.to_dict("records")
    for row in rows:
        axis = row["axis"]
        own, sets = genes[genes["axis"] == axis], enriched_sets(found.enrichment, axis, LISTED_SETS)
        for way, step in (("up", 1), ("down", -1)):
            names = own["symbol"][own["direction"] == way][::step]
            row[way] = {
                "n": len(names),
                "genes": list(names.unique()[:LISTED_GENES]),
                "sets": [each for each in sets if each["direction"] == way],
            }
        row["related"] = related[related["axis"] == axis][:LISTED_COLUMNS].to_dict("records")
        row["survival"] = found.survival[found.survival["axis"] == axis].to_dict("records")
    return rows
