"""The user's names and colours, at every level."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from subtyper.editing.edits import Edit
from subtyper.errors import SubtyperError
from subtyper.partition import Group, Partition
from subtyper.partition.colours import shade


def named(partitions: Mapping[str, Partition], edits: list[Edit]) -> dict[str, Partition]:
    """A fine group that has no name or colour of its own takes after its subtype."""
    by_id, edited = {edit.ids[0]: edit for edit in edits}, dict[str, Partition]()
    parents: dict[str, Group] = {}
    for level, partition in partitions.items():
        groups, siblings = [], Counter[str]()
        for group in partition.groups:
            if level == "fine" and group.parent != group.id:
                parent, place = parents[group.parent], siblings[group.parent]
                name, colour = f"{parent.name}.{place + 1}", shade(parent.colour, place)
                group = replace(group, name=name, colour=colour)
                siblings[parent.id] += 1
            if edit := by_id.get(group.id):
                name, colour = edit.name or group.name, edit.colour or group.colour
                group = replace(group, name=name, colour=colour)
            groups.append(group)
        _require_distinct(groups)
        edited[level] = replace(partition, groups=groups)
        parents = {group.id: group for group in groups}
    return edited


def _require_distinct(groups: list[Group]) -> None:
    first: dict[str, str] = {}
    for group in groups:
        if (other := first.setdefault(group.name, group.id)) != group.id:
            raise SubtyperError(
                f"With subtypes.names, both {other} and {group.id} would be called "
                f"{group.name!r}. Give each a name of its own, or join them with "
                f"`merge: [[{other}, {group.id}]]`."
            )
