"""Figures of a result. Each function returns a matplotlib `Figure`, and shows or saves nothing.

The names in `__all__` are public, and load on first use: the pages' colours need no matplotlib.
The other modules draw from tables and arrays, for these functions and for the report.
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
        markers,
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
    "markers",
    "survival",
    "tree",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.results"), name)


def __dir__() -> list[str]:
    return __all__
