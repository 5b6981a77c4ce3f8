"""Learn each step of preprocessing from a cohort, in order."""

import warnings
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.genes.ids import NO_ID, is_spike_in
from subtyper.genes.matching import Matches
from subtyper.genes.names import gene_ids, gene_text
from subtyper.io.matrix import EXCLUDED
from subtyper.io.metadata.labels import sheet_with_codes
from subtyper.phrases import counted, some
from subtyper.preprocess import filters
from subtyper.preprocess.blocks import Blocks
from subtyper.preprocess.decisions import Record
from subtyper.preprocess.genes import merge_rows
from subtyper.preprocess.normalisation.depth import per_million
from subtyper.preprocess.normalisation.quantiles import Centring
from subtyper.preprocess.normalisation.scale import InputScale, choose_scale
from subtyper.preprocess.normalisation.scored import ADJUSTED_FOR, scored_covariates
from subtyper.preprocess.normalisation.steps import Steps
from subtyper.preprocess.outliers import find_unrelated, how_to_exclude
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.preprocess.quality import flag_samples
from subtyper.preprocess.recipe import Recipe, cohort_of, imputed
from subtyper.preprocess.samples import (
    FLAT,
    HOW_TO_KEEP,
    MOSTLY_MISSING,
    UNRELATED,
    choose_samples,
    leave_out_empty,
    tell_of_patients,
)
from subtyper.preprocess.screening import is_flat, is_mostly_missing, without_extreme_values
from subtyper.preprocess.statistics import (
    Statistics,
    cohort_statistics,
    distribution_of,
    statistics_of,
)

FEWEST_SAMPLES = 3
KEEP_EXTREME = "If they are real, set preprocess.extreme_values to keep."


def learn(
    adata: AnnData, settings: PreprocessSettings | None = None, threads: int = 1
) -> Preprocessed:
    """Preprocess a cohort with samples in rows, and keep what is needed to do so again."""
    settings, record = settings or PreprocessSettings(), Record()
    _check(adata)
    learned = _learn(adata, settings, record, threads)
    unrelated, evidence = find_unrelated(np.asarray(learned.cohort.X), learned.recipe.means)
    if settings.keep_unrelated or not unrelated.any():
        return learned
    # They have had a say in the normalisation and in the choice of genes, so both are done again.
    ids, record = learned.cohort.obs_names[unrelated], Record()
    del learned
    record.warnings.append(
        f"Left out {counted(len(ids), 'sample')} with {UNRELATED}: {some(ids)}. {evidence} Check "
        "for shifted gene ids, another platform or a failed assay. If they are real, set "
        f"`preprocess.keep_unrelated`. {how_to_exclude(ids, 'To confirm that they failed')}"
    )
    return _learn(adata, settings, record, threads, list(ids))


