"""Which samples belong together. All that comes after the search takes a cohort and a partition."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np

from subtyper.partition.colours import SUBTYPES, colour_at
from subtyper.partition.evidence import Boundary, Evidence, distinct_groups

if TYPE_CHECKING:
    import pandas as pd

Verdict = Literal["supported", "weak", "none", "given"]
LEVELS = ("coarse", "subtype", "fine")
AMBIGUOUS_BELOW = 0.7
"""A sample is ambiguous if its probability or its confidence is lower."""


@dataclass(frozen=True)
class Group:
    """A subtype, or a group of another level."""

    id: str
    """Such as `S1`. It is safe in a file name or an anchor, and nothing is read from it."""
    name: str
    """What tables and figures show: any text, and unique in its partition."""
    colour: str
    """As `#rrggbb`."""
    parent: str = ""
    """The id of its group in the level above, if there is one."""


def numbered(k: int, prefix: str = "S", palette: tuple[str, ...] = SUBTYPES) -> tuple[Group, ...]:
    """The groups S1, S2, ... with their default colours."""
    ids = [f"{prefix}{index + 1}" for index in range(k)]
    return tuple(Group(id_, id_, colour_at(index, palette)) for index, id_ in enumerate(ids))


@dataclass(frozen=True, eq=False, repr=False)
class Partition:
    """The groups of a cohort. Its arrays have a row for each sample, and cannot be changed."""

    groups: Sequence[Group]
    labels: np.ndarray
    """Each sample's index among `groups`, or -1 if it is in none."""
    probabilities: np.ndarray
    """Samples x groups: the model's posterior, which is overconfident."""
    confidence: np.ndarray
    """How likely each sample's group is to be right; NaN where that is not known."""
    outlier: np.ndarray
    """The samples that fit no group. They are in the nearest one."""
    verdict: Verdict
    verdict_reason: str = ""
    """A sentence or two for a reader who knows no statistics."""
    evidence: Evidence | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "groups", tuple(self.groups))
        for field in fields(self):
            if isinstance(array := getattr(self, field.name), np.ndarray):
                (view := array.view()).flags.writeable = False
                object.__setattr__(self, field.name, view)

    @property
    def k(self) -> int:
        return len(self.groups)

    @property
    def ids(self) -> list[str]:
        return [group.id for group in self.groups]

    @property
    def names(self) -> list[str]:
        return [group.name for group in self.groups]

    @property
    def colours(self) -> dict[str, str]:
        """By name."""
        return {group.name: group.colour for group in self.groups}

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels[self.labels >= 0], minlength=self.k)

    @property
    def categorical(self) -> "pd.Categorical":
        """Each sample's group by name."""
        import pandas as pd  # the jobs that fit and resample do without it

        return pd.Categorical.from_codes(self.labels, self.names)

    @property
    def probability(self) -> np.ndarray:
        """Each sample's posterior for its own group."""
        chosen = self.probabilities[np.arange(len(self.labels)), self.labels]
        return np.where(self.labels < 0, np.nan, chosen)

    @property
    def ambiguous(self) -> np.ndarray:
        return np.fmin(self.confidence, self.probability) < AMBIGUOUS_BELOW

    @property
    def boundaries(self) -> list[Boundary]:
        return self.evidence.boundaries if self.evidence else []

    @property
    def stability(self) -> np.ndarray:
        """Each group's mean Jaccard index over the subsamples; NaN without resampling."""
        return self.evidence.stability if self.evidence else np.full(self.k, np.nan)

    @cached_property
    def distinct(self) -> np.ndarray:
        """For each group, a number that it shares with those that no gap parts from it."""
        return distinct_groups(self.boundaries, self.k)

    @property
    def n_distinct(self) -> int:
        return int(self.distinct.max()) + 1


def nested(coarse: Partition, subtypes: Partition, fine: Partition) -> dict[str, Partition]:
    """The partitions by level, each group with its parent's id."""
    levels = [coarse]
    for above, below in pairwise((coarse, subtypes, fine)):
        parents = [above.labels[(below.labels == label).argmax()] for label in range(below.k)]
        groups = zip(below.groups, parents, strict=True)
        levels.append(replace(below, groups=[replace(g, parent=above.ids[p]) for g, p in groups]))
    return dict(zip(LEVELS, levels, strict=True))
