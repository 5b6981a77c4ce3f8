"""A page of sections, with its figures embedded and saved beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from subtyper.analyses import is_own_figure
from subtyper.analyses.declaration import Section
from subtyper.report.drawing import draw_all
from subtyper.report.templating import render, write_html


def write_page(
    sections: Sequence[Section],
    title: str,
    colours: Mapping[str, str],
    folder: Path,
    dpi: int,
    threads: int,
) -> None:
    """The page comes last, so that its presence means that the figures are complete."""
    drawings = {name: draw for section in sections for name, draw in section.drawings.items()}
    pictures = draw_all(drawings, folder / "figures", dpi, threads)
    # An earlier run may have found more subtypes.
    for path in folder.glob("figures/*"):
        if is_own_figure(path.name) and path.stem not in drawings:
            path.unlink()
    page = {"title": title, "colours": colours, "pictures": pictures}
    bodies = [Markup(render(section.template, **page, **section.context)) for section in sections]
    html = render("page.html", **page, sections=list(zip(sections, bodies, strict=True)))
    write_html(html, folder / "report.html")
