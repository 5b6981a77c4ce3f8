"""Logistic regression on the genes that best tell some classes apart, and its cross-validation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy.special import log_softmax

from subtyper.classify.discriminant import FOLDS, TINY, best_temperature, probabilities
from subtyper.cohort import ProcessedCohort
from subtyper.matrix import group_sums
from subtyper.preprocess.embedding import shuffled
from subtyper.threads import serial_blas

SELECTED_GENES = 500
MOST_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class Logistic:
    """Multinomial, with a ridge penalty: each standardised coefficient has a normal prior."""

    columns: np.ndarray
    """The selected genes, as columns of the cohort."""
    coefficients: np.ndarray
    """Those genes x classes."""
    intercepts: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, labels: np.ndarray, k: int) -> Self:
        """Select the genes and fit. Samples with the label -1 take no part in either."""
        columns, means, deviations = _select_genes(values, labels, k)
        rows = np.flatnonzero(labels >= 0)
        points = (values[np.ix_(rows, columns)] - means) / deviations
        targets = np.eye(k)[labels[rows]]

        def loss_and_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
            slopes, intercepts = flat[:-k].reshape(-1, k), flat[-k:]
            log_posterior = log_softmax(points @ slopes + intercepts, axis=1)
            errors = np.exp(log_posterior) - targets
            loss = (slopes**2).sum() / 2 - (targets * log_posterior).sum()
            return loss, np.r_[(points.T @ errors + slopes).ravel(), errors.sum(axis=0)]

        start, options = np.zeros((len(columns) + 1) * k), {"maxiter": MOST_ITERATIONS}
        best = scipy.optimize.minimize(
            loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options
        ).x
        coefficients = best[:-k].reshape(-1, k) / deviations[:, None]
        return cls(columns, coefficients, best[-k:] - means @ coefficients)

    def log_odds(self, values: np.ndarray) -> np.ndarray:
        """Samples x classes, from samples x all genes of the cohort."""
        return values[:, self.columns] @ self.coefficients + self.intercepts


def _select_genes(values: np.ndarray, labels: np.ndarray, k: int) -> tuple[np.ndarray, ...]:
    """Return the selected columns, with their means and their moderated standard deviations.

    The classes take turns to choose their strongest marker, so that a small one gets its share.
    """
    sizes = np.bincount(labels + 1, minlength=k + 1)[1:]
    sums, squares = (each[1:][sizes > 0] for each in group_sums(values, labels + 1, k + 1))
    n, centroids = sizes.sum(), sums / sizes[sizes > 0, None]
    within = np.maximum((squares - sums * centroids).sum(axis=0), 0) / max(n - len(sums), 1)
    # Without this, the genes that are nearly constant would look like the best markers.
    moderation = max(np.median(within) / 2, within.mean() / 20, TINY)
    effects = np.abs(centroids - centroids.mean(axis=0)) / np.sqrt(within + moderation)
    turn = np.argsort(-effects, axis=1, kind="stable").argsort(axis=1).min(axis=0)
    columns = np.argsort(turn, kind="stable")[:SELECTED_GENES]
    means = sums[:, columns].sum(axis=0) / n
    variances = np.maximum(squares[:, columns].sum(axis=0) / n - means**2, 0)
    return columns, means, np.sqrt(variances + moderation)


def patient_folds(cohort: ProcessedCohort, labels: np.ndarray, seed: int) -> np.ndarray:
    """Each sample's fold, or -1 if it has no label. A patient's samples share a fold.

    Each fold has its share of each class. The order of the samples does not matter.
    """
    order, patients = shuffled(cohort.components, seed), cohort.preprocessed.repeats.patients
    order = order[np.argsort(labels[order], kind="stable")][(labels < 0).sum() :]
    first = np.sort(np.unique(patients[order], return_index=True)[1])
    fold_of_patient = np.zeros(len(labels), int)
    fold_of_patient[patients[order[first]]] = np.arange(len(first)) % FOLDS
    return np.where(labels < 0, -1, fold_of_patient[patients])


def held_out_log_odds(
    cohort: ProcessedCohort, labels: np.ndarray, k: int, seed: int
) -> tuple[np.ndarray, float]:
    """Return each sample's log odds from a fit that has not seen it, and their temperature."""
    values, folds = np.asarray(cohort.adata.X), patient_folds(cohort, labels, seed)
    log_odds, learnable = np.zeros((len(labels), k)), np.zeros(len(labels), bool)
    for fold in np.unique(folds):
        held = folds == fold
        if ((seen := np.where(held, -1, labels)) >= 0).any():
            log_odds[held] = Logistic.fit(values, seen, k).log_odds(values)[held]
            learnable[held] = np.isin(labels[held], seen[seen >= 0])
    return log_odds, best_temperature(log_odds[learnable], labels[learnable])


@serial_blas()
def cross_validate(cohort: ProcessedCohort, labels: np.ndarray, k: int, seed: int) -> np.ndarray:
    """How well expression tells some classes apart, by five-fold cross-validation.

    The genes are selected inside each fold, and each patient is kept in one fold.

    Args:
        cohort: The processed cohort.
        labels: Each sample's class, from 0, or -1 if it has none.
        k: The number of classes.
        seed: Decides the folds.

    Returns:
        Samples x classes: calibrated probabilities. Those of a labelled sample come from a fit
        without its patient, and those of an unlabelled one from the fit to all labelled samples.
    """
    return probabilities(*held_out_log_odds(cohort, labels, k, seed))