def _learn(
    adata: AnnData,
    settings: PreprocessSettings,
    record: Record,
    threads: int,
    unrelated: list[str] | None = None,
) -> Preprocessed:
    obs = sheet_with_codes(adata, settings.keep_samples)
    samples, patient_column = choose_samples(obs, settings, record)
    samples.loc[unrelated or [], "left_out"] = UNRELATED
    adata, as_read = _measured(adata, samples, settings, record, threads)
    tell_of_patients(samples, patient_column, record)
    scale, _, blocks, given, logged_counts = choose_scale(as_read, adata, settings, record, threads)
    merge = settings.duplicate_genes
    if merge == "auto":
        merge = "sum" if scale == "counts" else "mean"
    raw, var = _one_row_per_gene(adata, blocks, merge, settings, record)
    found = given if len(var) == adata.n_vars else statistics_of(raw)
    var, of_sex = filters.annotated(var, scale, settings, record)
    ids, symbols = var.index.to_numpy(object), gene_text(var, "symbol").to_numpy(object)

    used, wanted = filters.choose_genes(raw, found, ids, symbols, scale, settings, record)
    inputs = np.flatnonzero(used)
    steps = Steps(raw.columns(inputs), settings, record)
    input_scale = InputScale.of(found if used.all() else distribution_of(steps.blocks), scale)
    if scale == "counts":
        steps.log_counts(filters.is_shallow(found))
    elif scale == "linear":
        steps.log_linear(given)
    steps.normalise(scale, found, used)
    steps.correct_batches(adata.obs)
    scored = scored_covariates(steps.blocks, adata.obs, var.iloc[inputs], settings)
    sheet = scored.beside(adata.obs, steps.blocks) if scored else adata.obs
    steps.adjust(sheet)

    moments = steps.moments()
    means = moments.mean.astype(np.float32)
    varying = wanted[inputs] & (moments.squares > 0)
    filters.require_genes(
        varying, "once the samples are normalised", "Check that the samples differ."
    )
    ranked = filters.by_variance(imputed(steps.blocks, means), moments, varying, ids[inputs])
    n_variable = filters.variable_count(
        found, inputs[ranked], moments.squares[ranked], settings, record
    )
    ranked, n_variable, aside = filters.without_sex(ranked, n_variable, of_sex[inputs], record)
    ranked = filters.within_memory(ranked, n_variable + aside, adata.n_obs, settings, record)
    outputs = np.sort(ranked)
    values = steps.collect(imputed(steps.blocks.columns(outputs), means[outputs]))

    ranks = np.argsort(ranked)
    var = var.iloc[inputs[outputs]].assign(highly_variable=ranks < n_variable, variance_rank=ranks)
    cohort = cohort_of(values, adata.obs, var)
    if scored:
        cohort.obsm[ADJUSTED_FOR] = sheet[list(scored.names)]
    if "read" in adata.uns:
        cohort.uns["read"] = deepcopy(adata.uns["read"])
    variable = values.take(np.argsort(ranks)[: min(n_variable, filters.MOST_VARIABLE)], axis=1)
    analysed = samples[samples["left_out"] == ""]
    sample_qc, repeats = flag_samples(analysed, variable, given, scale == "counts", record)
    recipe = Recipe(
        input_scale,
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
        steps.adjustment,
        annotation="human" if settings.annotation else "none",
        logged_counts=logged_counts,
        value_range=np.array([as_read.values.quantile(0), as_read.values.quantile(1)]),
        scored=scored,
        deviations=np.sqrt(moments.squares[outputs] / (adata.n_obs - 1)).astype(np.float32),
    )
    before_quantiles = None
    if recipe.quantiles:
        top = ranked[: variable.shape[1]]
        scaled = raw.columns(inputs)
        if (sizes := steps.library_sizes) is not None:  # finding them again would take long
            scaled = scaled.times(per_million(sizes))
        before_quantiles = _without_quantiles(recipe, scaled, sheet, top, means)
    return Preprocessed(
        cohort,
        samples,
        patient_column,
        recipe,
        sample_qc,
        repeats,
        record.decisions,
        record.warnings,
        steps.batches_were_groups,
        before_quantiles,
        of_sex[inputs[outputs]],
        filtered_genes=pd.Series(symbols, ids, dtype=object).drop(cohort.var_names),
    )


def _measured(
    adata: AnnData,
    samples: pd.DataFrame,
    settings: PreprocessSettings,
    record: Record,
    threads: int,
) -> tuple[AnnData, Statistics]:
    """The chosen samples, without the rows, cells and samples that hold no measurement.

    The samples that this leaves out are marked in `samples`.
    """
    adata = _without_controls(_analysed(adata, samples["left_out"]), record)
    if settings.extreme_values == "keep":
        statistics = cohort_statistics(adata, threads)
    else:
        adata, statistics, extreme = without_extreme_values(adata, threads=threads)
        record.warnings += [f"{text} {KEEP_EXTREME}" for text in extreme]
    missing, flat = is_mostly_missing(adata, statistics, settings.max_missing), is_flat(statistics)
    if (
        not (missing | flat).any() or flat.all()
    ):  # the filter of constant genes has the better message
        return adata, statistics
    leave_out_empty(samples, adata.obs_names[missing], MOSTLY_MISSING, record)
    leave_out_empty(samples, adata.obs_names[flat & ~missing], FLAT, record)
    adata = _analysed(adata, samples["left_out"])
    return adata, cohort_statistics(adata, threads)


