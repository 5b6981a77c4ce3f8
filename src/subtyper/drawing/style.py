"""The colours of figures and pages: one for each subtype, and others for everything else."""

import zlib
from collections.abc import Iterable, Mapping

# Six of Okabe and Ito's colours. Each further one is the farthest from all before it, in normal
# vision and in simulated protanopia, deuteranopia and tritanopia.
SUBTYPES = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#4b3c0f", "#d2d287"),
    *("#1e2d96", "#690f3c", "#9687ff", "#a5e1d2", "#a55a3c", "#b40f78", "#d2d2ff", "#78b44b"),
    *("#690069", "#e1a5a5", "#f0d25a", "#a50f3c"),
)
COARSE = ("#332288", "#ee8866", "#44aa99", "#882255", "#bbcc33", "#6699cc", "#8c510a", "#c2a5cf")
_SHADES = (0, 0.55, -0.5, 0.28, -0.26, 0.76, -0.72, 0.42, -0.38, 0.15, -0.14)
"""The share of white to mix in, or of black if it is negative."""
# Mostly from Paul Tol's muted and light schemes, dark and light in turn.
LEVELS = (
    *("#332288", "#ddcc77", "#aa4499", "#99ddff", "#117733", "#ffaabb", "#882255", "#bbcc33"),
    *("#555555", "#ee8866", "#44aa99", "#c2a5cf", "#8c510a", "#cceebb", "#6699cc", "#cc3311"),
)
RAMP = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
INK, MUTED, FAINT = "#1c2430", "#5b6675", "#d9dee5"
OTHER, MISSING = "#b0b6be", "#eef0f3"


def subtype_colour(name: str) -> str:
    """The colour of `S1`, `C1` or `S1.2`: the same in every figure and every page.

    A fine group has a shade of its subtype's colour, and so has each further round of a palette.
    """
    palette = COARSE if name.startswith("C") else SUBTYPES
    number, _, part = name[1:].partition(".")
    rounds, place = divmod(int(number) - 1, len(palette))
    return _shaded(_shaded(palette[place], rounds), int(part or 1) - 1)


def _shaded(colour: str, step: int) -> str:
    share = _SHADES[step % len(_SHADES)]
    channels = (int(colour[at : at + 2], 16) for at in (1, 3, 5))
    mixed = (value + abs(share) * (255 * (share > 0) - value) for value in channels)
    return "#" + "".join(f"{round(value):02x}" for value in mixed)


def level_colours(levels: Iterable[str], start: int = 0) -> dict[str, str]:
    return {level: LEVELS[(start + place) % len(LEVELS)] for place, level in enumerate(levels)}


def column_colours(column: str, counts: Mapping[str, int]) -> dict[str, str]:
    """The colours of the levels that occur; of too many levels, only the commonest get one.

    The column's name sets where the palette starts, so that columns look different from each other
    and each looks the same in every figure.
    """
    levels = list(counts)
    if len(levels) > len(LEVELS):
        common = set(sorted(levels, key=lambda level: -counts[level])[:9])
        levels = [level for level in levels if level in common]
    start = 2 * zlib.crc32(column.encode(errors="replace"))
    return {level: c for level, c in level_colours(levels, start).items() if counts[level]}


def ink_on(colour: str) -> str:
    """Black or white, whichever reads better on a `#rrggbb` colour."""
    red, green, blue = ((int(colour[at : at + 2], 16) / 255) ** 2.2 for at in (1, 3, 5))
    return "#000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 else "#fff"
