"""Assign new samples to the subtypes of a model."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.config.loading import analysis_settings
from subtyper.config.settings import PredictSettings, PreprocessSettings
from subtyper.errors import SubtyperError
from subtyper.phrases import counted, some
from subtyper.prediction.classifier import probabilities
from subtyper.prediction.model import Model, as_model
from subtyper.prediction.profiles import FEWEST_MEMBERS
from subtyper.preprocess import genes
from subtyper.preprocess.blocks import Blocks, gene_moments, spans
from subtyper.preprocess.learning import learn
from subtyper.selection.stability import AMBIGUOUS_BELOW
from subtyper.threads import serial_blas

# The share of outliers above which the cohort, more than its samples, is in doubt.
MANY_OUTLIERS, FEWEST_OUTLIERS = 0.5, 5
ALIGN = "align the cohort (--align, or `align`)"
FEWEST_TO_ALIGN = 10
ALIGNED = (
    "The cohort was aligned to the training data, so each call depends on the other samples. That "
    "assumes a similar mix of subtypes: a cohort of one subtype would be split among all. Flags "
    "and confidence were calibrated without alignment, and are rough here."
)


@dataclass(frozen=True, repr=False, eq=False)
class Prediction:
    calls: pd.DataFrame
    """The rows of `subtypes.tsv`."""
    offsets: np.ndarray
    """Samples x the model's genes: processed values less the training means; NaN where absent."""
    warnings: list[str]


def predict(
    model: Model | str | PathLike[str],
    adata: AnnData,
    config: Mapping[str, Any] | None = None,
    *,
    align: bool = False,
) -> pd.DataFrame:
    """Assign each sample to a subtype. A call does not depend on the other samples.

    Args:
        model: A result's `model`, or the path of a `model.h5ad`.
        adata: Samples in rows and values as measured, as `read` returns them. It is not changed.
        config: Settings, with the keys of the YAML config. Only `predict` is used.
        align: For another platform or scale: first give each gene the mean and spread that it had
            in training. The calls then do depend on the cohort.

    Returns:
        A row per sample, in input order, with the columns of `subtypes.tsv` and then `fit_p_value`
        and `coverage`. Warnings are logged, and listed in `attrs["warnings"]`.

    Raises:
        SubtyperError: If the model is damaged, the genes are too few or the scale is another.

    Example:
        >>> calls = subtyper.predict(result.model, adata[:3])
        >>> list(calls["subtype"]) == list(result.labels[:3])
        True
    """
    model = as_model(model)
    if not isinstance(adata, AnnData):
        raise SubtyperError(
            f"predict takes an AnnData, not a {type(adata).__name__}. Use subtyper.read(path), "
            "or anndata.AnnData(table) for a table with samples in rows."
        )
    prediction = assign(model, adata, analysis_settings(config).predict, align)
    for warning in prediction.warnings:
        logging.getLogger("subtyper").warning(warning)
    prediction.calls.attrs["warnings"] = prediction.warnings
    return prediction.calls


def assign(model: Model, adata: AnnData, settings: PredictSettings, align: bool) -> Prediction:
    _require_genes(model, adata, settings)
    offsets, warnings = _aligned(model, adata) if align else _replay(model, adata, settings)
    coverage, p_values = np.empty((2, adata.n_obs))
    log_odds = np.empty((adata.n_obs, model.k))
    with serial_blas():
        for rows in spans(*offsets.shape):
            coverage[rows], log_odds[rows], p_values[rows] = _score(model, offsets[rows])
    if coverage.max() < settings.min_coverage:
        raise _too_few(model, coverage.max(), settings, "No sample has values for more than")
    calls = _table(model, adata.obs_names, coverage, log_odds, p_values, settings)
    reading = map(str, adata.uns.get("read", {}).get("warnings", []))
    cautions = [*_about_calls(calls, settings, align), *_about_model(model)]
    return Prediction(calls, offsets, [*warnings, *cautions, *reading])


def _require_genes(model: Model, adata: AnnData, settings: PredictSettings) -> None:
    if not adata.n_obs or not adata.n_vars:
        raise SubtyperError("The new data has no samples or no genes. Check the file.")
    matches, _ = genes.align(model.recipe.inputs, model.recipe.symbols, adata)
    found = matches.found[model.places_among_inputs[: len(model.genes)]]
    if found.mean() >= settings.min_coverage:
        return
    if adata.obs_names.isin(model.genes).sum() > max(found.sum(), len(found) / 10):
        raise SubtyperError(
            "The model's genes are the new data's samples. Transpose it, or set `read.orientation`."
        )
    ids = (
        f" It lacks ids such as {', '.join(model.genes[~found][:3])}, and has ids such as "
        f"{', '.join(map(str, adata.var_names[:3]))}."
    )
    raise _too_few(model, found.mean(), settings, "The new data has", ids)


def _too_few(
    model: Model, share: float, settings: PredictSettings, start: str, ids: str = ""
) -> SubtyperError:
    total = len(model.genes)
    return SubtyperError(
        f"{start} {round(share * total):,} of the model's {total:,} genes: a coverage of "
        f"{_percent(share)}, where {_percent(settings.min_coverage)} is needed.{ids} Give more "
        "genes, under the same kind of id as in training, or lower `predict.min_coverage`."
    )


