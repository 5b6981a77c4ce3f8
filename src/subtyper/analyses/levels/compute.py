"""The tree of the three levels: what marks each split, and what each level relates to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.analyses.boundaries.compute import technical_roles
from subtyper.analyses.declaration import Findings
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.markers.contrasts import compare_groups, top_markers
from subtyper.analyses.tables import stacked
from subtyper.clinical import Clinical, relate
from subtyper.matrix import group_sums
from subtyper.partition import Partition
from subtyper.preprocess.outliers import how_to_exclude
from subtyper.subtyping import Subtyping

LISTED_MARKERS = 100
"""Of each group, in each direction."""
TREE_COLUMNS = ["level", "name", "parent", "n", "evidence", "title", "id", "parent_id"]
MARKER_COLUMNS = [
    *("level", "parent", "name", "gene", "symbol", "marker", "effect_size", "log_fold_change"),
    *("t", "p_value", "fdr", "id"),
]


@dataclass(frozen=True)
class Levels(Findings):
    tree: pd.DataFrame
    """`tree_table`, with the `title` that tells each group from its siblings."""
    split_markers: pd.DataFrame
    """The top markers of each group that has siblings, against them."""
    clinical: dict[str, Clinical]
    """By level. Levels that coincide share one."""
    technical: dict[str, list[str]]
    """By level, the kinds of technical column that one of its gaps follows."""


def analyse(subtyping: Subtyping) -> Levels:
    tree, enriched = tree_table(subtyping.partitions), subtyping.analysis(enrichment.analyse)
    genes, title_by_id, tops = enriched.genes, dict[str, str](), []
    for siblings, rows in _splits(subtyping, tree):
        titled = enriched.titles
        if list(siblings["id"]) != subtyping.partition.ids:
            groups = subtyping.partitions[siblings["level"].iloc[0]].categorical
            made = genes.group_titles(rows, groups.set_categories(siblings["name"]))
            titled = {name: title.text for name, title in made.items()}
        title_by_id |= dict(zip(siblings["id"], siblings["name"].map(titled), strict=True))
        top = top_markers(rows, LISTED_MARKERS).rename(columns={"subtype": "name"})
        tops += [top.merge(siblings, on="name")[MARKER_COLUMNS]] if len(top) else []
    # An only child is its parent under another name.
    for group in tree.itertuples():
        inherited = "" if group.evidence else title_by_id.get(group.parent_id, "")
        title_by_id.setdefault(group.id, inherited)
    tree = tree.assign(title=tree["id"].map(title_by_id))
    top = pd.concat(tops, ignore_index=True) if tops else pd.DataFrame(columns=MARKER_COLUMNS)
    clinical = _clinical(subtyping)
    tables = {"tree.tsv": tree[TREE_COLUMNS], "split_markers.tsv": top}
    for name in ("associations.tsv", "survival.tsv", "survival_curves.tsv"):
        parts = {level: each.tables()[name] for level, each in clinical.items()}
        tables[f"level_{name}"] = stacked(parts, "level")
    technical = {
        level: technical_roles(partition, clinical[level])
        for level, partition in subtyping.partitions.items()
    }
    return Levels(tree, top, clinical, technical, tables=tables, warnings=_rare_warning(subtyping))


def _rare_warning(subtyping: Subtyping) -> list[str]:
    if not subtyping.search or not (rare := subtyping.search.rare).any():
        return []
    fine = subtyping.partitions["fine"]
    groups = [f"{fine.names[at]} ({fine.sizes[at]} samples)" for at in np.unique(fine.labels[rare])]
    return [
        f"Rare groups lie apart from the other samples: {', '.join(groups)}. Each is counted in "
        "its nearest subtype, and stands alone at the fine level (`levels.tsv`, or "
        "`selection.level: fine`). A few samples that failed in the same way would look alike too. "
        + how_to_exclude(subtyping.cohort.sample_ids[rare])
    ]


def tree_table(partitions: Mapping[str, Partition]) -> pd.DataFrame:
    """A row for each group of each level, with its parent, size and colour.

    Its `evidence` is the kind of its weakest boundary with a sibling: `gradient`, `undecided` or
    `gap`. It is empty if the group has no sibling.
    """
    rows, names = [], {"": ""}
    for level, partition in partitions.items():
        parents = [group.parent for group in partition.groups]
        siblings = [b for b in partition.boundaries if parents[b.a] == parents[b.b]]
        for at, (group, size) in enumerate(zip(partition.groups, partition.sizes, strict=True)):
            kinds = {boundary.kind for boundary in siblings if at in (boundary.a, boundary.b)}
            evidence = next((kind for kind in ("gradient", "undecided") if kind in kinds), "gap")
            rows.append(
                {
                    "level": level,
                    "name": group.name,
                    "parent": names[group.parent],
                    "n": size,
                    "evidence": evidence if parents.count(group.parent) > 1 else "",
                    "id": group.id,
                    "parent_id": group.parent,
                    "colour": group.colour,
                }
            )
        names |= {group.id: group.name for group in partition.groups}
    return pd.DataFrame(rows)


def _splits(
    subtyping: Subtyping, tree: pd.DataFrame
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each set of siblings with its markers, in at most one pass over the matrix."""
    cohort, finest = subtyping.cohort, subtyping.partitions["fine"]
    first_members = np.unique(finest.labels, return_index=True)[1]
    moments: tuple[np.ndarray, ...] = ()
    for (level, _), siblings in tree.groupby(["level", "parent_id"], sort=False):
        if len(siblings) < 2 or siblings["n"].sum() < 3:
            continue
        if list(siblings["id"]) == subtyping.partition.ids:
            yield siblings, subtyping.analysis(markers.analyse).rows
            continue
        moments = moments or (finest.sizes, *group_sums(cohort.adata.X, finest.labels, finest.k))
        partition = subtyping.partitions[level]
        ids = np.array(partition.ids)[partition.labels[first_members]]
        counts, sums, squares = (
            np.array([each[ids == id_].sum(axis=0) for id_ in siblings["id"]]) for each in moments
        )
        names, settings = list(siblings["name"]), subtyping.settings.describe
        yield siblings, compare_groups(names, counts, sums, squares, cohort.symbols, settings)


def _clinical(subtyping: Subtyping) -> dict[str, Clinical]:
    cohort = subtyping.cohort
    unadjusted = subtyping.settings.describe.model_copy(update={"survival_covariates": []})
    # The levels nest, so two with as many groups are the same.
    by_k = {subtyping.partition.k: subtyping.clinical}
    for level in subtyping.partitions.values():
        if level.k not in by_k:
            by_k[level.k] = relate(
                subtyping.sheet, level.categorical, unadjusted, cohort.library_size, cohort.samples
            )
    return {name: by_k[level.k] for name, level in subtyping.partitions.items()}
