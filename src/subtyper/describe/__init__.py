"""What marks each subtype, and what it relates to. Nothing here is public.

`describe` and `Description` load on first use, so that `TABLES` costs no import of pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subtyper.describe.description import Description as Description
    from subtyper.describe.description import describe as describe

TABLES = (
    "subtype_summary.tsv",
    "markers.tsv",
    "marker_expression.tsv",
    "clustergram.tsv",
    "modules.tsv",
    "module_summary.tsv",
    "enrichment.tsv",
    "associations.tsv",
    "association_counts.tsv",
    "association_quartiles.tsv",
    "survival.tsv",
    "survival_curves.tsv",
    "criteria_by_k.tsv",
    "k_opinions.tsv",
    "labels_by_k.tsv",
    "consensus.tsv",
    "method_agreement.tsv",
    "convergence.tsv",
    "null_test.tsv",
    "embedding.tsv",
    "variance_explained.tsv",
    "sample_qc.tsv",
    "preprocessing.tsv",
)


def __getattr__(name: str) -> Any:
    if name not in ("Description", "describe"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.description"), name)
