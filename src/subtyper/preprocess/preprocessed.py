"""A processed cohort with the record of its processing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.settings import Scale
from subtyper.preprocess.decisions import Decision
from subtyper.preprocess.normalisation.scale import WORDS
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
        return _methods(self.recipe, int(self.cohort.var["highly_variable"].sum()))[0]

    @property
    def references(self) -> list[str]:
        """The works that `methods` cites."""
        return _methods(self.recipe, 0)[1]


REFERENCES = {
    "Robinson and Oshlack 2010": "Robinson MD, Oshlack A (2010). A scaling normalization method "
    "for differential expression analysis of RNA-seq data. Genome Biology 11:R25.",
    "Anders and Huber 2010": "Anders S, Huber W (2010). Differential expression analysis for "
    "sequence count data. Genome Biology 11:R106.",
    "Bolstad et al. 2003": "Bolstad BM, Irizarry RA, Astrand M, Speed TP (2003). A comparison of "
    "normalization methods for high density oligonucleotide array data based on bias and variance. "
    "Bioinformatics 19:185-193.",
    "Johnson et al. 2007": "Johnson WE, Li C, Rabinovic A (2007). Adjusting batch effects in "
    "microarray expression data using empirical Bayes methods. Biostatistics 8:118-127.",
}
LIBRARY_SIZES = {
    "tmm": "library sizes from TMM against the average library (Robinson and Oshlack 2010)",
    "median-of-ratios": "library sizes from the median of ratios (Anders and Huber 2010)",
    "total": "each sample's total count",
    "none": "one library size for all samples",
}


def _methods(recipe: Recipe, n_variable: int) -> tuple[str, list[str]]:
    """A paragraph, and the works that it cites."""
    parts = [
        f"Expression values were taken as {WORDS[recipe.scale]}, and {len(recipe.inputs):,} genes "
        "passed the filters."
    ]
    if recipe.depth:
        parts.append(
            f"Counts became log2(CPM + {recipe.offset:.3g}), with "
            f"{LIBRARY_SIZES[recipe.depth.method]}."
        )
    elif recipe.offset:
        parts.append(f"Values became log2(max(x, 0) + {recipe.offset:.4g}).")
    if recipe.quantiles:
        parts.append("Samples were quantile-normalised (Bolstad et al. 2003).")
    if recipe.centring:
        parts.append("Samples were shifted to a common mean.")
    if recipe.combat:
        parts.append(
            f"The effect of {recipe.combat.column!r} was removed with ComBat (Johnson et al. 2007)."
        )
    parts.append(
        f"Any missing value became its gene's mean, and the {n_variable:,} genes of highest "
        "variance were clustered."
    )
    text = " ".join(parts)
    return text, [reference for cited, reference in REFERENCES.items() if cited in text]
