"""The record of what was done to a cohort, and why."""

from dataclasses import dataclass, field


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
