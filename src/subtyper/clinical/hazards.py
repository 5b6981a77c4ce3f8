"""The log-rank test, Cox's model and its checks, safe for small and odd cohorts.

Importing statsmodels would take longer than all that a report computes. The tests hold these to
R's survival package.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from subtyper.clinical.curves import kaplan_meier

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
    risks: np.ndarray
    """Each patient's log hazard, up to a constant."""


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
    unknown, everyone = np.full(design.shape[1], np.nan), design
    outcome, design = outcome.rows(used := outcome.informative), design[used]
    sizes = np.maximum(np.abs(design).max(axis=0, initial=0), 1e-300)
    # The fit is on orthogonal terms, so that neither units nor duplicated terms trouble it.
    left, lengths, right = np.linalg.svd(_centred(design / sizes, outcome.strata), False)
    rank, root = int((lengths > 1e-8).sum()), np.sqrt(len(design))
    if not rank:
        return CoxFit(unknown, unknown, 0, 0, np.zeros(len(everyone)))
    back = right[:rank].T * root / lengths[:rank]
    beta, step, covariance, gain = _newton(outcome, left[:, :rank] * root)
    errors = np.sqrt(np.einsum("ij,jk,ik->i", back, covariance, back))
    # Towards infinity the likelihood is flat: each Newton step is as long as the last.
    settled = (np.abs(back @ step) < 1e-3) & (errors < 1e3)
    finite = settled & ((right[:rank] ** 2).sum(axis=0) > 1 - 1e-8)
    log_ratios, errors = np.where(finite, [back @ beta / sizes, errors / sizes], np.nan)
    # Row by row, so that patients with the same terms get exactly the same risk.
    risks = (everyone * (back @ beta / sizes)).sum(axis=1)
    return CoxFit(log_ratios, errors, float(gain), rank, risks)


def proportional_hazards(
    outcome: Outcome, design: np.ndarray, fit: CoxFit, terms: Sequence[np.ndarray]
) -> list[float]:
    """For each set of the design's columns, the p-value of their hazard ratios being constant.

    It is the score test of R's `cox.zph`: against a log ratio that changes in step with the
    cohort's Kaplan-Meier curve. A model with a ratio that cannot be estimated is not tested.
    """
    untested = [np.nan] * len(terms)
    if not fit.rank or np.isnan(fit.log_ratios).any():
        return untested
    curve = kaplan_meier(outcome.time, outcome.event)
    trend = np.append(1, curve["survival"])[np.searchsorted(curve["time"], outcome.time)]
    trend -= trend[outcome.event == 1].mean()
    spread = design.std(axis=0)
    x, beta = (design - design.mean(axis=0)) / spread, fit.log_ratios * spread
    constant, mixed, varying = (_partial_likelihood(outcome, x, beta, trend**n) for n in range(3))
    score, information = mixed[1], varying[2] - mixed[2] @ _inverse(constant[2]) @ mixed[2]
    if np.linalg.eigvalsh(information).min() < 1e-9:
        return untested
    chi2 = [score[at] @ np.linalg.solve(information[np.ix_(at, at)], score[at]) for at in terms]
    return special.chdtrc([len(at) for at in terms], chi2).tolist()


def concordance(outcome: Outcome, risks: np.ndarray) -> tuple[float, float]:
    """Harrell's C, and its standard error by the infinitesimal jackknife, as in R.

    It is the share of the pairs of known order in which the higher risk has the earlier event.
    """
    # Of each patient's pairs: how many can be compared, and the agreeing less the disagreeing.
    pairs, agreement = np.zeros((2, len(risks)))
    for rows, places, died in outcome.by_stratum():
        # A patient who is censored at the time of an event outlived it.
        order, ranks = 2 * places + ~died, np.unique(risks[rows], return_inverse=True)[1]
        earlier = np.sort(order[died]).searchsorted(order)
        later = len(order) - np.sort(order).searchsorted(order, "right")
        pairs[rows] = earlier + died * later
        agreement[rows] = _higher_less_lower(order, ranks, died) + died * _higher_less_lower(
            order.max() - order, ranks.max() - ranks, np.ones(len(rows), bool)
        )
    if not pairs.any():
        return np.nan, np.nan
    somers_d = agreement.sum() / pairs.sum()
    return (somers_d + 1) / 2, float(np.linalg.norm(agreement - somers_d * pairs) / pairs.sum())


def _higher_less_lower(order: np.ndarray, ranks: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """For each patient: the counted ones before it that rank higher, less those that rank lower.

    A pair is counted at the highest bit in which its ranks differ, so no pair is ever listed.
    """
    balance = np.zeros(len(order), np.int64)
    for bit in range(int(ranks.max()).bit_length()):
        starts = (ranks >> (bit + 1)) * (int(order.max()) + 1)
        keys, is_high = starts + order, (ranks >> bit) % 2 == 1
        for side, sign in ((is_high, 1), (~is_high, -1)):
            others = np.sort(keys[side & counted])
            before = others.searchsorted(keys[~side]) - others.searchsorted(starts[~side])
            balance[~side] += sign * before
    return balance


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
    outcome: Outcome, x: np.ndarray, beta: np.ndarray, weights: np.ndarray | None = None
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log of Efron's partial likelihood, its gradient, and the information matrix.

    `weights` has a factor for each patient's time. It weighs that time's part of the last two.
    """
    value, score, information = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta)))
    for rows, places, died in outcome.by_stratum():
        design, at = x[rows], np.sort(places[died])
        log_risks = design @ beta - (design @ beta).max()
        terms = np.exp(log_risks)[:, None] * np.column_stack([np.ones(len(rows)), design])
        # Of d tied events, the i-th sees a risk set that has lost i / d of each of them.
        lost = (np.arange(len(at)) - np.searchsorted(at, at)) / np.bincount(at)[at]
        sums = _from_then_on(_by_time(terms, places))[at]
        sums -= lost[:, None] * _by_time(terms * died[:, None], places)[at]
        risks, means = sums[:, 0], sums[:, 1:] / sums[:, :1]
        weight = np.ones(places.max() + 1)
        if weights is not None:
            weight[places] = weights[rows]
        hazard, spared = (weight * np.bincount(at, each / risks, len(weight)) for each in (1, lost))
        expected = terms[:, 0] * (hazard.cumsum()[places] - died * spared[places])
        value += log_risks[died].sum() - np.log(risks).sum()
        score += (died * weight[places] - expected) @ design
        information += (design.T * expected) @ design - (means.T * weight[at]) @ means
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
