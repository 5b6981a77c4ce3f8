"""The config lines that name, colour and merge a run's own subtypes."""

import json
from collections.abc import Iterator, Mapping

import numpy as np

from subtyper.drawing.wording import short
from subtyper.editing.earlier import SAME_FROM
from subtyper.subtyping import Subtyping

EXAMPLES = 5


def config_lines(subtyping: Subtyping, titles: Mapping[str, str]) -> str:
    """YAML that keeps the subtypes as they are shown. `titles` is by name."""
    partition, original = subtyping.partition, subtyping.editing.original
    keys = {
        group.id: _quoted(group.name) if subtyping.search is None else group.id
        for group in original.groups
    }
    names = dict(zip(partition.ids, partition.names, strict=True)) | _moved_names(subtyping)
    lines = ["subtypes:"]
    if subtyping.settings.subtypes.labels:
        lines.append(f"  labels: {_quoted(subtyping.settings.subtypes.labels)}")
    if merges := [[keys[id_] for id_ in e.ids] for e in subtyping.editing.applied if e.ids[1:]]:
        lines.append(f"  merge: [{', '.join(map(_listed, merges))}]")
    elif partition.k > 2:
        closest = partition.boundaries[0] if partition.boundaries else None
        pair = [keys[partition.ids[at]] for at in ((closest.a, closest.b) if closest else (0, 1))]
        lines.append(f"  # merge: [{_listed(pair)}]")
    lines.append("  names:")
    for group in partition.groups:
        comment = f"  # {short(titles[group.name], 60)}" if titles.get(group.name) else ""
        lines.append(f"    {keys[group.id]}: {_quoted(names[group.id])}{comment}")
    lines += [
        "  colors:",
        *(f'    {keys[group.id]}: "{group.colour}"' for group in partition.groups),
    ]
    if subtyping.search is not None:
        lines.append("  examples:  # leave these as they are: they tie each name to its group")
        lines += [
            f"    {id_}: {_listed([*map(_quoted, each)])}" for id_, each in _examples(subtyping)
        ]
    return "\n".join(lines)


def _moved_names(subtyping: Subtyping) -> dict[str, str]:
    """The names that were not applied, each for the group that now has its samples, if one does."""
    editing, moved = subtyping.editing, {}
    sizes = dict(zip(editing.original.ids, editing.original.sizes, strict=True))
    taken = {id_ for edit in editing.applied if edit.name or edit.ids[1:] for id_ in edit.ids}
    for change in editing.changes:
        id_, n = max(change.counts.items(), key=lambda pair: pair[1])
        fills_it = change.is_of_examples or n > sizes[id_] / 2
        is_same = n and n >= SAME_FROM * sum(change.counts.values()) and fills_it
        if is_same and change.edit.name not in (None, *sizes) and id_ not in taken:
            moved[id_] = str(change.edit.name)
            taken.add(id_)
    return moved


def _examples(subtyping: Subtyping) -> Iterator[tuple[str, list[str]]]:
    """Sure members of each group before any merge, spread out so that a split parts them."""
    original, cohort = subtyping.editing.original, subtyping.cohort
    sureness = np.nan_to_num(np.fmin(original.confidence, original.probability)) - original.outlier
    for index, id_ in enumerate(original.ids):
        members = np.flatnonzero(original.labels == index)
        members = members[sureness[members] >= min(0.9, np.median(sureness[members]))]
        points = cohort.components[members] - cohort.components[members].mean(axis=0)
        members = members[np.argsort(points[:, points.var(axis=0).argmax()], kind="stable")]
        places = np.unique((np.arange(EXAMPLES) + 0.5) * len(members) // EXAMPLES).astype(int)
        yield id_, list(cohort.sample_ids[members[places]])


def _quoted(text: str) -> str:
    """JSON's text is YAML's too."""
    return json.dumps(text, ensure_ascii=False)


def _listed(items: list[str]) -> str:
    return f"[{', '.join(items)}]"
