"""Drawing figures in parallel, to files that are the same on every run."""

import base64
import gc
import io
import multiprocessing
import re
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from subtyper.analyses import PDF_CREATOR, is_own_figure
from subtyper.analyses.declaration import Drawings
from subtyper.config.sections.report import ReportSettings
from subtyper.drawing.figure import styled
from subtyper.drawing.fonts import as_plain_text, texts_of
from subtyper.io import atomic_path

PIXELS_PER_INCH = 100
SVG_RASTER_DPI = 150
_LARGE_IMAGE = re.compile(rb'(data:image/png;base64,)([^"]{50000,})')
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"metadata": {"Software": None}, "pil_kwargs": {"compress_level": 3}},
    "svg": {"metadata": dict.fromkeys(("Date", "Creator", "Format", "Type"))},
    "pdf": {"metadata": {"Creator": PDF_CREATOR, "Producer": None, "CreationDate": None}},
}


@dataclass(frozen=True)
class Picture:
    name: str
    uri: str
    width: int
    height: int


def draw_all(
    drawings: Drawings,
    folder: Path,
    settings: ReportSettings,
    threads: int,
    meanwhile: Callable[[], object] = tuple,
) -> dict[str, Picture]:
    """Write each drawing in each of the formats. `meanwhile` is other work for this process."""
    # Figures make much garbage, and each collection would walk all that the imports have made.
    was_frozen = gc.get_freeze_count()
    gc.freeze()
    try:
        return _draw_all(drawings, folder, settings, threads, meanwhile)
    finally:
        if not was_frozen:
            gc.unfreeze()


def remove_stale_figures(folder: Path, drawings: Drawings, settings: ReportSettings) -> None:
    """An earlier run may have found more subtypes, or written other formats."""
    current = {f"{name}.{suffix}" for name in drawings for suffix in _formats(name, settings)}
    for path in folder.glob("*"):
        if path.name not in current and is_own_figure(path):
            path.unlink()


def _formats(name: str, settings: ReportSettings) -> list[str]:
    """The rule `draw` always has clustergram.png among its outputs."""
    return list(dict.fromkeys([*settings.formats, *(["png"] if name == "clustergram" else [])]))


def _draw_all(
    drawings: Drawings,
    folder: Path,
    settings: ReportSettings,
    threads: int,
    meanwhile: Callable[[], object],
) -> dict[str, Picture]:
    # Only a forked worker is spared the imports, and only Linux forks safely.
    if (
        min(threads, len(drawings)) < 2
        or sys.platform != "linux"
        or multiprocessing.current_process().daemon
    ):
        meanwhile()
        return {name: _save(name, draw, folder, settings) for name, draw in drawings.items()}
    workers = min(threads, len(drawings), 8) - 1  # this process draws too
    forking = multiprocessing.get_context("fork")
    with (
        warnings.catch_warnings(),
        ProcessPoolExecutor(workers, forking, _inherit, (drawings,)) as pool,
    ):
        # The other threads are the idle pools of BLAS and Arrow.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        # The clustergram takes longest, so it must not start last.
        names = sorted(drawings, key=lambda name: name != "clustergram")
        futures = {name: pool.submit(_save_inherited, name, folder, settings) for name in names}
        meanwhile()
        drawn = {
            name: _save(name, drawings[name], folder, settings)
            for name in reversed(names)
            if futures[name].cancel()
        }
        return {name: drawn.get(name) or future.result() for name, future in futures.items()}


_inherited: dict[str, Callable[[], Figure]] = {}


def _inherit(drawings: Drawings) -> None:
    _inherited.update(drawings)


def _save_inherited(name: str, folder: Path, settings: ReportSettings) -> Picture:
    return _save(name, _inherited[name], folder, settings)


def _save(name: str, draw: Callable[[], Figure], folder: Path, settings: ReportSettings) -> Picture:
    files = {}
    with styled():
        figure = draw()
        figure.set_layout_engine(None)  # cropping to what was drawn does as well, and is faster
        as_plain_text(texts_of(figure))
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(0.06)
        for suffix in dict.fromkeys(["svg", *_formats(name, settings)]):
            file, dpi = io.BytesIO(), SVG_RASTER_DPI if suffix == "svg" else settings.dpi
            figure.savefig(file, format=suffix, dpi=dpi, bbox_inches=box, **_SAVING[suffix])
            files[suffix] = file.getvalue()
    # A browser that rounds the width of each letter would push long labels over the edge.
    files["svg"] = files["svg"].replace(b"<svg ", b'<svg text-rendering="geometricPrecision" ', 1)
    files["svg"] = _LARGE_IMAGE.sub(_with_palette, files["svg"])
    for suffix in _formats(name, settings):
        with atomic_path(folder / f"{name}.{suffix}") as temporary:
            temporary.write_bytes(files[suffix])
    uri = f"data:image/svg+xml;base64,{base64.b64encode(files['svg']).decode()}"
    return Picture(name, uri, *(round(side * PIXELS_PER_INCH) for side in box.size))


def _with_palette(embedded: re.Match[bytes]) -> bytes:
    """The same PNG at a third of its size, if it has few colours, as a heatmap has."""
    image = Image.open(io.BytesIO(base64.b64decode(embedded[2]))).convert("RGBA")
    if not (counts := image.getcolors(256)):
        return embedded[0]
    palette = np.sort(np.array([colour for _, colour in counts], np.uint8).view(np.uint32).ravel())
    pixels = np.searchsorted(palette, np.asarray(image).view(np.uint32)[..., 0])
    indexed = Image.fromarray(pixels.astype(np.uint8))
    indexed.putpalette(palette.tobytes(), "RGBA")
    indexed.save(file := io.BytesIO(), "png", compress_level=3)
    return embedded[1] + base64.b64encode(file.getvalue())
