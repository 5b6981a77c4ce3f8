"""From fitted Gaussians or partitions to `Fit`s, so that every method is scored alike."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.em.batch import Features, Runs
from subtyper.cluster.em.estep import TIE
from subtyper.cluster.em.mstep import Gaussians, MStep, unpack
from subtyper.cluster.mixture import (
    Fit,
    Mixture,
    failed_fit,
    first_best,
    normalise,
    unchecked_mixture,
)
from subtyper.cluster.models import DEFAULT_PRIOR, SHAPES, Options, Shape
from subtyper.cluster.samples import (
    Samples,
    as_labels,
    as_matrix,
    check_amount,
    check_choice,
    number_by_size,
    standardise,
)
from subtyper.threads import serial_blas


def score_partitions(
    x: ArrayLike, partitions: Sequence[ArrayLike], shape: str, prior: float = DEFAULT_PRIOR
) -> list[Fit]:
    """Score each partition by the mixture that the centroid model `shape` estimates from it."""
    check_choice("shape", shape, SHAPES)
    check_amount("prior", prior)
    samples = standardise(as_matrix(x))
    codes = [as_labels(labels, len(samples.z), "labels")[samples.order] for labels in partitions]
    with serial_blas():
        features = Features(samples.z, SHAPES[shape])
        return partition_fits(
            shape, samples, features, codes, [0] * len(codes), Options(prior=prior)
        )


def score_leading(
    x: np.ndarray, partitions: list[np.ndarray], shape: str, dimensions: list[int]
) -> list[list[Fit]]:
    """For each partition, its fit on each of the rising numbers of leading columns."""
    samples, each = standardise(x[:, : dimensions[-1]]), len(dimensions)
    features = Features(samples.z, SHAPES[shape], dimensions=dimensions)
    codes = [labels[samples.order] for labels in partitions for _ in dimensions]
    subsets = [*range(each)] * len(partitions)
    fits = partition_fits(shape, samples, features, codes, subsets, Options(screen=True))
    return [fits[first : first + each] for first in range(0, len(fits), each)]


def subsample_mixtures(
    x: np.ndarray, partitions: np.ndarray, shape: str, prior: float = DEFAULT_PRIOR
) -> list[Mixture | None]:
    """The mixture of each row of `partitions`, from its samples that are not -1. None if broken.

    The components follow the labels in use. The prior takes its scale from all of x.
    """
    if not len(partitions):
        return []
    samples = standardise(as_matrix(x))
    partitions = partitions.take(samples.order, axis=1)
    features = Features(samples.z, SHAPES[shape], partitions >= 0)
    with serial_blas():
        sums = features.partition_moments(partitions, partitions.max() + 1)
        used, each = sums[:, 0] > 0, np.arange(len(partitions))
        runs = Runs(used.reshape(len(each), -1).sum(axis=1), 0 * each, each, each)
        gaussians = MStep(features, prior)(sums[used], runs)
    parameters = _parameters(features.shape, samples, runs, gaussians, np.arange(runs.k.sum()))
    return [
        None if broken else unchecked_mixture(*(values[first : first + k] for values in parameters))
        for first, k, broken in zip(runs.first, runs.k, gaussians.broken, strict=True)
    ]


def partition_fits(
    model: str,
    samples: Samples,
    features: Features,
    partitions: Sequence[np.ndarray],
    subsets: Sequence[int],
    options: Options,
    approximate: bool = False,
) -> list[Fit]:
    """Each partition follows the order of `samples` and uses every number up to its largest."""
    if not len(partitions):
        return []
    labels = np.array(partitions)
    ks = (labels.max(axis=1) + 1).tolist()
    runs = Runs.of(ks, subsets, room=features.room if options.screen else 1)
    # Numbered first, so that not even the rounding depends on the caller's names for the clusters.
    labels = number_by_size(labels, runs.k)[0]
    moments = [features.partition_moments(labels[each], k) for each, _, k in runs.bundles()]
    gaussians = MStep(features, options.prior)(np.concatenate(moments), runs)
    details = [{"approximate": approximate}] * len(ks)
    fits = gaussian_fits(
        model, features.shape, samples, features, runs, gaussians, details, options, labels
    )
    return [
        fit or failed_fit(model, k, features.n, collapse_reason(features, options.prior))
        for k, fit in zip(ks, fits, strict=True)
    ]


def collapse_reason(features: Features, prior: float) -> str:
    if not features.variances.any():
        return "all samples are identical"
    if features.shape.covariance != "spherical" and not features.variances.all():
        return f"column {features.variances.argmin()} is constant; drop it or use a spherical model"
    fix = "raise the prior" if prior else "switch the prior on"
    return f"a component collapsed to a singular covariance; {fix} or lower k"


def gaussian_fits(
    model: str,
    shape: Shape,
    samples: Samples,
    features: Features,
    runs: Runs,
    gaussians: Gaussians,
    details: Sequence[dict[str, Any]],
    options: Options,
    partitions: np.ndarray | None = None,
) -> list[Fit | None]:
    """Score each run, number its components and return to the caller's units. None if broken.

    `details` are further fields of each `Fit`. `partitions` overrule the best components.
    """
    n, dimensions = features.n, features.dimensions[runs.subset]
    hard = shape.hard or partitions is not None
    soft = not hard and not options.screen
    labels = np.empty((len(runs), n), np.intp) if partitions is None else partitions
    log_likelihoods = gaussians.offset + samples.log_unit(dimensions)
    posteriors: dict[int, np.ndarray] = {}
    for each, rows, k in runs.bundles():
        scores = features.all_scores(gaussians.coefficients[rows]).reshape(-1, k, n)
        if partitions is None:
            labels[each] = first_best(scores, TIE)
        log_likelihoods[each] += np.add.reduce(normalise(scores, soft), 1)
        if soft:
            posteriors.update(enumerate(scores, each.start))

    labels, ranking = number_by_size(labels, runs.k)
    labels = labels.astype(np.int16 if options.screen else np.intp).take(samples.places, 1)
    weights, means, covariances = _parameters(shape, samples, runs, gaussians, ranking)
    ranking -= runs.spread(runs.first)
    fits: list[Fit | None] = []
    columns = (runs.first, runs.k, dimensions, log_likelihoods, gaussians.broken)
    for run, (first, k, d, log_likelihood, broken) in enumerate(
        zip(*(column.tolist() for column in columns), strict=True)
    ):
        if broken:
            fits.append(None)
            continue
        rows = slice(first, first + k)
        if options.screen:
            responsibilities = np.empty((0, k))
        elif hard:
            responsibilities = (labels[run, :, None] == np.arange(k)).astype(np.float64)
        else:
            responsibilities = posteriors.pop(run).take(ranking[rows], 0).T.take(samples.places, 0)
        n_parameters = shape.n_parameters(k, d)
        bic = -2 * log_likelihood + n_parameters * math.log(n)
        seen = (rows, slice(d), slice(d))[: covariances.ndim]
        mixture = unchecked_mixture(weights[rows], means[rows, :d].copy(), covariances[seen].copy())
        scored = log_likelihood, n_parameters, bic, mixture
        fits.append(Fit(model, k, labels[run], responsibilities, *scored, **details[run]))
    return fits


# Broken runs may hold anything.
@np.errstate(all="ignore")
def _parameters(
    shape: Shape, samples: Samples, runs: Runs, gaussians: Gaussians, ranking: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weights, means and covariances as a `Mixture` holds them, in the order `ranking`."""
    covariances = gaussians.covariances * samples.scale**2
    covariances = runs.spread(covariances) if shape.tied else covariances.take(ranking, 1)
    if shape.covariance == "spherical":
        covariances = covariances[0]
    elif shape.covariance == "full":
        covariances = unpack(covariances, len(gaussians.means))
    means = gaussians.means.T.take(ranking, 0) * samples.scale
    means += samples.centre[: means.shape[1]]
    return gaussians.weights[ranking], means, covariances.T.copy()
