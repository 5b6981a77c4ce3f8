"""Learn each step of preprocessing from a cohort, in order."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.settings import PreprocessSettings, Scale
from subtyper.errors import SubtyperError
from subtyper.phrases import counted, some
from subtyper.preprocess import filters
from subtyper.preprocess.blocks import Blocks, Moments, blocks_of
from subtyper.preprocess.decisions import Record
from subtyper.preprocess.genes import NO_ID, Alignment, gene_ids, gene_symbols
from subtyper.preprocess.normalise import Centring
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.preprocess.quality import flag_samples
from subtyper.preprocess.recipe import Recipe, cohort_of, imputed
from subtyper.preprocess.scale import UNLOGGED, WORDS, Look, doubt_about, judge_scale
from subtyper.preprocess.steps import Steps
from subtyper.preprocess.survey import Survey, survey, survey_cohort

FEWEST_SAMPLES = 3


def learn(adata: AnnData, settings: PreprocessSettings | None = None) -> Preprocessed:
    """Preprocess a cohort with samples in rows, and keep what is needed to do so again."""
    settings, record = settings or PreprocessSettings(), Record()
    _check(adata)
    given = survey_cohort(adata)
    scale = _choose_scale(given, adata.obs_names, settings, record)
    merge = settings.duplicate_genes
    if merge == "auto":
        merge = "sum" if scale == "counts" else "mean"
    raw, var = _one_row_per_gene(adata, merge, settings, record)
    found = given if len(var) == adata.n_vars else survey(raw)
    ids, symbols = var.index.to_numpy(object), gene_symbols(var)

    used, wanted = _choose_genes(raw, found, ids, symbols, scale, settings, record)
    inputs = np.flatnonzero(used)
    steps = Steps(raw.columns(inputs), settings, record)
    look = Look.of(found if used.all() else survey(steps.blocks), scale)
    if scale == "counts":
        steps.log_counts(filters.is_shallow(found))
    elif scale == "linear":
        steps.log_linear(given)
    steps.normalise(scale, found, used)
    steps.correct_batches(adata.obs)

    moments = steps.moments()
    means = moments.mean.astype(np.float32)
    varying = wanted[inputs] & (moments.squares > 0)
    filters.require_genes(
        varying, "once the samples are normalised", "Check that the samples differ."
    )
    ranked = _by_variance(imputed(steps.blocks, means), moments, varying, ids[inputs])
    n_variable = filters.variable_count(found, inputs[ranked], settings, record)
    ranked = _within_memory(ranked, n_variable, adata.n_obs, settings, record)
    outputs = np.sort(ranked)
    values = steps.collect(imputed(steps.blocks.columns(outputs), means[outputs]))

    ranks = np.argsort(ranked)
    var = var.iloc[inputs[outputs]].assign(highly_variable=ranks < n_variable, variance_rank=ranks)
    cohort = cohort_of(values, adata.obs, var)
    if "read" in adata.uns:
        cohort.uns["read"] = deepcopy(adata.uns["read"])
    variable = values.take(np.argsort(ranks)[: min(n_variable, filters.MOST_VARIABLE)], axis=1)
    sample_qc = flag_samples(adata.obs_names, variable, given, scale == "counts", record)
    recipe = Recipe(
        look,
        ids[inputs],
        symbols[inputs],
        merge,
        steps.offset,
        outputs,
        means[outputs],
        steps.depth,
        steps.quantiles,
        steps.centring,
        steps.combat,
    )
    before_quantiles = None
    if recipe.quantiles:
        top = ranked[: variable.shape[1]]
        before_quantiles = _without_quantiles(recipe, raw.columns(inputs), adata.obs, top, means)
    return Preprocessed(
        cohort, recipe, sample_qc, record.decisions, record.warnings, before_quantiles
    )


def _without_quantiles(
    recipe: Recipe, raw: Blocks, obs: pd.DataFrame, genes: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """Some genes, with each sample only shifted: that keeps a Gaussian cohort Gaussian."""
    values = replace(recipe, quantiles=None).replay(raw, obs).columns(genes)
    return imputed(values.then(Centring(means[genes])), means[genes]).collect()


def _check(adata: AnnData) -> None:
    if not isinstance(adata, AnnData):
        raise SubtyperError(
            f"Expected an AnnData, not {type(adata).__name__}. Use subtyper.read(path), or "
            "anndata.AnnData(table) with samples in rows."
        )
    if adata.n_obs < FEWEST_SAMPLES or adata.n_vars < filters.FEWEST_GENES:
        raise SubtyperError(
            f"The cohort has {counted(adata.n_obs, 'sample')} and {counted(adata.n_vars, 'gene')}; "
            f"at least {FEWEST_SAMPLES} samples and {filters.FEWEST_GENES} genes are needed. Give "
            "the whole cohort, and check which way round the matrix is."
        )
    if adata.obs_names.has_duplicates:
        repeated = adata.obs_names[adata.obs_names.duplicated()].unique()
        raise SubtyperError(
            f"Sample ids occur more than once: {some(repeated)}. Remove the repeats, or give each "
            "its own id, as adata.obs_names_make_unique() does."
        )


def _choose_scale(
    found: Survey, samples: pd.Index, settings: PreprocessSettings, record: Record
) -> Scale:
    if not found.values.size:
        raise SubtyperError("Every expression value is missing. Check the file.")
    detected, evidence = judge_scale(found)
    scale = detected if settings.scale == "auto" else settings.scale
    record.decide("Scale", scale, evidence if settings.scale == "auto" else None, "scale")
    if scale == "counts" and found.negative_share > 0:
        raise SubtyperError(
            "preprocess.scale is counts, but the cohort has negative values, down to "
            f"{found.values.quantile(0):.3g}. They look like {WORDS[detected]}: remove the setting."
        )
    if (scale in UNLOGGED) != (detected in UNLOGGED):
        record.warnings.append(
            f"preprocess.scale is {scale}, but the values look like {WORDS[detected]}. {evidence}"
        )
    elif doubt := doubt_about(scale, found, samples):
        record.warnings.append(doubt)
    return scale


def _one_row_per_gene(
    adata: AnnData, merge: str, settings: PreprocessSettings, record: Record
) -> tuple[Blocks, pd.DataFrame]:
    """The values and annotation of each gene, in order of first appearance."""
    rows = gene_ids(adata)
    named = ~pd.Index(rows, dtype=object).isin(NO_ID)
    filters.require_genes(named, "without the rows that have no id", "Give each gene an id.")
    if not named.all():
        choice = f"Dropped {counted((~named).sum(), 'row')}"
        record.decide(
            "Rows without a gene id", choice, "New samples could not be matched to them.", ""
        )
    ids = pd.unique(rows[named])
    alignment = Alignment(ids, rows)
    if (repeated := alignment.sizes[alignment.sizes > 1]).size:
        reason = "Counts of one gene add up." if merge == "sum" else "The rows measure one gene."
        record.decide(
            "Duplicate genes",
            f"Merged {repeated.sum():,} rows into {counted(len(repeated), 'gene')} ({merge})",
            reason if settings.duplicate_genes == "auto" else None,
            "duplicate_genes",
        )
    var = adata.var.iloc[alignment.first].set_axis(
        pd.Index(ids, dtype=object, name=adata.var_names.name)
    )
    return alignment.merge(blocks_of(adata), merge), var


def _choose_genes(
    raw: Blocks,
    found: Survey,
    ids: np.ndarray,
    symbols: np.ndarray,
    scale: Scale,
    settings: PreprocessSettings,
    record: Record,
) -> tuple[np.ndarray, np.ndarray]:
    """The genes that are normalised together, and those of them that are analysed."""
    used = np.ones(len(ids), bool)
    if settings.exclude_genes is not None:
        used = ~filters.on_list("exclude_genes", settings.exclude_genes, ids, symbols, record)
        filters.require_genes(used, "by preprocess.exclude_genes", "Shorten the list.")
        choice = f"Dropped {counted((~used).sum(), 'gene')}"
        record.decide("Excluded genes", choice, None, "exclude_genes")
    used = filters.measured(found, used, settings, record)
    if scale == "counts":
        used = filters.expressed(raw, found, used, settings, record)
    if settings.keep_genes is None:
        return used, used
    named = filters.on_list("keep_genes", settings.keep_genes, ids, symbols, record)
    filters.require_genes(
        used & named, "by preprocess.keep_genes and the filters", "List more genes."
    )
    if (lost := named & ~used).any():
        record.warnings.append(
            f"The filters dropped {counted(lost.sum(), 'gene')} of preprocess.keep_genes as "
            f"excluded, missing, constant or low: {some(ids[lost])}."
        )
    record.decide(
        "Listed genes", f"Kept {counted((used & named).sum(), 'gene')}", None, "keep_genes"
    )
    return used, used & named


def _by_variance(
    blocks: Blocks, moments: Moments, varying: np.ndarray, ids: np.ndarray
) -> np.ndarray:
    """The varying genes, most variable first. Ties go by content, and only true copies by id."""
    genes = np.flatnonzero(varying)
    squares, means = (each[genes].astype(np.float32) for each in (moments.squares, moments.mean))
    tied = pd.MultiIndex.from_arrays([squares, means]).duplicated(keep=False)
    content, names = np.zeros((2, len(genes)))
    if tied.any():
        # Each sample weighs by its own values, which tells one gene from its permutation.
        for _, block in blocks:
            weights = np.einsum("ij,j->i", block, moments.mean + moments.variance).astype(
                np.float32
            )
            content[tied] += np.einsum(
                "ij,i->j", block[:, genes[tied]], np.sin(weights.astype(np.float64) * 1e3)
            )
        names[tied] = np.argsort(np.argsort(ids[genes[tied]]))
    return genes[np.lexsort((names, content.astype(np.float32), -means, -squares))]


def _within_memory(
    ranked: np.ndarray,
    n_variable: int,
    n_samples: int,
    settings: PreprocessSettings,
    record: Record,
) -> np.ndarray:
    room = max(settings.max_values // n_samples, n_variable)
    if room < len(ranked):
        record.decide(
            "Genes held",
            f"The {room:,} most variable of {len(ranked):,} genes",
            f"All genes of {n_samples:,} samples would take too much memory. Markers are sought "
            "among those held.",
            "max_values",
        )
    return ranked[:room]
