"""Fonts for the scripts that matplotlib's own font lacks."""

from functools import cache

from matplotlib import font_manager

DEFAULT = "DejaVu Sans"


def font_families(text: str) -> list[str]:
    """The default, then an installed font for each letter that needs one."""
    needed = dict.fromkeys(_family_with(letter) for letter in text if not letter.isascii())
    return ["sans-serif", *(family for family in needed if family != DEFAULT)]


@cache
def _family_with(letter: str) -> str:
    for family, path in _installed():
        try:
            if font_manager.get_font(path).get_char_index(ord(letter)):
                return family
        except (OSError, RuntimeError):  # removed since it was listed, or a bitmap font
            continue
    return DEFAULT


@cache
def _installed() -> list[tuple[str, str]]:
    regular = {
        (font.name, font.fname)
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and "Last" not in font.name
    }
    return sorted(regular, key=lambda font: (font[0] != DEFAULT, "Sans" not in font[0], font))
