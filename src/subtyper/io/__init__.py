"""Files to AnnData and back. Only `subtyper.read` is public.

Names load on first use, so that `read_text`, `input_files`, `estimate_size`, `atomic_path` and the
readers of gene sets and gene lists cost no import of pandas or anndata.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subtyper.io.cohort import read as read
    from subtyper.io.cohort import read_frame as read_frame
    from subtyper.io.gene_sets import read_gene_list as read_gene_list
    from subtyper.io.gene_sets import read_gene_sets as read_gene_sets
    from subtyper.io.inventory import estimate_size as estimate_size
    from subtyper.io.inventory import input_files as input_files
    from subtyper.io.metadata.sheets import read_sample_sheet as read_sample_sheet
    from subtyper.io.text.streams import read_text as read_text
    from subtyper.io.writers import atomic_path as atomic_path
    from subtyper.io.writers import write_h5ad as write_h5ad
    from subtyper.io.writers import write_table as write_table

_MODULES = {
    "atomic_path": "writers",
    "estimate_size": "inventory",
    "input_files": "inventory",
    "read": "cohort",
    "read_frame": "cohort",
    "read_gene_list": "gene_sets",
    "read_gene_sets": "gene_sets",
    "read_sample_sheet": "metadata.sheets",
    "read_text": "text.streams",
    "write_h5ad": "writers",
    "write_table": "writers",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
