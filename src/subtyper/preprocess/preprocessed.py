"""A processed cohort with the record of its processing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.settings import Scale
from subtyper.preprocess.decisions import Decision
from subtyper.preprocess.methods import describe
from subtyper.preprocess.recipe import Recipe


@dataclass(frozen=True, repr=False, eq=False)
class Preprocessed:
    """What `learn` returns."""

    cohort: AnnData
    """Float32 values on a log scale; `var` has `highly_variable` and `variance_rank`."""
    recipe: Recipe
    sample_qc: pd.DataFrame
    """By sample: `library_size` (counts only), `missing_share`, `outlier`, `outlier_reason` and
    `duplicate_of`. Text is empty where there is nothing to say."""
    decisions: list[Decision]
    warnings: list[str]
    before_quantiles: np.ndarray | None = None
    """The most variable genes without quantile normalisation, if that was applied."""

    @property
    def scale(self) -> Scale:
        """The scale of the values as they were given."""
        return self.recipe.scale

    @property
    def methods(self) -> str:
        """The steps, as a paragraph for a paper."""
        return describe(self.recipe, int(self.cohort.var["highly_variable"].sum()))[0]

    @property
    def references(self) -> list[str]:
        """The works that `methods` cites."""
        return describe(self.recipe, 0)[1]
