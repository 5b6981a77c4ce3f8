"""Gene-set scores and single genes as covariates, which every sample brings in its own values."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd
from scipy import sparse

from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.genes.annotation import identify
from subtyper.genes.matching import match_genes
from subtyper.genes.names import gene_text
from subtyper.genes.scoring import has_enough_genes, mean_weights, score_samples, scored_collections
from subtyper.genes.sets import set_names
from subtyper.preprocess.blocks import Blocks, gene_moments

ADJUSTED_FOR = "adjusted_for"
"""The key of a processed cohort's `obsm` that has these covariates before the adjustment."""


@dataclass(frozen=True)
class ScoredCovariates:
    """Each covariate is the mean z-score of some genes. A single gene is a set of one."""

    names: np.ndarray
    genes: np.ndarray
    """The places, among the recipe's `inputs`, of the genes that any covariate uses."""
    weights: np.ndarray
    """Covariates x those genes."""
    means: np.ndarray
    deviations: np.ndarray

    def beside(self, sheet: pd.DataFrame, blocks: Blocks) -> pd.DataFrame:
        """The sheet with a column for each covariate; NaN where most of its genes are missing."""
        x, weights = blocks.columns(self.genes).collect(), sparse.csr_array(self.weights)
        scores = score_samples(x, weights, self.means, self.deviations)
        return sheet.assign(**dict(zip(self.names, scores.T, strict=True)))


def scored_covariates(
    blocks: Blocks, sheet: pd.DataFrame, var: pd.DataFrame, settings: PreprocessSettings
) -> ScoredCovariates | None:
    """The scores and genes of `preprocess.adjust`, if any. A column of the sheet wins over both."""
    columns = list(map(str, sheet.columns))
    if not (names := [name for name in dict.fromkeys(settings.adjust) if name not in columns]):
        return None
    symbols = gene_text(var, "symbol")
    weights = np.array([_weights(name, symbols, settings.annotation) for name in names])
    if unknown := [name for name, row in zip(names, weights, strict=True) if not row.any()]:
        name = unknown[0]
        near = get_close_matches(name, [*columns, *set_names().index], 1)
        raise SubtyperError(
            f"preprocess.adjust names {name!r}, which is not a column of the sample sheet, a "
            "bundled score, or a gene that passed the filters. "
            + (f"Did you mean {near[0]!r}?" if near else "Check its spelling.")
        )
    genes = np.flatnonzero(weights.any(axis=0))
    moments = gene_moments(blocks.columns(genes))
    return ScoredCovariates(
        np.array(names, object), genes, weights[:, genes], moments.mean, np.sqrt(moments.variance)
    )


def _weights(name: str, symbols: pd.Series, annotation: bool) -> np.ndarray:
    ids = symbols.index.to_numpy(object)
    if name in set_names().index:
        for sets in scored_collections(identify(ids, symbols.to_numpy())) if annotation else []:
            if (chosen := (sets.sets == name) & has_enough_genes(sets)).any():
                return mean_weights(sets)[chosen].toarray()[0]
        fix = "give the symbols of the cohort's genes in read.genes"
        raise SubtyperError(
            f"preprocess.adjust names the score {name!r}, but too few of its genes are known to "
            f"be in the cohort. Remove it, or {fix if annotation else 'set preprocess.annotation'}."
        )
    matches = match_genes([name], None, ids, symbols.to_numpy(), annotation=annotation, loose=True)
    return matches.pairs.toarray()[0] / max(1, matches.sizes[0])
