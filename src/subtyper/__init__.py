"""Find the subtypes of a disease in gene expression."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from subtyper.errors import SubtyperError

if TYPE_CHECKING:
    from subtyper import cluster, plot
    from subtyper.analyses.scores.new_samples import score
    from subtyper.classify.calls import predict
    from subtyper.classify.model import Model
    from subtyper.comparison import Comparison, compare
    from subtyper.io import read
    from subtyper.result import Result, discover, train

__all__ = [
    "Comparison",
    "Model",
    "Result",
    "SubtyperError",
    "cluster",
    "compare",
    "discover",
    "plot",
    "predict",
    "read",
    "score",
    "train",
]

# Imported on first use, so that the command line and the small jobs start without pandas.
_HOMES = {
    "Comparison": "comparison",
    "Model": "classify.model",
    "Result": "result",
    "compare": "comparison",
    "discover": "result",
    "predict": "classify.calls",
    "read": "io",
    "score": "analyses.scores.new_samples",
    "train": "result",
}


def __getattr__(name: str) -> Any:
    if name in ("cluster", "plot"):
        return import_module(f"subtyper.{name}")
    if name == "__version__":
        return import_module("subtyper.paths").version_of("subtyper")
    if name in _HOMES:
        return getattr(import_module(f"subtyper.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'subtyper' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
