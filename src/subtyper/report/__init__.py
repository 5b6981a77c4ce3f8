"""The HTML pages and their figures. Nothing here is public.

Names load on first use, so that the index page costs no import of matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subtyper.report.discovery import write_report as write_report
    from subtyper.report.index import index_page as index_page

_MODULES = {"write_report": "discovery", "index_page": "index"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
