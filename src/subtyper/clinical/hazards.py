"""The log-rank test and Cox's model, safe for small and odd cohorts.

Importing statsmodels would take longer than all that a report computes. The tests hold these to
R's survival package.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

MOST_STEPS, MOST_HALVINGS, FLAT = 60, 30, 1e-7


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

    def by_stratum(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each stratum's rows, the place of each among its distinct times, and who had an event."""
        for stratum in np.unique(self.strata):
            rows = np.flatnonzero(self.strata == stratum)
            yield rows, np.unique(self.time[rows], return_inverse=True)[1], self.event[rows] == 1


class CoxFit(NamedTuple):
    log_ratios: np.ndarray
    """NaN for a term that others duplicate, or whose estimate runs to infinity."""
    errors: np.ndarray
    log_likelihood: float
    """Above that of the model without terms."""
    rank: int


def log_rank(outcome: Outcome, codes: np.ndarray) -> tuple[float, int]:
    """Chi-squared and its degrees of freedom. A group gone before the first event adds none."""
    outcome, codes = outcome.rows(used := outcome.informative), codes[used]
    df = len(np.unique(codes)) - 1
    members = (codes[:, None] == np.unique(codes)).astype(float)
    if df < 1 or np.linalg.matrix_rank(_centred(members, outcome.strata), 1e-8) < df:
        return np.nan, 0
    excess, covariance = np.zeros(df + 1), np.zeros((df + 1, df + 1))
    for rows, places, died in outcome.by_stratum():
        at_risk = _from_then_on(_by_time(members[rows], places))
        n, events = at_risk.sum(axis=1), np.bincount(places, died)
        shares, weights = at_risk / n[:, None], events * (n - events) / np.maximum(n - 1, 1)
        excess += members[rows][died].sum(axis=0) - events @ shares
        covariance += np.diag(weights @ shares) - (shares.T * weights) @ shares
    if np.linalg.matrix_rank(covariance, 1e-9) < df:
        return np.nan, 0
    return float(excess[1:] @ np.linalg.solve(covariance[1:, 1:], excess[1:])), df


def _by_time(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    sums = np.zeros((places.max() + 1, *values.shape[1:]))
    np.add.at(sums, places, values)
    return sums


def _from_then_on(sums: np.ndarray) -> np.ndarray:
    return sums[::-1].cumsum(axis=0)[::-1]


def cox(outcome: Outcome, design: np.ndarray) -> CoxFit:
    """The proportional hazards model of patients x terms, with Efron's rule for ties."""
    unknown = np.full(design.shape[1], np.nan)
    outcome, design = outcome.rows(used := outcome.informative), design[used]
    sizes = np.maximum(np.abs(design).max(axis=0, initial=0), 1e-300)
    # The fit is on orthogonal terms, so that neither units nor duplicated terms trouble it.
    left, lengths, right = np.linalg.svd(_centred(design / sizes, outcome.strata), False)
    rank, root = int((lengths > 1e-8).sum()), np.sqrt(len(design))
    if not rank:
        return CoxFit(unknown, unknown, 0, 0)
    back = right[:rank].T * root / lengths[:rank]
    beta, step, covariance, gain = _newton(outcome, left[:, :rank] * root)
    errors = np.sqrt(np.einsum("ij,jk,ik->i", back, covariance, back))
    # Towards infinity the likelihood is flat: each Newton step is as long as the last.
    settled = (np.abs(back @ step) < 1e-3) & (errors < 1e3)
    finite = settled & ((right[:rank] ** 2).sum(axis=0) > 1 - 1e-8)
    log_ratios, errors = np.where(finite, [back @ beta / sizes, errors / sizes], np.nan)
    return CoxFit(log_ratios, errors, float(gain), rank)


def _newton(outcome: Outcome, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The coefficients, the next step from them, their covariance, and the gain in likelihood."""
    beta = np.zeros(x.shape[1])
    start, score, information = _partial_likelihood(outcome, x, beta)
    best = start
    for _ in range(MOST_STEPS):
        if np.abs(score).max() < FLAT:
            break
        # A whole step overshoots when a small group dies early.
        for step in _inverse(information) @ score * 0.5 ** np.arange(MOST_HALVINGS)[:, None]:
            tried = _partial_likelihood(outcome, x, beta + step)
            if tried[0] >= best - 1e-12 * abs(best) and np.isfinite(tried[2]).all():
                beta, (best, score, information) = beta + step, tried
                break
        else:
            break
    covariance = _inverse(information)
    return beta, covariance @ score, covariance, best - start


@np.errstate(all="ignore")  # a step that is too long gives NaN, and is halved
def _partial_likelihood(
    outcome: Outcome, x: np.ndarray, beta: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log of Efron's partial likelihood, its gradient, and the information matrix."""
    value, score, information = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
    for rows, places, died in outcome.by_stratum():
        own, at = x[rows], np.sort(places[died])
        log_risks = own @ beta - (own @ beta).max()
        terms = np.exp(log_risks)[:, None] * np.column_stack([np.ones(len(own)), own])
        # Of d tied events, the i-th sees a risk set that has lost i / d of each of them.
        lost = (np.arange(len(at)) - np.searchsorted(at, at)) / np.bincount(at)[at]
        sums = _from_then_on(_by_time(terms, places))[at]
        sums -= lost[:, None] * _by_time(terms * died[:, None], places)[at]
        risks, means = sums[:, 0], sums[:, 1:] / sums[:, :1]
        hazard, spared = (np.bincount(at, each / risks, places.max() + 1) for each in (1, lost))
        expected = terms[:, 0] * (hazard.cumsum()[places] - died * spared[places])
        value += log_risks[died].sum() - np.log(risks).sum()
        score += (died - expected) @ own
        information += (own.T * expected) @ own - means.T @ means
    return value, score, information


def _inverse(information: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(information)
    return (vectors / np.maximum(values, 1e-12)) @ vectors.T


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
