"""What varies along a continuum."""

from collections.abc import Iterator
from functools import partial

from subtyper.analyses.continuum.compute import analyse
from subtyper.analyses.continuum.figure import continuum
from subtyper.analyses.declaration import Point, SampleColumn, Section
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.enrichment.ranked_test import best_sets
from subtyper.clinical.associations import significant
from subtyper.drawing.figure import Figure
from subtyper.phrases import counted
from subtyper.subtyping import Subtyping

LISTED_GENES, LISTED_SETS, LISTED_COLUMNS = 10, 3, 6


def draw(subtyping: Subtyping) -> Figure:
    return continuum(subtyping.analysis(analyse), subtyping.partition)


def sections(subtyping: Subtyping) -> Iterator[Section]:
    axes = subtyping.analysis(analyse)
    if not len(axes.summary):
        return
    context = {
        "axes": axis_rows(subtyping),
        "k": subtyping.partition.k,
        "distinct": subtyping.partition.n_distinct,
        "n_tested": axes.associations["column"].nunique(),
        "has_sets": bool(subtyping.analysis(enrichment.analyse).genes.collections),
        "n_drawn": len(subtyping.drawn),
        "n_samples": len(axes.scores),
    }
    drawings = {"continuum": partial(draw, subtyping)} if len(axes.genes) else {}
    yield Section(
        "continuum", "Continuum", "analyses/continuum/section.html", context, drawings, folded=True
    )


def points(subtyping: Subtyping) -> Iterator[Point]:
    shades = any(boundary.kind == "gradient" for boundary in subtyping.partition.boundaries)
    if shades and len(subtyping.analysis(analyse).summary):
        text = "Scores along the continuum keep what the labels lose."
        yield Point(text, "continuum", "continuum")


def sample_columns(subtyping: Subtyping) -> Iterator[SampleColumn]:
    for axis, scores in subtyping.analysis(analyse).scores.items():
        yield SampleColumn(axis, scores, "Continuum", f"Axis {axis}")


def axis_rows(subtyping: Subtyping) -> list[dict]:
    """The rows of axis_summary.tsv, each with its genes, gene sets, associations and survival."""
    axes = subtyping.analysis(analyse)
    all_genes, related = subtyping.cohort.with_names(axes.genes), significant(axes.associations)
    rows = axes.summary.to_dict("records")
    for row in rows:
        axis = row["axis"]
        genes = all_genes[all_genes["axis"] == axis]
        sets = best_sets(axes.gene_sets, axis, LISTED_SETS)
        for way, step in (("up", 1), ("down", -1)):
            names = genes["symbol"][genes["direction"] == way][::step]
            row[way] = {
                "n": len(names),
                "genes": list(names.unique()[:LISTED_GENES]),
                "sets": [each for each in sets if each["direction"] == way],
            }
        row["related"] = related[related["axis"] == axis][:LISTED_COLUMNS].to_dict("records")
        row["survival"] = axes.survival[axes.survival["axis"] == axis].to_dict("records")
    return rows


def methods(subtyping: Subtyping) -> Iterator[str]:
    if count := len(subtyping.analysis(analyse).summary):
        yield (
            f"Continuous variation was described by {counted(count, 'principal component')}, after "
            "the mean of each distinct group was removed. Genes were regressed on each, and sample "
            "attributes were related to it by Spearman's correlation or the Kruskal-Wallis test."
        )
