"""Merged subtypes, and the levels around them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from subtyper.cohort import ProcessedCohort
from subtyper.editing.edits import Edit
from subtyper.partition import Group, Partition, nested
from subtyper.preprocess.embedding import VariableGenes
from subtyper.search.assessment import merge_groups


def merged_groups(partition: Partition, edits: list[Edit]) -> tuple[list[Group], np.ndarray]:
    """The groups that remain, and for each earlier group the index of the one that it is in."""
    kept = {id_: edit.ids[0] for edit in edits for id_ in edit.ids}
    groups = [group for group in partition.groups if kept.get(group.id, group.id) == group.id]
    ids = [group.id for group in groups]
    return groups, np.array([ids.index(kept.get(id_, id_)) for id_ in partition.ids])


def merged(
    cohort: ProcessedCohort,
    partitions: Mapping[str, Partition],
    level: str,
    edits: list[Edit],
    joint: VariableGenes | None,
) -> Mapping[str, Partition]:
    """Merge groups of the reported level. Another level stays only if it still nests with them.

    `joint` is what was searched, if further layers took part.
    """
    before = partitions[level]
    groups, indices = merged_groups(before, edits)
    if len(groups) == before.k:
        return partitions
    values = (joint or cohort.preprocessed.variable_genes()).values
    after = merge_groups(before, indices, groups, values, cohort.embedding)
    coarse, fine = replace(after, groups=[replace(group, parent="") for group in groups]), after
    if level == "subtype":
        parents = {(index, g.parent) for index, g in zip(indices, before.groups, strict=True)}
        if len(parents) == after.k > partitions["coarse"].k:
            coarse = partitions["coarse"]
        if partitions["fine"].k > before.k:
            fine = _renumbered(partitions["fine"], before, after, indices)
    return nested(coarse, after, fine)


def _renumbered(
    fine: Partition, before: Partition, after: Partition, indices: np.ndarray
) -> Partition:
    """The fine groups of a merged subtype are numbered on from those of its first part."""
    ids = {}
    for index, subtype in enumerate(after.groups):
        parts = [id_ for id_, at in zip(before.ids, indices, strict=True) if at == index]
        children = [group for group in fine.groups if group.parent in parts]
        children.sort(key=lambda group: group.parent != subtype.id)
        for number, child in enumerate(children, start=1):
            ids[child.id] = f"{subtype.id}.{number}" if len(parts) > 1 else child.id
    groups = [replace(group, id=ids[group.id], name=ids[group.id]) for group in fine.groups]
    return replace(fine, groups=groups)
