"""An expression file and its sample sheet to one AnnData."""

from pathlib import Path
from typing import Any

import anndata as ad
import pandas as pd


def read(path: Any, samples: Any = None, **options: Any) -> ad.AnnData:
    """Read a plain table with genes in rows, or an h5ad file."""
    if Path(path).suffix == ".h5ad":
        adata = ad.read_h5ad(path)
    else:
        table = _table(path)
        adata = ad.AnnData(table.T.astype(float))
    if samples is not None:
        sheet = _table(samples[0] if isinstance(samples, list) else samples)
        adata.obs = sheet.reindex(adata.obs_names)
    adata.uns["read"] = {
        "format": "table",
        "orientation": "genes_in_rows",
        "notes": [],
        "warnings": [],
    }
    return adata


def _table(path: Any) -> pd.DataFrame:
    table = pd.read_csv(
        path, sep="," if ".csv" in Path(path).suffixes else "\t", converters={0: str}
    )
    return table.set_index(table.columns[0]).rename_axis(None)
