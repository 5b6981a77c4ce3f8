"""A processed cohort with the record of its processing, and its file."""

from dataclasses import astuple, dataclass
from os import PathLike

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.preprocess import Scale
from subtyper.errors import SubtyperError
from subtyper.io import read_h5ad, write_h5ad
from subtyper.preprocess.decisions import Decision
from subtyper.preprocess.methods import describe
from subtyper.preprocess.recipe import Recipe

KEY = "preprocess"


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

    def save(self, path: str | PathLike[str]) -> None:
        """Write one h5ad."""
        stored = {
            "recipe": self.recipe.to_dict(),
            "sample_qc": self.sample_qc.reset_index(drop=True).rename(index=str),
            "decisions": np.array([astuple(each) for each in self.decisions], object),
            "warnings": np.array(self.warnings, object),
        }
        cohort = self.cohort
        uns = {**cohort.uns, KEY: stored}
        write_h5ad(AnnData(cohort.X, cohort.obs.copy(), cohort.var.copy(), uns), path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Preprocessed":
        """Read what `save` wrote."""
        cohort = read_h5ad(path)
        try:
            stored = cohort.uns.pop(KEY)
            qc = stored["sample_qc"].set_axis(cohort.obs_names.rename("sample"))
            decisions = [Decision(*map(str, row)) for row in stored["decisions"]]
            warnings = [str(text) for text in stored["warnings"]]
            recipe = stored["recipe"]
        except (KeyError, TypeError, ValueError) as error:
            raise SubtyperError(
                f"{path} is not a preprocessed cohort, or is damaged ({error}). Make it again."
            ) from error
        text = qc.select_dtypes(exclude=["number", "bool"]).columns
        qc = qc.astype(dict.fromkeys(text, object))
        return cls(cohort, Recipe.from_dict(recipe), qc, decisions, warnings)
