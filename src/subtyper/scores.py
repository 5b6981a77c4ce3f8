"""Each sample's scores for the bundled gene sets and the user's.

They know nothing of subtypes, so tracks, the sample map and Cox models can all use them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.survival import event_values
from subtyper.errors import SubtyperError
from subtyper.genes.annotation import identify
from subtyper.genes.scoring import has_enough_genes, mean_weights, score_samples, scored_collections
from subtyper.genes.sets import GeneSets, match_sets, set_names
from subtyper.io.gene_sets import read_collections
from subtyper.io.metadata.labels import sheet_with_codes
from subtyper.preprocess.normalisation.scored import ADJUSTED_FOR
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.preprocess.recipe import Recipe

SET_COLUMNS = ["label", "collection", "n_genes", "n_listed", "kind", "title", "theme"]
GENERAL = ("immune", "stromal", "proliferation")
LEAST_COHERENCE = {"cell": 0.05, "tissue": 0.1}
"""The markers of a cell type or tissue that the samples lack are noise, and vary separately."""


@dataclass(frozen=True, eq=False)
class Scores:
    """The scores of one cohort."""

    values: pd.DataFrame
    """Samples x scores."""
    sets: pd.DataFrame
    """By score: `SET_COLUMNS`. The last three are those of `set_names`, and empty for a user's."""
    weights: sparse.csr_array
    """Scores x the processed cohort's genes. Each row adds up to 1."""
    unscored: list[str]
    """The sets of which too few genes were measured, and those that were `is_absent`."""

    @classmethod
    def none(cls, samples: pd.Index, n_genes: int = 0) -> "Scores":
        """No score for any of some samples."""
        values, sets = (
            pd.DataFrame(index=samples.rename("sample")),
            pd.DataFrame(columns=SET_COLUMNS),
        )
        return cls(values, sets, sparse.csr_array((0, n_genes)), [])

    @property
    def coherence(self) -> pd.Series:
        """By score, the mean correlation between its genes, which its variance tells."""
        if_independent = self.weights.power(2).sum(axis=1)
        return (self.values.var() - if_independent) / (1 - if_independent)

    @property
    def is_absent(self) -> np.ndarray:
        """Which scores are of a cell type or a tissue that these samples seem not to hold."""
        return (self.coherence < self.sets["kind"].map(LEAST_COHERENCE)).to_numpy(bool)

    def beside(self, sheet: pd.DataFrame, names: Iterable[str], setting: str) -> pd.DataFrame:
        """A sample sheet with those of `names` that are scores, in standard deviations.

        A column of the sheet wins over a score of the same name.
        """
        wanted = [name for name in dict.fromkeys(names) if name not in sheet]
        if lacking := [name for name in wanted if name in self.unscored]:
            raise SubtyperError(
                f"{setting} names the score {lacking[0]!r}, but too few of its genes were "
                "measured, or they do not vary together in this cohort. Remove it. If the ids are "
                "probes, give their symbols in read.genes."
            )
        chosen = self.values[[name for name in wanted if name in self.values]]
        standardised = (chosen - chosen.mean()) / chosen.std()
        return pd.concat([sheet, standardised.set_axis(sheet.index)], axis=1)


def score_cohort(preprocessed: Preprocessed, settings: DescribeSettings) -> Scores:
    """The scores of a training cohort."""
    cohort, recipe = preprocessed.cohort, preprocessed.recipe
    scores = _scorable(recipe, settings.gene_sets)
    values = score_samples(cohort.X, scores.weights, recipe.means, _deviations(recipe))
    scores = _with_values(scores, values, cohort)
    kept, unscored = ~scores.is_absent, [*scores.unscored, *scores.sets.index[scores.is_absent]]
    return Scores(scores.values.loc[:, kept], scores.sets[kept], scores.weights[kept], unscored)


def with_covariates(preprocessed: Preprocessed, settings: DescribeSettings) -> pd.DataFrame:
    """The sample sheet, with the scores that the Cox model is to be adjusted for."""
    sheet = sheet_with_codes(preprocessed.cohort, event_values(settings.survival))
    names = settings.survival_covariates
    if all(name in sheet for name in names):
        return sheet
    return score_cohort(preprocessed, settings).beside(sheet, names, "describe.survival_covariates")


def score_new(adata: AnnData, recipe: Recipe, files: Sequence[Path]) -> Scores:
    """The scores of new samples, as measured, on the scale of the training cohort."""
    scores, deviations = _scorable(recipe, files), _deviations(recipe)
    used = np.unique(scores.weights.indices)
    if not len(used):
        return _with_values(scores, np.empty((adata.n_obs, 0)), adata)
    applied = recipe.apply(adata, recipe.genes[used])
    if applied.mismatch:
        raise SubtyperError(
            "Scores compare a sample with the training cohort, so its values must be of the same "
            "kind, and they are not. To score these samples among themselves, analyse them as a "
            "cohort of their own."
        )
    x = np.where(applied.absent, np.nan, applied.cohort.X)
    values = score_samples(x, scores.weights[:, used], recipe.means[used], deviations[used])
    return _with_values(scores, values, applied.cohort)


def _deviations(recipe: Recipe) -> np.ndarray:
    if recipe.deviations is None:
        raise SubtyperError(
            "This model is from a release without gene-set scores. Run its cohort again."
        )
    return recipe.deviations


def _scorable(recipe: Recipe, files: Sequence[Path]) -> Scores:
    """The sets that the processed cohort has enough genes for, as yet without values."""
    symbols = pd.Series(recipe.symbols[recipe.outputs], recipe.genes, object)
    annotation = recipe.annotation != "none"
    bundled = []
    if annotation:
        bundled = scored_collections(identify(symbols.index.to_numpy(object), symbols.to_numpy()))
    given, _ = read_collections(files)  # the enrichment analysis shows the warnings
    users = [match_sets(name, sets, symbols, annotation) for name, sets in given.items()]
    if not (collections := [*bundled, *users]):
        return Scores.none(pd.Index([]), len(symbols))
    sets = _described(collections, len(bundled))
    enough = np.concatenate([has_enough_genes(each) for each in collections])
    weights = sparse.vstack([mean_weights(each) for each in collections], format="csr")
    return Scores(pd.DataFrame(), sets[enough], weights[enough], list(sets.index[~enough]))


def _described(collections: Sequence[GeneSets], n_bundled: int) -> pd.DataFrame:
    """A row for each set. A user's set whose name is taken has its file's name added."""
    tables, taken = [], {"sample"}
    for place, sets in enumerate(collections):
        names = [f"{name} ({sets.name})" if name in taken else name for name in sets.sets]
        taken.update(names)
        words = (
            set_names().loc[names] if place < n_bundled else pd.DataFrame({"label": names}, names)
        )
        table = words.assign(collection=sets.name, n_genes=sets.sizes, n_listed=sets.listed)
        tables.append(table.reindex(columns=SET_COLUMNS, fill_value=""))
    return pd.concat(tables).rename_axis("score")


def _with_values(scores: Scores, values: np.ndarray, cohort: AnnData) -> Scores:
    table = pd.DataFrame(values, cohort.obs_names.rename("sample"), list(scores.sets.index))
    # Next to nothing is left of a score that was regressed out, so it is given as it was before.
    for name, before in cohort.obsm.get(ADJUSTED_FOR, {}).items():
        if name in table:
            table[name] = before.to_numpy()
    return replace(scores, values=table)
