"""Bring a whole cohort from another platform to the training cohort's means and spreads."""

import numpy as np
from anndata import AnnData

from subtyper.config.settings import PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.phrases import counted
from subtyper.prediction.model import Model
from subtyper.preprocess.blocks import Blocks, gene_moments, spans
from subtyper.preprocess.genes import align, gene_ids
from subtyper.preprocess.learning import learn

FEWEST_SAMPLES = 10
NOTICE = (
    "The cohort was aligned to the training data, so each call depends on the other samples. That "
    "assumes a similar mix of subtypes: a cohort of one subtype would be split among all. Flags "
    "and confidence were calibrated without alignment, and are rough here."
)


def aligned_offsets(model: Model, adata: AnnData) -> tuple[np.ndarray, list[str]]:
    """Samples x the model's genes, NaN where absent; and warnings.

    The cohort is first preprocessed on its own terms, so its scale need not be the model's.
    """
    if adata.n_obs < FEWEST_SAMPLES:
        raise SubtyperError(
            f"Aligning needs a cohort of at least {FEWEST_SAMPLES} samples, to learn each gene's "
            f"mean and spread; this has {counted(adata.n_obs, 'sample')}. Give more, or do not "
            "align."
        )
    recipe = model.recipe
    matches, _ = align(recipe.inputs, recipe.symbols, adata)
    places = model.places_among_inputs
    names = np.where(matches.found, gene_ids(adata)[matches.first], "")[places]
    wanted = PreprocessSettings(keep_genes=list(dict.fromkeys(names[names != ""])))
    own = learn(adata, wanted).recipe
    found = np.flatnonzero(own.genes.get_indexer(names) >= 0)
    applied = own.apply(adata)
    values = np.asarray(applied.cohort.X)
    values[applied.absent] = np.nan
    moments = gene_moments(Blocks.of(values))
    columns = own.genes.get_indexer(names[found])
    stretch = model.deviations[found] / np.sqrt(np.maximum(moments.variance[columns], 1e-12))
    offsets = np.full((adata.n_obs, len(names)), np.nan, np.float32)
    for rows in spans(*values.shape):
        offsets[rows, found] = (values[rows][:, columns] - moments.mean[columns]) * stretch
    return offsets, [NOTICE, *applied.warnings]
