"""The colours of figures and pages. Those of the subtypes come with their partition."""

import zlib
from collections.abc import Iterable, Mapping

# Mostly from Paul Tol's muted and light schemes, dark and light in turn.
LEVELS = (
    *("#332288", "#ddcc77", "#aa4499", "#99ddff", "#117733", "#ffaabb", "#882255", "#bbcc33"),
    *("#555555", "#ee8866", "#44aa99", "#c2a5cf", "#8c510a", "#cceebb", "#6699cc", "#cc3311"),
)
# Each is the farthest in CIELAB from all before it, and from the greys below.
MORE_LEVELS = (
    *("#00dd77", "#6677ff", "#ff3377", "#441100", "#ff88ff", "#ee9900", "#113300", "#002244"),
    *("#888855", "#225599", "#00eecc", "#559900", "#aa7777", "#998800", "#880011", "#440044"),
    *("#88bb66", "#555500", "#007788", "#ff77bb", "#880099", "#bb4455", "#99ee66", "#9977cc"),
)
RAMP = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
INK, MUTED, FAINT = "#1c2430", "#5b6675", "#d9dee5"
ACCENT = "#b3261e"
OTHER, MISSING = "#b0b6be", "#eef0f3"


def level_colours(levels: Iterable[str], start: int = 0) -> dict[str, str]:
    palette = LEVELS[start % len(LEVELS) :] + LEVELS[: start % len(LEVELS)] + MORE_LEVELS
    return {level: palette[place % len(palette)] for place, level in enumerate(levels)}


def column_colours(column: str, counts: Mapping[str, int]) -> dict[str, str]:
    """The colours of the levels that occur; of too many levels, only the commonest get one.

    The column's name sets where the palette starts, so that columns look different from each other
    and each looks the same in every figure.
    """
    levels = list(counts)
    if len(levels) > len(LEVELS) + len(MORE_LEVELS):
        common = set(sorted(levels, key=lambda level: -counts[level])[: len(LEVELS)])
        levels = [level for level in levels if level in common]
    start = 2 * zlib.crc32(column.encode(errors="replace"))
    return {level: c for level, c in level_colours(levels, start).items() if counts[level]}


def ink_on(colour: str) -> str:
    """Black or white, whichever reads better on a `#rrggbb` colour."""
    red, green, blue = ((int(colour[at : at + 2], 16) / 255) ** 2.2 for at in (1, 3, 5))
    return "#000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 else "#fff"
