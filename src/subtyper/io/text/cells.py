"""What one cell holds: a number, a gap or text."""

import re
import unicodedata
from collections.abc import Iterable

# A gap in any column.
MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "nat", "\\n", "--"}
    | {"'--", "---", "[not available]", "[not applicable]", "[not evaluated]", "[unknown]"}
    | {"[pending]", "[discrepancy]", "[completed]", "[not reported]"}
)
# A gap among numbers, though it may be a class among words.
MISSING_NUMBER = MISSING.union(
    ("none", "-", "\u2013", "\u2014", ".", "?", "nd", "n.d.", "missing", "unknown", "unk"),
    ("not available", "not applicable", "not reported"),
)


def _number(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _number(".", ","), ",": _number(",", ".")}
_INFINITY = re.compile(r"[+-]?(inf|infinity|\u221e|1\.#inf)", re.IGNORECASE)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def _typed(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)


def is_gap(cell: str) -> bool:
    return cell.lower() in MISSING_NUMBER


def is_infinity(cell: str) -> bool:
    return bool(_INFINITY.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    cell = _typed(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell)) or is_infinity(cell)


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_gap(cell)


def to_number(cell: str, mark: str) -> float | None:
    """The value of a cell under a decimal mark: NaN for a gap, None for text."""
    if is_gap(cell):
        return float("nan")
    cell = _typed(cell)
    if not _NUMBER[mark].fullmatch(cell):
        return None
    return float(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark under which more cells are numbers, or None if they read as well either way."""
    votes = 0
    for cell in map(_typed, cells):
        votes += bool(_NUMBER["."].fullmatch(cell)) - bool(_NUMBER[","].fullmatch(cell))
    return None if votes == 0 else "." if votes > 0 else ","
