"""What the settings under `subtypes` ask of each group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from subtyper.config.sections.subtypes import SubtypeSettings
from subtyper.errors import SubtyperError
from subtyper.partition import Partition
from subtyper.phrases import first_few


@dataclass(frozen=True)
class Edit:
    """One group as the user wants it."""

    ids: tuple[str, ...]
    """Several for a merge. The group keeps the first."""
    name: str | None = None
    colour: str | None = None
    examples: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """Such as `Astrocytoma (S1 + S3)`."""
        ids = " + ".join(self.ids)
        return f"{self.name} ({ids})" if self.name else ids


def read_edits(
    settings: SubtypeSettings, partitions: Mapping[str, Partition]
) -> tuple[list[Edit], list[str]]:
    """An edit for each group that the settings mention, and warnings. An id need not exist."""
    ids = {group.name: group.id for each in partitions.values() for group in each.groups}
    merges: list[list[str]] = []
    for merge in settings.merge:
        # Merges that share a subtype are one.
        joined = [ids.get(key, key) for key in merge]
        earlier = [other for other in merges if {*other} & {*joined}]
        merges = [other for other in merges if other not in earlier]
        merges.append(list(dict.fromkeys(id_ for each in (*earlier, joined) for id_ in each)))
    edits = {merge[0]: Edit(tuple(merge)) for merge in merges}
    kept, warnings = {id_: merge[0] for merge in merges for id_ in merge}, []
    for setting, field in (("names", "name"), ("colors", "colour")):
        for key, value in getattr(settings, setting).items():
            id_ = ids.get(key, key)
            if kept.get(id_, id_) == id_:
                edits[id_] = replace(edits.get(id_, Edit((id_,))), **{field: value})
            else:
                first = next((name for name in ids if ids[name] == kept[id_]), kept[id_])
                warnings.append(
                    f"subtypes.{setting} has an entry for {key}, which is not used: {key} is "
                    f"merged into {first}. Give it for {first}, or remove it."
                )
    examples = {ids.get(key, key): samples for key, samples in settings.examples.items()}
    return [
        replace(edit, examples=tuple(s for id_ in edit.ids for s in examples.get(id_, ())))
        for edit in edits.values()
    ], warnings


def with_edits(
    earlier: SubtypeSettings, added: SubtypeSettings, original: Partition, shown: Partition
) -> SubtypeSettings:
    """Further edits of a result, in which a subtype may go by the name that it is shown under."""
    before = dict(zip(original.ids, original.names, strict=True))
    keys = {group.name: before[group.id] for group in shown.groups if group.name not in before}
    keys = before | keys | {name: name for name in original.names}
    merges = [[keys.get(key, key) for key in merge] for merge in added.merge]
    absorbed = {key for merge in merges for key in merge[1:]}
    update: dict[str, object] = {"merge": [*merges, *earlier.merge]}
    for setting in ("names", "colors"):
        old, new = (
            {keys.get(key, key): value for key, value in getattr(each, setting).items()}
            for each in (earlier, added)
        )
        update[setting] = {key: value for key, value in old.items() if key not in absorbed} | new
    return earlier.model_copy(update=update)


def require_groups(edits: list[Edit], partitions: Mapping[str, Partition], level: str) -> None:
    """Refuse an id that no level has, and a merge of groups that are not reported."""
    reported, known = partitions[level], {id_ for each in partitions.values() for id_ in each.ids}
    choices = f"The subtypes are {first_few(reported.names, 30)}."
    for edit in edits:
        setting = "merge" if edit.ids[1:] else "names" if edit.name else "colors"
        if unknown := [id_ for id_ in edit.ids if id_ not in known]:
            raise SubtyperError(
                f"subtypes.{setting} names {unknown[0]!r}, which this cohort does not have. "
                f"{choices} Correct or remove it."
            )
        if edit.ids[1:] and (others := [id_ for id_ in edit.ids if id_ not in reported.ids]):
            raise SubtyperError(
                f"subtypes.merge names {others[0]!r}, a group of another level. {choices} To merge "
                "the groups of another level, report it with selection.level."
            )
        if edit.ids[1:] and len(edit.ids) == reported.k:
            raise SubtyperError(
                "subtypes.merge would leave one group. Merge fewer subtypes. To describe the "
                "cohort as a whole, set `k: 1` and remove the section `subtypes`."
            )
