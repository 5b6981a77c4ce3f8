"""Find the subtypes of a disease in gene expression."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from subtyper.errors import SubtyperError

if TYPE_CHECKING:
    from subtyper import cluster
    from subtyper.discovery import discover
    from subtyper.io import read
    from subtyper.prediction.calls import predict
    from subtyper.prediction.model import Model
    from subtyper.result import Result

__all__ = ["Model", "Result", "SubtyperError", "cluster", "discover", "predict", "read"]

# Imported on first use, so that the command line and the small jobs start without pandas.
_HOMES = {
    "Model": "prediction.model",
    "Result": "result",
    "discover": "discovery",
    "predict": "prediction.calls",
    "read": "io",
}


def __getattr__(name: str) -> Any:
    if name == "cluster":
        return import_module("subtyper.cluster")
    if name == "__version__":
        return import_module("importlib.metadata").version("subtyper")
    if name in _HOMES:
        return getattr(import_module(f"subtyper.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'subtyper' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
