"""The public function that scores new samples."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd
from anndata import AnnData

from subtyper.analyses.tables import six_digits
from subtyper.classify.model import CohortModel, Model, as_model
from subtyper.config.loading import analysis_settings
from subtyper.errors import SubtyperError
from subtyper.scores import score_new


def score(
    model: Model | str | PathLike[str], adata: AnnData, config: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Give new samples gene-set scores, on the scale of the training cohort.

    A sample's scores do not depend on the other samples.

    Args:
        model: A result's `model`, or the path of a `model.h5ad`.
        adata: Samples in rows and values as measured, as `read` returns them. It is not changed.
        config: Settings, with the keys of the YAML config. Only `describe.gene_sets` is used.

    Returns:
        A row per sample, with the columns of `scores.tsv`, and also the cell types and tissues that
        the training cohort seemed to lack. A score is missing where a sample has under half of the
        genes that the training cohort had for it.

    Raises:
        SubtyperError: If the values are on another scale than the training cohort's.

    Example:
        >>> set(subtyper.score(result.model, adata[:3])) >= set(result.scores)
        True
    """
    model, files = as_model(model), analysis_settings(config).describe.gene_sets
    if not isinstance(model, CohortModel):
        raise SubtyperError("A comparison's model has no scores. Use the model of one cohort.")
    if not isinstance(adata, AnnData):
        raise SubtyperError(
            f"score takes an AnnData, not a {type(adata).__name__}. Use subtyper.read(path)."
        )
    return six_digits(score_new(adata, model.recipe, files).values.reset_index())
