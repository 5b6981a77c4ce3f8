"""The tree of the three levels: what marks each split, and what each level relates to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from subtyper.clinical import Clinical, relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.describe.boundaries import technical_roles
from subtyper.describe.genes import Genes
from subtyper.describe.markers import compare_groups, marker_scores, top_markers
from subtyper.describe.titles import titles
from subtyper.matrix import group_sums

if TYPE_CHECKING:
    from subtyper.discovery import Discovery

LISTED_MARKERS = 100
"""Of each group, in each direction."""
MARKER_COLUMNS = [
    *("level", "parent", "name", "gene", "symbol", "marker", "effect_size", "log_fold_change"),
    *("t", "p_value", "fdr"),
]


@dataclass(frozen=True)
class Levels:
    tree: pd.DataFrame
    """`Tree.table`, with the `title` that tells each group from its siblings."""
    markers: pd.DataFrame
    """The top markers of each group that has siblings, against them."""
    clinical: dict[str, Clinical]
    """By level. Levels that coincide share one."""
    technical: dict[str, list[str]]
    """By level, the kinds of technical column that one of its gaps follows."""

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"tree.tsv": self.tree, "split_markers.tsv": self.markers}
        by_level = {level: own.tables() for level, own in self.clinical.items()}
        for name in ("associations.tsv", "survival.tsv", "survival_curves.tsv"):
            parts = {level: own[name] for level, own in by_level.items()}
            filled = {level: part for level, part in parts.items() if len(part)} or parts
            stacked = pd.concat(filled, names=["level", None]).reset_index("level")
            tables[f"level_{name}"] = stacked.reset_index(drop=True)
        return tables


def describe_levels(
    result: Discovery,
    genes: Genes,
    markers: pd.DataFrame,
    titled: dict[str, str],
    clinical: Clinical,
) -> Levels:
    """`markers`, their titles and `clinical` are the reported level's."""
    tree, named, tops = result.tree.table, dict[str, str](), []
    for level, parent, own in _splits(result, genes, markers):
        if own is markers:
            named |= titled
        else:
            scores = marker_scores(own, genes.symbols.index)
            named |= titles(scores, genes.names, genes.enrich(scores))
        top = top_markers(own, LISTED_MARKERS).rename(columns={"subtype": "name"})
        tops += [top.assign(level=level, parent=parent)[MARKER_COLUMNS]] if len(top) else []
    # An only child is its parent under another name.
    for name, parent, evidence in tree[["name", "parent", "evidence"]].itertuples(index=False):
        named.setdefault(name, "" if evidence else named.get(parent, ""))
    by_level = _clinical(result, clinical, genes.settings)
    return Levels(
        tree.assign(title=tree["name"].map(named)),
        pd.concat(tops, ignore_index=True) if tops else pd.DataFrame(columns=MARKER_COLUMNS),
        by_level,
        {name: technical_roles(own, by_level[name]) for name, own in result.tree.levels.items()},
    )


def _splits(
    result: Discovery, genes: Genes, reported: pd.DataFrame
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The level, the parent and the markers of each set of siblings, in at most one pass over X."""
    levels, finest = result.tree.levels, result.tree.levels["fine"]
    _, firsts, sizes = np.unique(finest.labels, return_index=True, return_counts=True)
    moments: tuple[np.ndarray, ...] = ()
    for (name, parent), siblings in result.tree.table.groupby(["level", "parent"], sort=False):
        names = list(siblings["name"])
        if len(names) < 2 or siblings["n"].sum() < 3:
            continue
        if names == result.reported.names:
            yield name, parent, reported
            continue
        x = result.preprocessed.cohort.X
        moments = moments or (sizes, *group_sums(x, finest.labels, finest.k))
        above = np.array(levels[name].names)[levels[name].labels[firsts]]
        counts, sums, squares = (
            np.array([each[above == own].sum(axis=0) for own in names]) for each in moments
        )
        markers = compare_groups(names, counts, sums, squares, genes.symbols, genes.settings)
        yield name, parent, markers


def _clinical(
    result: Discovery, reported: Clinical, settings: DescribeSettings
) -> dict[str, Clinical]:
    sheet, depth = result.preprocessed.cohort.obs, result.preprocessed.sample_qc.get("library_size")
    unadjusted = settings.model_copy(update={"survival_covariates": []})
    # The levels nest, so two with as many groups are the same.
    by_k = {result.k: reported}
    for name, level in result.tree.levels.items():
        if level.k not in by_k:
            groups = result.analysed_levels[name].array
            by_k[level.k] = relate(sheet, groups, unadjusted, depth, result.analysed_samples)
    return {name: by_k[level.k] for name, level in result.tree.levels.items()}
