"""GSEA's class files, which name no samples and so go by position."""

import re
from collections.abc import Callable
from pathlib import Path

from subtyper.errors import SubtyperError
from subtyper.io.text.streams import read_text

_START = re.compile(r"\s*(\d+[ \t]+\d+[ \t]+1\s*\n\s*#|#numeric\s)", re.IGNORECASE)


def is_cls(path: Path, start: str) -> bool:
    return ".cls" in path.name.lower()[-8:] or bool(_START.match(start))


def read_cls(path: Path, encoding: str | None, warn: Callable[[str], None]) -> dict[str, list[str]]:
    """A label for each sample under `class`, or each profile of a continuous file by its name."""
    lines = [line.strip() for line in read_text(path, encoding).splitlines() if line.strip()]
    if lines and lines[0].lower() == "#numeric":
        pairs = zip(lines[1::2], lines[2::2], strict=False)
        profiles = {name.lstrip("# "): cells.split() for name, cells in pairs}
        if len(lines) % 2 == 0 or len({len(cells) for cells in profiles.values()}) != 1:
            raise _malformed(path, "each #name needs a line with a value for every sample")
        return profiles

    sizes = re.match(r"([0-9]{1,9})\s+([0-9]{1,9})\b", lines[0]) if len(lines) > 1 else None
    if not sizes:
        raise _malformed(path, "line 1 must give the numbers of samples and of classes")
    count, class_count = int(sizes[1]), int(sizes[2])
    named = lines[1].startswith("#")
    names = _words(lines[1][1:], class_count) if named else []
    labels = _words("\t".join(lines[1 + named :]), count)
    if len(labels) != count:
        raise _malformed(path, f"line 1 declares {count} samples, but {len(labels)} labels follow")
    found = list(dict.fromkeys(labels))
    if not names or set(found) <= set(names):
        return {"class": labels}
    if set(found) <= {str(number) for number in range(len(names))}:
        if found != [str(number) for number in range(len(found))]:
            warn(
                f"Tools disagree on the column 'class' of {path.name}. Its labels count the names "
                f"of line 2 from 0 here, so {found[0]} was read as {names[int(found[0])]!r}. GSEA "
                "gives the names out in the order in which the labels first appear. Write the "
                "class names in place of the numbers to leave no doubt."
            )
        return {"class": [names[int(label)] for label in labels]}
    if len(found) != len(names):
        raise _malformed(path, f"it names {len(names)} classes, but uses {len(found)} labels")
    meaning = dict(zip(found, names, strict=True))  # GSEA's rule: by order of first appearance
    return {"class": [meaning[label] for label in labels]}


def _words(line: str, expected: int) -> list[str]:
    """Split at tabs alone if that gives the expected number, since a class may hold a space."""
    by_tab = [word.strip() for word in line.split("\t") if word.strip()]
    return by_tab if len(by_tab) == expected else line.split()


def _malformed(path: Path, problem: str) -> SubtyperError:
    return SubtyperError(f"{path} is not a valid CLS file: {problem}. Correct that line.")
