"""Counts and names, as messages give them."""

from collections.abc import Iterable

NAMED_AT_MOST = 5


def counted(number: int, noun: str) -> str:
    """`1 gene`, `1,200 genes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object]) -> str:
    """The first few names, in alphabetical order."""
    ordered = sorted(map(str, names))
    rest = len(ordered) - NAMED_AT_MOST
    return ", ".join(ordered[:NAMED_AT_MOST]) + (f" and {rest:,} more" if rest > 0 else "")
