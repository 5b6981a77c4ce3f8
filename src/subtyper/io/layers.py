"""Further matrices of a cohort's samples: reading them, and finding each sample in them."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from subtyper.errors import SubtyperError
from subtyper.genes.names import gene_text
from subtyper.io.cohort import read_cohort, read_frame
from subtyper.io.detect.names import listed
from subtyper.io.matrix import GENES_IN_ROWS, SAMPLES_IN_ROWS, Reading
from subtyper.io.metadata.matching import match_ids, match_samples
from subtyper.io.metadata.sample_types import find_sample_types
from subtyper.io.text.streams import as_path
from subtyper.phrases import counted

Source: TypeAlias = Path | pd.DataFrame | AnnData
_PREFERENCE = ("primary", "", "recurrent", "metastasis")


def as_source(given: Any, argument: str) -> Source:
    """What a caller gave as `argument`, checked."""
    if isinstance(given, str | os.PathLike):
        return as_path(given)
    if not isinstance(given, pd.DataFrame | AnnData):
        raise SubtyperError(
            f"`{argument}` is of the type {type(given).__name__}. Give a path, a DataFrame or an "
            "AnnData."
        )
    return given


def name_of(source: Source) -> str:
    """What messages call it."""
    return source.name if isinstance(source, Path) else f"the {type(source).__name__}"


def read_matrix(source: Source, obs: pd.DataFrame, reading: Reading) -> AnnData:
    """A matrix with samples in rows. The ids in the sheet `obs` tell which way round it is."""
    if isinstance(source, AnnData):
        if source.obs_names.has_duplicates:
            repeated = listed(source.obs_names[source.obs_names.duplicated()].unique().tolist())
            raise SubtyperError(
                f"Its sample ids {repeated} occur more than once. Keep one of each."
            )
        return source

    def read_as(orientation: str) -> AnnData:
        settings = reading.settings.model_copy(update={"orientation": orientation})
        if isinstance(source, pd.DataFrame):
            return read_frame(source, settings)
        return read_cohort(source, None, settings, compact=True)

    matrix = read_as(reading.settings.orientation)
    if reading.settings.orientation == "auto" and not match_samples(obs, matrix.obs_names)[0]:
        in_rows = matrix.uns["read"]["orientation"] == GENES_IN_ROWS
        if match_samples(obs, matrix.var_names)[0]:
            matrix = read_as(SAMPLES_IN_ROWS if in_rows else GENES_IN_ROWS)
    for warning in matrix.uns["read"]["warnings"]:
        if "orientation" not in warning:  # the cohort's ids have settled it
            reading.warn(warning)
    return matrix


def dense_values(matrix: AnnData) -> np.ndarray:
    """Samples x features, as floats."""
    return np.asarray(matrix.X.toarray() if sparse.issparse(matrix.X) else matrix.X, np.float32)


def feature_names(matrix: AnnData) -> pd.Index:
    """Each feature's symbol, or else its id."""
    symbols = gene_text(matrix.var, "symbol").to_numpy()
    return pd.Index(np.where(symbols != "", symbols, matrix.var_names), dtype=object)


def matched_ids(
    obs: pd.DataFrame, ids: Iterable[str], name: str, fewest: int = 1
) -> dict[str, list[str]]:
    """For each sample that has any, its ids in the file `name`: aliquots of one tissue.

    Ids are matched as those of a sample sheet are. Where a patient's id stands for several
    barcodes, the primary tumour is taken. Fewer than `fewest` matches are an error.
    """
    ids = list(ids)
    types = find_sample_types(pd.DataFrame(index=pd.Index(ids, dtype=object)))[0].to_dict()
    is_normal = find_sample_types(obs)[0] == "normal"
    firsts = match_samples(obs, ids)[0]
    candidates = defaultdict(list)
    for sample, other in firsts.items():
        if types[other] != "normal" or is_normal[sample] or is_normal.all() or sample == other:
            candidates[sample].append(other)
    unused = {*ids} - {*firsts.values()}
    barcodes = [other for other in sorted(unused) if types[other] not in ("", "normal")]
    for other, sample in match_ids(barcodes, obs.index).items():
        if len(sample) < len(other):
            candidates[sample].append(other)
    matches = {}
    for sample, others in candidates.items():
        order = (*_PREFERENCE, "normal")
        best = min(order.index(types[other]) for other in others)
        matches[sample] = [other for other in others if types[other] == order[best]]
    if len(matches) < fewest:
        shared = f"only {counted(len(matches), 'sample')}" if matches else "no sample"
        needed = f", and at least {fewest} are needed" if matches else ""
        taken = {other for others in matches.values() for other in others}
        ours = [sample for sample in obs.index if sample not in matches] or list(obs.index)
        theirs = [other for other in ids if other not in taken] or ids
        raise SubtyperError(
            f"{name[:1].upper() + name[1:] if name.startswith('the ') else name} shares {shared} "
            f"with the expression{needed}. Its ids are {listed(theirs, 3)}; those of the "
            f"expression are {listed(ours, 3)}. Use the same ids in both, or add a column "
            "`sample_id` with its ids to the sample sheet."
        )
    return matches
