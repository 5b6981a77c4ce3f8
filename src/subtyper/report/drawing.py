"""Drawing figures in parallel, to files that are the same on every run."""

import base64
import gc
import io
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from subtyper.analyses.declaration import Drawings
from subtyper.drawing.figure import choose_fonts, styled
from subtyper.io import atomic_path

PIXELS_PER_INCH = 100
SVG_RASTER_DPI = 150


@dataclass(frozen=True)
class Picture:
    name: str
    uri: str
    width: int
    height: int


def draw_all(drawings: Drawings, folder: Path, dpi: int, threads: int) -> dict[str, Picture]:
    """Write NAME.png and NAME.svg for each drawing."""
    # Figures make much garbage, and each collection would walk all that the imports have made.
    was_frozen = gc.get_freeze_count()
    gc.freeze()
    try:
        return _draw_all(drawings, folder, dpi, threads)
    finally:
        if not was_frozen:
            gc.unfreeze()


def _draw_all(drawings: Drawings, folder: Path, dpi: int, threads: int) -> dict[str, Picture]:
    # Only a forked worker is spared the imports, and only Linux forks safely.
    if (
        min(threads, len(drawings)) < 2
        or sys.platform != "linux"
        or multiprocessing.current_process().daemon
    ):
        return {name: _save(name, draw, folder, dpi) for name, draw in drawings.items()}
    workers = min(threads, len(drawings), 8)
    forking = multiprocessing.get_context("fork")
    with (
        warnings.catch_warnings(),
        ProcessPoolExecutor(workers, forking, _inherit, (drawings,)) as pool,
    ):
        # The other threads are the idle pools of BLAS and Arrow.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        # The clustergram takes longest, so it must not start last.
        names = sorted(drawings, key=lambda name: name != "clustergram")
        futures = {name: pool.submit(_save_inherited, name, folder, dpi) for name in names}
        return {name: future.result() for name, future in futures.items()}


_inherited: dict[str, Callable[[], Figure]] = {}


def _inherit(drawings: Drawings) -> None:
    _inherited.update(drawings)


def _save_inherited(name: str, folder: Path, dpi: int) -> Picture:
    return _save(name, _inherited[name], folder, dpi)


def _save(name: str, draw: Callable[[], Figure], folder: Path, dpi: int) -> Picture:
    with styled():
        figure = choose_fonts(draw())
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(0.06)
        png, svg = io.BytesIO(), io.BytesIO()
        quick: dict[str, Any] = {
            "metadata": {"Software": None},
            "pil_kwargs": {"compress_level": 3},
        }
        figure.savefig(png, format="png", dpi=dpi, bbox_inches=box, **quick)
        anonymous = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(svg, format="svg", dpi=SVG_RASTER_DPI, bbox_inches=box, metadata=anonymous)
    # A browser that rounds the width of each letter would push long labels over the edge.
    drawing = svg.getvalue().replace(b"<svg ", b'<svg text-rendering="geometricPrecision" ', 1)
    for suffix, content in (("png", png.getvalue()), ("svg", drawing)):
        with atomic_path(folder / f"{name}.{suffix}") as temporary:
            temporary.write_bytes(content)
    uri = f"data:image/svg+xml;base64,{base64.b64encode(drawing).decode()}"
    return Picture(name, uri, *(round(side * PIXELS_PER_INCH) for side in box.size))
