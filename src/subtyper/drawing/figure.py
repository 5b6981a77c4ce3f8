"""What every figure shares: its style, its fonts, and how it shows itself in a notebook."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib as mpl
import matplotlib.figure
from matplotlib import font_manager
from matplotlib.text import Text

from subtyper.drawing.style import INK, MUTED

DEFAULT_FONT = "DejaVu Sans"
STYLE: dict[Any, Any] = {
    "font.size": 9,
    # The first is drawn in the PNG. The others stand in where a reader of the SVG lacks it.
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    # Hinted text is measured for the screen's pixels, and would not fit the SVG.
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    # A fixed place spares matplotlib a costly search for one.
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    # Enlarging values and then colouring them takes a third of the time of the reverse.
    "image.interpolation_stage": "data",
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "subtyper",
}


class Figure(matplotlib.figure.Figure):
    """Legends may reach beyond the nominal size, so it is saved with all that is drawn."""

    def savefig(self, fname: Any, **options: Any) -> None:
        options.setdefault("bbox_inches", "tight")
        with mpl.rc_context(STYLE):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows a figure only once pyplot is imported, or through this."""
        self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    """Our style, whatever the user's settings of matplotlib, which it leaves as they were."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE)
        # An SVG keeps such text whole, for the reader's browser to draw.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|.*does not support .*natively")
        yield


def choose_fonts(figure: matplotlib.figure.Figure) -> matplotlib.figure.Figure:
    """Give text in other scripts the fonts that have its letters."""
    # Not `findobj`: it would build ticks for the axes that have none.
    texts = list(figure.texts)
    for axes in figure.axes:
        texts += axes.findobj(Text) if axes.axison else axes.texts
    for text in texts:
        if not text.get_text().isascii():
            text.set_fontfamily(_font_families(text.get_text()))
    return figure


def _font_families(text: str) -> list[str]:
    """The default, then an installed font for each letter that needs one."""
    needed = dict.fromkeys(_family_with(letter) for letter in text if not letter.isascii())
    return ["sans-serif", *(family for family in needed if family != DEFAULT_FONT)]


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
