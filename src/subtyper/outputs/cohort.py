"""`cohort.h5ad`: the processed matrix with the subtypes, laid out as scanpy expects."""

from os import PathLike

import pandas as pd
from anndata import AnnData

import subtyper
from subtyper.io import write_h5ad
from subtyper.result import Result

FORMAT_VERSION = 1
SHEET_PREFIX = "sheet_"


def write_cohort(result: Result, path: str | PathLike[str]) -> None:
    cohort = result.preprocessed.cohort
    calls = result.subtypes.drop(columns="sample").set_axis(cohort.obs_names)
    renamed = _free_names(cohort.obs.columns, calls.columns)
    about = {
        "format_version": FORMAT_VERSION,
        "version": subtyper.__version__,
        "k": result.k,
        "model": result.selection.model,
        "verdict": result.verdict,
        "scale": result.preprocessed.scale,
        "renamed_columns": renamed,
    }
    stored = AnnData(
        X=cohort.X,
        obs=pd.concat([calls, cohort.obs.rename(columns=renamed)], axis=1),
        var=cohort.var.copy(),
        obsm={"X_pca": result.components},
        uns={"subtyper": about, "pca": {"variance_ratio": result.variance_explained}},
    )
    write_h5ad(stored, path)


def _free_names(theirs: pd.Index, ours: pd.Index) -> dict[str, str]:
    """New names for the sheet's columns that are named like ours."""
    taken, renamed = {*theirs, *ours}, {}
    for column in theirs.intersection(ours, sort=False):
        name = column
        while name in taken:
            name = SHEET_PREFIX + name
        taken.add(name)
        renamed[column] = name
    return renamed
