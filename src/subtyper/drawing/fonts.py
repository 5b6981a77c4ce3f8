"""Text in figures: how wide it is, and the fonts that have its letters."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from subtyper.drawing.wording import labels, text_width

DEFAULT_FONT = "DejaVu Sans"
BOLD = 1.15
"""About how much wider bold text is."""


def texts_of(figure: Figure) -> Iterator[Text]:
    # Not `findobj`: it would build ticks for the axes that have none.
    yield from figure.texts
    for axes in figure.axes:
        yield from axes.findobj(Text) if axes.axison else axes.texts


def as_plain_text(texts: Iterable[Text]) -> None:
    """Keep names from being read as formulas, and give other scripts the fonts that they need."""
    for text in texts:
        if not (content := text.get_text()):
            continue
        text.set_parse_math(False)
        text.set_usetex(False)
        if not content.isascii():
            needed = [_family_with(letter) for letter in content if not letter.isascii()]
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *needed])))


def letters_wide(texts: Iterable[str], size: float = 8) -> float:
    """How many inches the longest text takes in the current font, at a size in points."""
    font = font_manager.findfont(font_manager.FontProperties())
    widths = (sum(_letter_width(font, letter) for letter in text) for text in texts)
    return max(widths, default=0) * size / 72


def fitted(names: Sequence[str], width: float, size: float = 8, most: int = 32) -> list[str]:
    """The names, cut to at most `most` letters and to a width in inches."""
    while letters_wide(cut := labels(names, most), size) > max(width, 0) and most > 3:
        most = min(most, max(map(text_width, cut))) - 1
    return cut


@cache
def _letter_width(font: str, letter: str) -> float:
    """As a share of the font's size."""
    if not letter.isascii():
        return 1.0 if text_width(letter) == 2 or letter == "\N{HORIZONTAL ELLIPSIS}" else 0.7
    properties = font_manager.FontProperties(fname=font, size=100)
    # Between two bars, so that the space beside the letter counts too.
    between, bars = (
        text_to_path.get_text_width_height_descent(text, properties, ismath=False)[0]
        for text in (f"|{letter if letter.isprintable() else ' '}|", "||")
    )
    return (between - bars) / 100


@cache
def _family_with(letter: str) -> str:
    for family, path in _installed():
        try:
            if font_manager.get_font(path).get_char_index(ord(letter)):
                return family
        except (OSError, RuntimeError):  # removed since it was listed, or a bitmap font
            continue
    return DEFAULT_FONT


@cache
def _installed() -> list[tuple[str, str]]:
    regular = {
        (font.name, font.fname)
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight in (400, "normal") and "Last" not in font.name
    }
    return sorted(regular, key=lambda font: (font[0] != DEFAULT_FONT, "Sans" not in font[0], font))
