"""Figures of a result. Each function returns a matplotlib `Figure`, and shows or saves nothing.

The names in `__all__` are public, and load matplotlib on first use. The report draws the same
figures, which are in the folders of their analyses.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subtyper.plot.results import (
        bic,
        boundaries,
        clustergram,
        consensus,
        continuum,
        embedding,
        forest,
        gene,
        layers,
        markers,
        oncoprint,
        scores,
        survival,
        tree,
    )

__all__ = [
    "bic",
    "boundaries",
    "clustergram",
    "consensus",
    "continuum",
    "embedding",
    "forest",
    "gene",
    "layers",
    "markers",
    "oncoprint",
    "scores",
    "survival",
    "tree",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.results"), name)


def __dir__() -> list[str]:
    return __all__
