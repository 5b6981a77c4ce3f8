"""Noticing that the groups under the user's names and merges have changed.

An id only says how large a subtype is, so new samples, another K or another release can give it to
another group. Each run therefore records its groups, and the samples that each edit was made for.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

import pandas as pd

from subtyper.editing.edits import Edit
from subtyper.io import atomic_path
from subtyper.partition import Partition

RECORD = Path(".work", "groups.json")
OLDER_TABLES = (Path(".work", "earlier_subtypes.tsv"), Path("subtypes.tsv"))
"""Older releases kept no record. The workflow copies their table before it replaces it."""
SAME_FROM = 0.75
"""The Jaccard index from which a group counts as the same, as a resampled one is stable."""


@dataclass(frozen=True)
class Record:
    groups: dict[str, list[str]] = field(default_factory=dict)
    """The samples of each id, at every level and before any merge."""
    edits: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    """For each edit: its `members`, and the `others`, when it was made."""

    @classmethod
    def read(cls, folder: Path) -> "Record":
        """What the latest run left in a cohort's folder; empty if it left nothing."""
        if (folder / RECORD).exists():
            return cls(**json.loads((folder / RECORD).read_bytes()))
        for path in (folder / name for name in OLDER_TABLES if (folder / name).exists()):
            table = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False, na_values=[""])
            if {"sample", "subtype"} <= {*table}:
                ids = table.get("subtype_id", table["subtype"])
                return cls(table["sample"].groupby(ids).agg(list).to_dict())
        return cls()

    def write(self, folder: Path) -> None:
        with atomic_path(folder / RECORD) as temporary:
            temporary.write_text(json.dumps(asdict(self)))


@dataclass(frozen=True)
class Change:
    """An edit whose group is not the one that it was made for."""

    edit: Edit
    counts: dict[str, int]
    """Where those of its samples that are in this run lie now, by the id of the reported group."""
    n_earlier: int
    n_joined: int
    """The samples that its ids hold now, and that were in other groups."""
    is_of_examples: bool


def find_changes(
    edits: list[Edit],
    partitions: Mapping[str, Partition],
    level: str,
    samples: pd.Index,
    earlier: Record,
) -> tuple[list[Change], Record]:
    """The names and merges that no longer fit, and the record for the next run."""
    groups = {
        id_: list(samples[partition.labels == index])
        for partition in partitions.values()
        for index, id_ in enumerate(partition.ids)
    }
    current, all_examples = {*samples}, {name for edit in edits for name in edit.examples}
    changes, recorded = [], {}
    for edit in (each for each in edits if each.name or each.ids[1:]):
        key = json.dumps([sorted(edit.ids), edit.name, sorted(edit.examples)])
        # A new edit was made for the groups that the user last saw, unless examples vouch for it.
        seen = groups if edit.examples or not {*edit.ids} <= {*earlier.groups} else earlier.groups
        recorded[key] = earlier.edits.get(key) or _sides(edit, seen)
        by_examples = {"members": edit.examples, "others": all_examples - {*edit.examples}}
        now = {*_sides(edit, groups)["members"]}
        for sides in (by_examples, recorded[key]):
            members, joined = {*sides["members"]} & current, now & {*sides["others"]}
            stayed = len(members & now)
            if sides["members"] and (not stayed or stayed < SAME_FROM * len(members | joined)):
                counts = {id_: len(members & {*groups[id_]}) for id_ in partitions[level].ids}
                counts_are_of = len(sides["members"]), len(joined), sides is by_examples
                changes.append(Change(edit, counts, *counts_are_of))
                break
        if changes and changes[-1].edit is edit and changes[-1].is_of_examples:
            recorded[key] = earlier.edits.get(key, {})  # this group is not the one that was meant
    return changes, Record(groups, recorded)


def _sides(edit: Edit, groups: Mapping[str, list[str]]) -> dict[str, list[str]]:
    members = {name for id_ in edit.ids for name in groups.get(id_, ())}
    others = {name for each in groups.values() for name in each} - members
    return {"members": sorted(members), "others": sorted(others)}
