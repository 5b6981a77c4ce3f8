"""The tree, the markers of its splits, and the sample sheet and survival at each level."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from subtyper.analyses.declaration import Point, Section
from subtyper.analyses.levels.compute import analyse
from subtyper.analyses.levels.figure import HEADINGS, distinct_nodes, tree
from subtyper.analyses.survival.section import survival_section
from subtyper.clinical.associations import significant
from subtyper.drawing.figure import Figure
from subtyper.phrases import counted
from subtyper.subtyping import Subtyping

LISTED_GENES, MOST_COLUMNS = 6, 12


def draw(subtyping: Subtyping) -> Figure:
    return tree(subtyping.analysis(analyse).tree)


def sections(subtyping: Subtyping) -> Iterator[Section]:
    levels, partitions, k = subtyping.analysis(analyse), subtyping.partitions, subtyping.partition.k
    if partitions["coarse"].k == partitions["fine"].k:
        return
    shown = {
        name: partition
        for name, partition in partitions.items()
        if name == "subtype" or partition.k != partitions["subtype"].k
    }
    compared = {name: levels.clinical[name] for name in shown if shown[name].k > 1}
    curves = {
        name: survival_section(clinical.survival, shown[name].colours, f"survival_{name}")
        for name, clinical in compared.items()
        if shown[name].k != k and len(clinical.survival.groups)
    }
    context = {
        "levels": shown,
        "k": k,
        "headings": HEADINGS,
        "splits": _splits(levels.tree, subtyping.cohort.with_names(levels.split_markers)),
        "groups": {group.id: group for each in partitions.values() for group in each.groups},
        "technical": levels.technical,
        "compared": list(compared),
        "columns": _by_level({n: c.associations.tests for n, c in compared.items()}, "column"),
        "endpoints": _by_level({n: c.survival.groups for n, c in compared.items()}, "endpoint"),
        "curves": {name: section.context["endpoints"] for name, section in curves.items()},
    }
    drawings = {
        name: each for section in curves.values() for name, each in section.drawings.items()
    }
    drawings["tree"] = partial(draw, subtyping)
    yield Section(
        "levels", "Levels", "analyses/levels/section.html", context, drawings, folded=True
    )


def points(subtyping: Subtyping) -> Iterator[Point]:
    others = [
        "one group"
        if level.k == 1
        else counted(level.k, name if name == "subtype" else f"{name} group")
        for name, level in subtyping.partitions.items()
        if level.k != subtyping.partition.k
    ]
    if readings := " or ".join(others):
        yield Point(f"The cohort can also be read as {readings}.", "levels", readings)


def methods(subtyping: Subtyping) -> Iterator[str]:
    if (subtyping.analysis(analyse).split_markers["parent"] != "").any():
        yield "In the tree of levels, each group's markers were found against its siblings."


def _splits(table: pd.DataFrame, markers: pd.DataFrame) -> dict[str, list[dict]]:
    """By the parent's id, the groups that have siblings, with their top markers."""
    genes = markers.groupby(["id", "marker"])["symbol"].unique()
    splits: dict[str, list[dict]] = {}
    for row in distinct_nodes(table).query("evidence != ''").to_dict("records"):
        ways = {way: list(genes.get((row["id"], way), []))[:LISTED_GENES] for way in ("up", "down")}
        splits.setdefault(row["parent_id"], []).append(row | ways)
    return splits


def _by_level(tables: dict[str, pd.DataFrame], key: str) -> dict[str, dict[str, dict]]:
    """For each endpoint, or each column that is associated with some level, its row by level."""
    rows: dict[str, dict[str, dict]] = {}
    for level, table in tables.items():
        for row in table.drop_duplicates(key).to_dict("records"):
            rows.setdefault(row[key], {})[level] = row
    if key == "endpoint":
        return rows
    related = pd.concat([significant(table) for table in tables.values()])
    names = related.sort_values("effect_size", ascending=False, kind="stable")[key].unique()
    return {name: rows[name] for name in names[:MOST_COLUMNS]}
