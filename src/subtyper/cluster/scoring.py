"""From fitted Gaussians or a partition to a `Fit`, so that every method is scored alike."""

import numpy as np
from numpy.typing import ArrayLike

from subtyper.cluster.checks import as_labels, as_matrix, check_amount, check_choice
from subtyper.cluster.features import Features
from subtyper.cluster.inverse import unpack
from subtyper.cluster.mixture import Mixture, normalise
from subtyper.cluster.models import SHAPES, Shape
from subtyper.cluster.mstep import Gaussians, MStep
from subtyper.cluster.options import DEFAULT_PRIOR
from subtyper.cluster.result import Fit, failed_fit
from subtyper.cluster.runs import Runs
from subtyper.cluster.samples import Samples, by_falling_size, standardise
from subtyper.cluster.starts import partition_moments
from subtyper.cluster.threads import serial_blas


def score_partition(
    x: ArrayLike, labels: ArrayLike, shape: str = "kmeans", prior: float = DEFAULT_PRIOR
) -> Fit:
    """Score a partition by the mixture that the centroid model `shape` estimates from it."""
    check_choice("shape", shape, SHAPES)
    check_amount("prior", prior)
    samples = standardise(as_matrix(x))
    codes = as_labels(labels, len(samples.z), "labels")[samples.order]
    with serial_blas():
        return partition_fit(shape, samples, Features(samples.z, SHAPES[shape]), codes, prior)


def partition_fit(
    model: str, samples: Samples, features: Features, labels: np.ndarray, prior: float
) -> Fit:
    """`labels` follow the order of `samples` and use every number from 0 to their largest."""
    k = int(labels.max()) + 1
    # Numbered first, so that not even the rounding depends on the caller's names for the clusters.
    labels = np.argsort(by_falling_size(labels, k))[labels]
    runs = Runs.of([k], 1)
    gaussians = MStep(features, prior)(partition_moments(features, labels, k), runs)
    if gaussians.collapsed[0]:
        return failed_fit(model, k, features.n, collapse_reason(features, prior))
    mixture = run_mixture(gaussians, runs, 0, features.shape)
    return mixture_fit(model, samples, features.shape, mixture, labels)


def collapse_reason(features: Features, prior: float) -> str:
    if not features.variances.any():
        return "all samples are identical"
    if features.shape.covariance != "spherical" and not features.variances.all():
        return f"column {features.variances.argmin()} is constant; drop it or use a spherical model"
    mend = "raise the prior" if prior else "switch the prior on"
    return f"a component collapsed to a singular covariance; {mend} or lower k"


def run_mixture(gaussians: Gaussians, runs: Runs, run: int, shape: Shape) -> Mixture:
    """One run's mixture, in standardised units."""
    rows = np.arange(runs.k[run]) + runs.first[run]
    covariances = gaussians.covariances[np.full_like(rows, run) if shape.tied else rows]
    if shape.covariance == "spherical":
        covariances = covariances[:, 0]
    elif shape.covariance == "full":
        covariances = unpack(covariances, gaussians.means.shape[1])
    weights = gaussians.weights[rows]
    return Mixture(weights / weights.sum(), gaussians.means[rows], covariances)


def mixture_fit(
    model: str, samples: Samples, shape: Shape, mixture: Mixture, labels: np.ndarray | None = None
) -> Fit:
    """Score a standardised mixture, number its components and return to the caller's units."""
    (n, d), k = samples.z.shape, len(mixture.weights)
    log_joint = mixture.log_joint(samples.z)
    log_densities, posterior = normalise(log_joint)
    hard = shape.hard or labels is not None
    if labels is None:
        labels = log_joint.argmax(axis=1)
    ranking = by_falling_size(labels, k)
    labels = samples.restore(np.argsort(ranking)[labels])
    log_likelihood = float(log_densities.sum() - n * d * np.log(samples.scale))
    n_parameters = shape.n_parameters(k, d)
    return Fit(
        model=model,
        k=k,
        labels=labels,
        responsibilities=(
            (labels[:, None] == np.arange(k)).astype(np.float64)
            if hard
            else samples.restore(posterior[:, ranking])
        ),
        log_likelihood=log_likelihood,
        n_parameters=n_parameters,
        bic=float(-2 * log_likelihood + n_parameters * np.log(n)),
        mixture=Mixture(
            mixture.weights[ranking],
            mixture.means[ranking] * samples.scale + samples.centre,
            mixture.covariances[ranking] * samples.scale**2,
        ),
    )
