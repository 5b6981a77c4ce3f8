"""The record of what was done to a cohort, and why."""

from collections.abc import Iterable
from dataclasses import dataclass, field

NAMED_AT_MOST = 5


@dataclass(frozen=True)
class Decision:
    """One step of preprocessing, in plain words."""

    step: str
    choice: str
    reason: str
    setting: str
    """The config key that overrides the choice; empty if none does."""


@dataclass
class Record:
    """Collects decisions and warnings as the steps are learned."""

    decisions: list[Decision] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def decide(self, step: str, choice: str, reason: str | None, setting: str) -> None:
        """A `reason` of None means that the user chose."""
        because = reason or "The settings ask for it."
        self.decisions.append(Decision(step, choice, because, setting and f"preprocess.{setting}"))


def counted(number: int, noun: str) -> str:
    """`1 gene`, `1,200 genes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object]) -> str:
    """The first few names, for a message."""
    ordered = sorted(map(str, names))
    rest = len(ordered) - NAMED_AT_MOST
    return ", ".join(ordered[:NAMED_AT_MOST]) + (f" and {rest:,} more" if rest > 0 else "")
