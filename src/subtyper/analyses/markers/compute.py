"""The markers of the reported subtypes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.analyses.declaration import Findings
from subtyper.analyses.markers.contrasts import (
    DRAWN_MARKERS,
    MOST_RANKED,
    find_markers,
    top_markers,
)
from subtyper.analyses.tables import wide
from subtyper.matrix import take
from subtyper.subtyping import Subtyping


@dataclass(frozen=True)
class Markers(Findings):
    rows: pd.DataFrame
    """A row for each subtype and gene."""


def analyse(subtyping: Subtyping) -> Markers:
    cohort, partition, settings = subtyping.cohort, subtyping.partition, subtyping.settings.describe
    order = cohort.components[:, 0]
    rows = find_markers(cohort.adata.X, partition.categorical, cohort.symbols, settings, order)
    top = list(top_markers(rows, DRAWN_MARKERS)["gene"].unique())
    samples = cohort.sample_ids.to_numpy(object)[subtyping.drawn]
    tables = {
        "markers.tsv": cohort.with_descriptions(rows),
        "marker_expression.tsv": wide(top, samples, drawn_values(subtyping, top)),
    }
    note = (
        f"AUCs are estimated from up to {MOST_RANKED // partition.k:,} samples of each subtype, "
        "weighted by its size. The other marker statistics use every sample."
    )
    is_estimated = cohort.adata.n_obs > MOST_RANKED and partition.k > 1
    strongest = top_markers(rows, min(500, 5000 // partition.k))
    shortened = {"markers.tsv": cohort.with_descriptions(strongest)}
    return Markers(rows, tables=tables, shortened=shortened, notes=[note] if is_estimated else [])


def drawn_values(subtyping: Subtyping, genes: Sequence[str] | pd.Series) -> np.ndarray:
    """Genes x the samples that figures show: the processed values."""
    adata = subtyping.cohort.adata
    return take(adata.X, subtyping.drawn, adata.var_names.get_indexer(genes))
