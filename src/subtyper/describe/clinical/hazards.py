"""The log-rank test and Cox's model, from statsmodels, made safe for small and odd cohorts."""

import warnings
from typing import NamedTuple

import numpy as np


class Outcome(NamedTuple):
    """A value for each patient. Patients are compared only within a stratum."""

    time: np.ndarray
    event: np.ndarray
    strata: np.ndarray
    """Whole numbers from 0."""

    def rows(self, chosen: np.ndarray) -> "Outcome":
        return Outcome(self.time[chosen], self.event[chosen], self.strata[chosen])

    @property
    def informative(self) -> np.ndarray:
        """Who is still at risk at the first event of their stratum."""
        first = np.full(self.strata.max(initial=0) + 1, np.inf)
        np.minimum.at(first, self.strata, np.where(self.event == 1, self.time, np.inf))
        return self.time >= first[self.strata]


class CoxFit(NamedTuple):
    log_ratios: np.ndarray
    """NaN for a term that others duplicate, or whose estimate runs to infinity."""
    errors: np.ndarray
    log_likelihood: float
    """Above that of the model without terms."""
    rank: int


def log_rank(outcome: Outcome, codes: np.ndarray) -> tuple[float, int]:
    """Chi-squared and its degrees of freedom. A group gone before the first event adds none."""
    from statsmodels.duration.survfunc import survdiff

    outcome, codes = outcome.rows(used := outcome.informative), codes[used]
    df = len(np.unique(codes)) - 1
    members = (codes[:, None] == np.unique(codes)).astype(float)
    if df < 1 or np.linalg.matrix_rank(_centred(members, outcome.strata), 1e-8) < df:
        return np.nan, 0
    try:
        return float(survdiff(outcome.time, outcome.event, codes, strata=outcome.strata)[0]), df
    except np.linalg.LinAlgError:
        return np.nan, 0


def cox(outcome: Outcome, design: np.ndarray) -> CoxFit:
    """The proportional hazards model of patients x terms, with Efron's rule for ties."""
    from scipy.optimize import minimize
    from statsmodels.duration.hazard_regression import PHReg

    unknown = np.full(design.shape[1], np.nan)
    outcome, design = outcome.rows(used := outcome.informative), design[used]
    sizes = np.maximum(np.abs(design).max(axis=0, initial=0), 1e-300)
    # The fit is on orthogonal terms, so that neither units nor duplicated terms trouble it.
    left, lengths, right = np.linalg.svd(_centred(design / sizes, outcome.strata), False)
    rank, root = int((lengths > 1e-8).sum()), np.sqrt(len(design))
    if not rank:
        return CoxFit(unknown, unknown, 0, 0)
    back = right[:rank].T * root / lengths[:rank]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a term that fails is left as NaN
        model = PHReg(
            outcome.time, left[:, :rank] * root, outcome.event, strata=outcome.strata, ties="efron"
        )
        # statsmodels' own Newton steps are undamped, and diverge when a small group dies early.
        best = minimize(
            lambda beta: -model.loglike(beta),
            np.zeros(rank),
            jac=lambda beta: -model.score(beta),
            hess=lambda beta: -model.hessian(beta),
            method="trust-exact",
            options={"gtol": 1e-7},
        )
        gain = -best.fun - model.loglike(np.zeros(rank))
    values, vectors = np.linalg.eigh(best.hess)
    covariance = (vectors / np.maximum(values, 1e-12)) @ vectors.T
    errors = np.sqrt(np.einsum("ij,jk,ik->i", back, covariance, back))
    # Towards infinity the likelihood is flat: each Newton step is as long as the last.
    settled = (np.abs(back @ covariance @ best.jac) < 1e-3) & (errors < 1e3)
    finite = settled & ((right[:rank] ** 2).sum(axis=0) > 1 - 1e-8)
    log_ratios, errors = np.where(finite, [back @ best.x / sizes, errors / sizes], np.nan)
    return CoxFit(log_ratios, errors, float(gain), rank)


def _centred(design: np.ndarray, strata: np.ndarray) -> np.ndarray:
    centred = design.copy()
    for stratum in np.unique(strata):
        centred[strata == stratum] -= design[strata == stratum].mean(axis=0)
    return centred


def comparable_groups(outcome: Outcome, codes: np.ndarray) -> np.ndarray:
    """The largest set of groups whose hazard ratios are finite.

    A ratio is finite when each group, directly or through others, has an event while the other is
    still at risk. The rest tend to zero or infinity, where they no longer affect these.
    """
    from scipy.sparse.csgraph import connected_components

    time, event, strata = outcome
    first_event = np.full((codes.max() + 1, strata.max() + 1), np.inf)
    last_seen = -first_event
    np.minimum.at(first_event, (codes, strata), np.where(event == 1, time, np.inf))
    np.maximum.at(last_seen, (codes, strata), time)
    meets = (first_event[:, None] <= last_seen).any(axis=2)
    component = connected_components(meets, connection="strong")[1]
    samples = np.bincount(component[codes]) * (np.bincount(component) > 1)
    return np.flatnonzero(component == samples.argmax())
