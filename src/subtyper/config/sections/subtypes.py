"""The settings under `subtypes`."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from subtyper.config.sections import Section


def _text(given: Any) -> Any:
    """YAML reads a bare 1 as a number, and a bare `no` as false."""
    if isinstance(given, bool) or given is None:
        raise ValueError(
            f"YAML read a value as {given}; put it in quotes, such as '#1b9e77' or 'no'"
        )
    return f"{given:.15g}" if isinstance(given, int | float) else given


def _filled(text: str) -> str:
    if not text.strip():
        raise ValueError("a name is empty; write one, or remove its line")
    return text


def _colour(text: str) -> str:
    if re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        return text.lower()
    from matplotlib.colors import CSS4_COLORS, to_hex

    if text.lower() not in CSS4_COLORS and not re.fullmatch(r"#[0-9a-fA-F]{3}", text):
        raise ValueError(f"{text!r} is no colour; give one such as '#1b9e77' or 'teal'")
    return to_hex(text.lower())


Text = Annotated[str, BeforeValidator(_text), AfterValidator(_filled)]


class SubtypeSettings(Section):
    """Your own names, colours, merges or classes. Changing them searches nothing again."""

    labels: Text | None = None
    """A sample-sheet column with classes that you already have. They take the place of the search.
    In the settings below, a class goes by its value in that column."""

    merge: list[list[Text]] = Field(default=[])
    """Subtypes to join, such as `[[S1, S3]]`. The merged subtype keeps the first id."""

    names: dict[Text, Text] = Field(default={})
    """A name for each id, such as `{S1: Astrocytoma}`. It may be any text."""

    colors: dict[Text, Annotated[Text, AfterValidator(_colour)]] = Field(default={})
    """A colour for each id, such as `{S1: "#1b9e77", S2: teal}`."""

    examples: dict[Text, list[Text]] = Field(default={})
    """A few samples of each id, from the report. They tie a name or a merge to its group."""

    @field_validator("merge", mode="before")
    @classmethod
    def _one_list_is_one_merge(cls, given: Any) -> Any:
        is_flat = isinstance(given, list | tuple) and any(isinstance(each, str) for each in given)
        return [given] if is_flat else given

    @field_validator("merge")
    @classmethod
    def _each_joins_several(cls, merges: list[list[str]]) -> list[list[str]]:
        if any(len(set(merge)) < 2 for merge in merges):
            raise ValueError("a merge needs two or more subtypes; write it as [[S1, S3]]")
        return merges
