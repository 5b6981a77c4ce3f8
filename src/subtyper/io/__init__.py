"""Files to AnnData and back.

Names load on first use, so that `read_text`, `input_files`, `estimate_size`, `atomic_path` and the
readers of gene sets and gene lists cost no import of pandas or anndata.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subtyper.io.cohort import read
    from subtyper.io.gene_annotation import read_gene_annotation
    from subtyper.io.gene_sets import read_gene_list, read_gene_sets
    from subtyper.io.hdf5 import read_h5ad
    from subtyper.io.inventory import estimate_size, input_files
    from subtyper.io.sheets import read_sample_sheet
    from subtyper.io.streams import read_text
    from subtyper.io.writers import atomic_path, write_h5ad, write_table

__all__ = [
    "atomic_path",
    "estimate_size",
    "input_files",
    "read",
    "read_gene_annotation",
    "read_gene_list",
    "read_gene_sets",
    "read_h5ad",
    "read_sample_sheet",
    "read_text",
    "write_h5ad",
    "write_table",
]

_MODULES = {
    "atomic_path": "writers",
    "estimate_size": "inventory",
    "input_files": "inventory",
    "read": "cohort",
    "read_gene_annotation": "gene_annotation",
    "read_gene_list": "gene_sets",
    "read_gene_sets": "gene_sets",
    "read_h5ad": "hdf5",
    "read_sample_sheet": "sheets",
    "read_text": "streams",
    "write_h5ad": "writers",
    "write_table": "writers",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