def _analysed(adata: AnnData, left_out: pd.Series) -> AnnData:
    """The samples of `adata` that have no reason to be left out."""
    kept = (left_out[adata.obs_names] == "").to_numpy()
    if kept.all():
        return adata
    if kept.sum() < FEWEST_SAMPLES:
        reasons = left_out[left_out != ""].value_counts()
        counts = ", ".join(f"{n:,} {why}" for why, n in reasons.items())
        fixes = ", or ".join(dict.fromkeys(HOW_TO_KEEP[why] for why in reasons.index))
        raise SubtyperError(
            f"Only {kept.sum()} of {len(left_out):,} samples are left ({counts}); at least "
            f"{FEWEST_SAMPLES} are needed. To keep more, {fixes}."
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")  # merged later
        return adata[kept].to_memory(copy=True)


def _without_controls(adata: AnnData, record: Record) -> AnnData:
    """Without spike-ins, and the rows that the file marks as decoys, contaminants or controls."""
    spiked = [is_spike_in(name) for name in gene_ids(adata.var)]
    reasons = gene_text(adata.var, EXCLUDED).mask(np.array(spiked, bool), "spike-in")
    if (kept := (reasons == "").to_numpy()).all():
        return adata
    filters.require_genes(kept, "without decoys and controls", "Check the file.")
    counts = ", ".join(f"{n:,} as {why}" for why, n in reasons[~kept].value_counts().items())
    choice = f"Dropped {counted((~kept).sum(), 'row')}"
    record.decide("Decoys and controls", choice, f"The file marks {counts}.", "")
    var = adata.var[kept].drop(columns=EXCLUDED, errors="ignore")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Variable names are not unique")  # merged later
        return AnnData(adata.X[:, kept], obs=adata.obs, var=var, uns=adata.uns)


def _without_quantiles(
    recipe: Recipe, scaled: Blocks, obs: pd.DataFrame, genes: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """Some genes, with each sample only shifted: that keeps a Gaussian cohort Gaussian."""
    steps = replace(recipe, depth=None, quantiles=None)
    if recipe.combat or recipe.adjustment:  # they hold numbers for every gene
        values = steps.replay(scaled, obs).columns(genes)
    else:
        values = steps.replay(scaled.columns(genes), obs)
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


def _one_row_per_gene(
    adata: AnnData, blocks: Blocks, merge: str, settings: PreprocessSettings, record: Record
) -> tuple[Blocks, pd.DataFrame]:
    """The values and annotation of each gene, in order of first appearance."""
    rows = gene_ids(adata.var)
    named = ~pd.Index(rows, dtype=object).isin(NO_ID)
    filters.require_genes(named, "without the rows that have no id", "Give each gene an id.")
    if not named.all():
        choice = f"Dropped {counted((~named).sum(), 'row')}"
        record.decide(
            "Rows without a gene id", choice, "New samples could not be matched to them.", ""
        )
    ids = pd.unique(rows[named])
    matches = Matches.equal(ids, rows)
    if (repeated := matches.sizes[matches.sizes > 1]).size:
        reason = "Counts of one gene add up." if merge == "sum" else "The rows measure one gene."
        record.decide(
            "Duplicate genes",
            f"Merged {repeated.sum():,} rows into {counted(len(repeated), 'gene')} ({merge})",
            reason if settings.duplicate_genes == "auto" else None,
            "duplicate_genes",
        )
    var = adata.var.iloc[matches.first].set_axis(
        pd.Index(ids, dtype=object, name=adata.var_names.name)
    )
    return merge_rows(matches, blocks, merge), var