def _replay(
    model: Model, adata: AnnData, settings: PredictSettings
) -> tuple[np.ndarray, list[str]]:
    applied = model.recipe.apply(adata, model.profile_genes.tolist())
    warnings = list(applied.warnings)
    if applied.mismatch and settings.check_scale:
        raise SubtyperError(
            f"{applied.mismatch} Give values on the training scale, or {ALIGN}. If the scale is "
            "in fact the same, set `predict.check_scale` to false."
        )
    if applied.mismatch:
        warnings.insert(0, f"{applied.mismatch} The calls may be wrong.")
    offsets = np.asarray(applied.cohort.X)
    offsets -= model.gene_means
    offsets[applied.absent] = np.nan
    return offsets, warnings


def _aligned(model: Model, adata: AnnData) -> tuple[np.ndarray, list[str]]:
    """Samples x the model's genes, NaN where absent; and warnings.

    The cohort is first preprocessed on its own terms, so its scale need not be the model's.
    """
    if adata.n_obs < FEWEST_TO_ALIGN:
        raise SubtyperError(
            f"Aligning needs a cohort of at least {FEWEST_TO_ALIGN} samples, to learn each gene's "
            f"mean and spread; this has {counted(adata.n_obs, 'sample')}. Give more, or do not "
            "align."
        )
    recipe = model.recipe
    matches, _ = genes.align(recipe.inputs, recipe.symbols, adata)
    places = model.places_among_inputs
    names = np.where(matches.found, genes.gene_ids(adata)[matches.first], "")[places]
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
    return offsets, [ALIGNED, *applied.warnings]


def _score(model: Model, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each sample's coverage, its log odds of each subtype, and its fit to the likeliest."""
    absent = np.isnan(offsets)
    gaps = absent[:, : len(model.genes)].sum(axis=1)
    imputed = model.profiles.imputed(offsets, absent)
    # Discovery put the mean in its gaps. Doing so for as many gives its samples their labels back.
    as_trained = absent & (gaps <= model.most_gaps)[:, None]
    log_odds = model.classifier.log_odds(np.where(as_trained, 0, imputed))
    distances = model.profiles.distances(imputed, log_odds.argmax(axis=1))
    coverage = (len(model.genes) - gaps) / len(model.genes)
    return coverage, log_odds, model.calibration.p_values(*distances, absent)


def _table(
    model: Model,
    samples: pd.Index,
    coverage: np.ndarray,
    log_odds: np.ndarray,
    p_values: np.ndarray,
    settings: PredictSettings,
) -> pd.DataFrame:
    called = coverage >= settings.min_coverage
    # The evidence for a call grows with the genes that it rests on.
    temperature = model.calibration.temperature / np.where(called, coverage, 1)
    posterior, tempered = probabilities(log_odds), probabilities(log_odds, temperature)
    posterior[~called] = tempered[~called] = p_values[~called] = np.nan
    codes = np.where(called, log_odds.argmax(axis=1), -1)
    confidence = tempered.max(axis=1)
    return pd.DataFrame(
        {
            "sample": samples,
            "subtype": pd.Categorical.from_codes(codes, model.subtypes),
            "probability": posterior.max(axis=1),
            "confidence": confidence,
            "ambiguous": ~called | (confidence < AMBIGUOUS_BELOW),
            "outlier": p_values <= settings.outlier_rate,
        }
        | {f"probability_{name}": posterior[:, j] for j, name in enumerate(model.subtypes)}
        | {"fit_p_value": p_values, "coverage": coverage}
    )


def _about_calls(calls: pd.DataFrame, settings: PredictSettings, aligned: bool) -> list[str]:
    warnings = []
    uncalled, called = calls[calls["subtype"].isna()], calls[calls["subtype"].notna()]
    if len(uncalled):
        warnings.append(
            f"No call for {counted(len(uncalled), 'sample')} with under "
            f"{_percent(settings.min_coverage)} of the model's genes (`predict.min_coverage`): "
            f"{some(uncalled['sample'])}."
        )
    if (lowest := called["coverage"].min()) < 0.95:
        warnings.append(
            f"Some of the model's genes are missing: the coverage goes down to {_percent(lowest)}. "
            "Each call rests on the genes that its sample has."
        )
    outliers = int(called["outlier"].sum())
    if outliers >= FEWEST_OUTLIERS and outliers > MANY_OUTLIERS * len(called):
        fix = "" if aligned else f" If only the platform or the laboratory differs, {ALIGN}."
        warnings.append(
            f"{outliers:,} of the {len(called):,} samples fit no subtype, so the cohort is unlike "
            f"the one that the model was trained on.{fix}"
        )
    return warnings


def _about_model(model: Model) -> list[str]:
    if model.k == 1:
        return [
            "The model has no subtypes, so every sample is S1. `outlier` still tells whether a "
            "sample is like the training cohort."
        ]
    warnings = []
    if model.verdict == "weak":
        warnings.append("The model's subtypes were only weakly supported in the training cohort.")
    if model.agreement < 1:
        warnings.append(
            f"The subtypes were found by {model.method}, which has no exact rule for new samples. "
            f"The rule used gives {_percent(model.agreement)} of the training samples their label."
        )
    if tiny := np.array(model.subtypes)[model.sizes < FEWEST_MEMBERS].tolist():
        warnings.append(
            f"Fewer than {FEWEST_MEMBERS} training samples stand behind {some(tiny)}. Such a "
            "subtype has no centroid of its own, and new members are often flagged as outliers."
        )
    return warnings


def _percent(share: float) -> str:
    """Rounded down, so that a share below a limit is never printed as the limit."""
    return f"{np.floor(share * 1000 + 1e-9) / 10:g}%"
