"""The tree, the markers of its splits, and the sample sheet and survival at each level."""

from functools import partial

import pandas as pd

from subtyper.describe.description import Description
from subtyper.discovery import Discovery
from subtyper.plot.levels import HEADINGS, distinct_nodes, tree
from subtyper.report.page import Section
from subtyper.report.sections import clinical

LISTED_GENES, MOST_COLUMNS = 6, 12


def levels(result: Discovery, description: Description) -> Section:
    found, subtypes = description.levels, result.selection.k
    shown = {
        name: level
        for name, level in result.tree.levels.items()
        if name == "subtype" or level.k != subtypes
    }
    compared = {name: found.clinical[name] for name, level in shown.items() if level.k > 1}
    curves = {
        name: clinical.survival(own.survival, f"survival_{name}")
        for name, own in compared.items()
        if shown[name].k != result.k and len(own.survival.groups)
    }
    context = {
        "levels": shown,
        "k": result.k,
        "headings": HEADINGS,
        "splits": _splits(found.tree, description.named(found.markers)),
        "technical": found.technical,
        "compared": list(compared),
        "columns": _by_level({n: own.associations.tests for n, own in compared.items()}, "column"),
        "endpoints": _by_level({n: own.survival.groups for n, own in compared.items()}, "endpoint"),
        "curves": {name: section.context["endpoints"] for name, section in curves.items()},
    }
    drawings = {name: draw for each in curves.values() for name, draw in each.drawings.items()}
    drawings["tree"] = partial(tree, found.tree)
    return Section("levels", "Levels", "levels.html", context, drawings)


def _splits(table: pd.DataFrame, markers: pd.DataFrame) -> dict[str, list[dict]]:
    """By parent, the groups that have siblings, with their top markers in each direction."""
    genes = markers.groupby(["name", "marker"])["symbol"].unique()
    splits: dict[str, list[dict]] = {}
    for row in distinct_nodes(table).query("evidence != ''").to_dict("records"):
        ways = {
            way: list(genes.get((row["name"], way), []))[:LISTED_GENES] for way in ("up", "down")
        }
        splits.setdefault(row["parent"], []).append(row | ways)
    return splits


def _by_level(tables: dict[str, pd.DataFrame], key: str) -> dict[str, dict[str, dict]]:
    """For each endpoint, or each column that is associated with some level, its row by level."""
    rows: dict[str, dict[str, dict]] = {}
    for level, table in tables.items():
        for row in table.drop_duplicates(key).to_dict("records"):
            rows.setdefault(row[key], {})[level] = row
    if key == "endpoint":
        return rows
    related = pd.concat([clinical.significant(table) for table in tables.values()])
    names = related.sort_values("effect_size", ascending=False, kind="stable")[key].unique()
    return {name: rows[name] for name in names[:MOST_COLUMNS]}
