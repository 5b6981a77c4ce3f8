"""A processed cohort with the record of its processing."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.sections.preprocess import Scale
from subtyper.phrases import counted
from subtyper.preprocess.decisions import Decision
from subtyper.preprocess.embedding import VariableGenes
from subtyper.preprocess.normalisation.scale import WORDS
from subtyper.preprocess.recipe import Recipe
from subtyper.preprocess.replicates import Repeats


@dataclass(frozen=True, repr=False, eq=False)
class Preprocessed:
    """What `learn` returns."""

    cohort: AnnData
    """The analysed samples, as float32 logs; `var` has `highly_variable` and `variance_rank`."""
    samples: pd.DataFrame
    """Every input sample, in input order: `patient` (its own id where unknown), `sample_type`
    (primary, recurrent, metastasis, normal or empty) and `left_out` (the reason, or empty)."""
    patient_column: str
    """The sample sheet's column that gave the patients; empty if none did."""
    recipe: Recipe
    sample_qc: pd.DataFrame
    """By sample: `library_size` (counts only), `missing_share`, `outlier`, `outlier_reason`,
    `duplicate_of` and `detected_genes`. Text is empty where there is nothing to say."""
    repeats: Repeats
    decisions: list[Decision]
    warnings: list[str]
    batches_were_groups: bool = False
    """Whether the batches lay well apart before they were corrected."""
    before_quantiles: np.ndarray | None = None
    """The most variable genes without quantile normalisation, if that was applied."""
    of_sex: np.ndarray | None = None
    """Which genes of `cohort` are never clustered, since they only tell the sexes apart."""
    filtered_genes: pd.Series = field(default_factory=lambda: pd.Series(dtype=object))
    """By id, the symbols of the genes that were measured but are not in `cohort`."""

    @property
    def analysed(self) -> pd.DataFrame:
        """The rows of `samples` that are in `cohort`."""
        return self.samples[self.samples["left_out"] == ""]

    def leaving_out(self, reasons: np.ndarray) -> "Preprocessed":
        """Without the analysed samples that have a reason. The others keep their values."""
        kept, samples = reasons == "", self.samples.copy()
        samples.loc[self.analysed.index, "left_out"] = reasons

        def firsts(sets: np.ndarray) -> np.ndarray:
            _, first, codes = np.unique(sets[kept], return_index=True, return_inverse=True)
            return first[codes]

        adata, repeats = self.cohort, self.repeats
        return replace(
            self,
            cohort=AnnData(np.asarray(adata.X)[kept], adata.obs[kept].copy(), adata.var, adata.uns),
            samples=samples,
            sample_qc=self.sample_qc[kept],
            repeats=replace(
                repeats, patients=firsts(repeats.patients), replicates=firsts(repeats.replicates)
            ),
            before_quantiles=None,
        )

    def variable_genes(self) -> VariableGenes:
        """The genes that are clustered, by falling variance."""
        cohort, repeats = self.cohort, self.repeats
        ranking = np.argsort(cohort.var["variance_rank"].to_numpy())
        variable = ranking[cohort.var["highly_variable"].to_numpy(bool)[ranking]]
        return VariableGenes(
            ids=cohort.var_names[variable].to_numpy(object),
            values=np.asarray(cohort.X).take(variable, axis=1),
            before_quantiles=self.before_quantiles,
            patients=repeats.patients,
            replicates=repeats.replicates,
        )

    @property
    def removed_groups(self) -> list[str]:
        """A warning for a search that supports no subtypes, if batch correction may be why."""
        if not (self.batches_were_groups and self.recipe.combat):
            return []
        return [
            f"Correcting the batch {self.recipe.combat.column!r} removed the groups: before it, "
            "the batches lay well apart. If they hold different kinds of patient, those groups "
            "were biology. Run without preprocess.batch to see them."
        ]

    @property
    def scale(self) -> Scale:
        """The scale of the values as they were given."""
        return self.recipe.scale

    @property
    def methods(self) -> str:
        """The steps, as a paragraph for a paper."""
        reasons = self.samples["left_out"].value_counts().drop("", errors="ignore").sort_index()
        left_out = [
            f"The analysis left out {counted(n, 'sample')} ({why}). " for why, n in reasons.items()
        ]
        steps = _methods(self.recipe, int(self.cohort.var["highly_variable"].sum()))[0]
        return "".join(left_out) + steps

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


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names))


def _methods(recipe: Recipe, n_variable: int) -> tuple[str, list[str]]:
    """A paragraph, and the works that it cites."""
    scale = WORDS[recipe.scale]
    if recipe.logged_counts:
        scale = f"{recipe.logged_counts} and turned back into counts"
    parts = [
        f"The values were taken as {scale}, and {len(recipe.inputs):,} genes passed the filters."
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
        kept = recipe.combat.protected
        parts.append(
            f"The effect of {recipe.combat.column!r} was removed with ComBat (Johnson et al. 2007)"
            + (f", with {_listed(kept.design.names)} as covariates." if kept else ".")
        )
    if recipe.adjustment:
        parts.append(f"Each gene was adjusted for {_listed(recipe.adjusted_for)} by least squares.")
    parts.append(
        f"Any missing value became its gene's mean, and the {n_variable:,} genes of highest "
        "variance were clustered."
    )
    text = " ".join(parts)
    return text, [reference for cited, reference in REFERENCES.items() if cited in text]
