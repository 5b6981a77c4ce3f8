"""A page of sections, with its figures embedded and saved beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from markupsafe import Markup

from subtyper.report.drawing import Drawings, draw_all
from subtyper.report.templating import render, write_html

_OWN_FIGURE = re.compile(
    r"(markers_[CS]\d+(\.\d+)?|marker_heatmap|associations|survival_((coarse|subtype|fine)_)?\d+"
    r"|boundaries|continuum|tree|bic|null_test|criteria|nesting|consensus|agreement|convergence"
    r"|panel_curve)\.(png|svg)"
)


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    """Its entry in the contents."""
    template: str
    context: dict[str, Any]
    drawings: Drawings = field(default_factory=dict)
    """The template finds these, drawn, under the same names in `pictures`."""


def write_page(
    sections: Sequence[Section], title: str, folder: Path, dpi: int, threads: int
) -> None:
    """The page comes last, so that its presence means that the figures are complete."""
    drawings = {name: draw for section in sections for name, draw in section.drawings.items()}
    pictures = draw_all(drawings, folder / "figures", dpi, threads)
    # An earlier run may have found more subtypes.
    for path in folder.glob("figures/*"):
        if _OWN_FIGURE.fullmatch(path.name) and path.stem not in drawings:
            path.unlink()
    bodies = [
        Markup(render(section.template, title=title, pictures=pictures, **section.context))
        for section in sections
    ]
    html = render("page.html", title=title, sections=list(zip(sections, bodies, strict=True)))
    write_html(html, folder / "report.html")
