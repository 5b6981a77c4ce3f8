"""Kaplan-Meier curves, the log-rank test and Cox hazard ratios, from statsmodels."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from subtyper.describe.clinical.endpoints import Endpoint

GROUP_COLUMNS = [
    *("endpoint", "subtype", "n", "events", "median", "reference", "hazard_ratio", "hazard_low"),
    *("hazard_high", "p_value", "logrank_chi2", "logrank_df", "logrank_p", "time_column", "unit"),
    *("event_coding", "left_out"),
]
CURVE_COLUMNS = [
    *("endpoint", "subtype", "time", "at_risk", "events", "censored", "survival"),
    *("survival_low", "survival_high"),
]
_Z95 = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Survival:
    groups: pd.DataFrame
    """A row per endpoint and subtype. What cannot be estimated is NaN."""
    curves: pd.DataFrame
    """A row per endpoint, subtype and distinct time."""


def compare_survival(endpoints: Sequence[Endpoint], subtypes: pd.Categorical) -> Survival:
    """Samples without a time or a status, or with a negative time, are left out."""
    groups, curves = [], []
    for endpoint in endpoints:
        known = (endpoint.time >= 0) & ~np.isnan(endpoint.event)
        present = subtypes[known].remove_unused_categories()
        if len(present.categories) < 2:
            continue
        # A fixed order makes the sums, and so the last digits, independent of the samples' order.
        order = np.lexsort((present.codes, endpoint.event[known], endpoint.time[known]))
        time, event = endpoint.time[known][order], endpoint.event[known][order]
        codes = present.codes[order].astype(np.intp)
        own = [
            kaplan_meier(time[codes == code], event[codes == code]).assign(subtype=name)
            for code, name in enumerate(present.categories)
        ]
        chi2, df = log_rank(time, event, codes)
        table = hazard_ratios(time, event, codes).assign(
            endpoint=endpoint.name,
            subtype=present.categories,
            n=np.bincount(codes),
            events=np.bincount(codes, event).astype(int),
            median=[_median(curve) for curve in own],
            logrank_chi2=chi2,
            logrank_df=df,
            logrank_p=special.chdtrc(df, chi2) if df else np.nan,
            time_column=" or ".join(endpoint.columns[:-1]),
            unit=endpoint.unit,
            event_coding=endpoint.coding,
            left_out=int((~known).sum()),
        )
        groups.append(table[GROUP_COLUMNS])
        curves.append(pd.concat(own).assign(endpoint=endpoint.name)[CURVE_COLUMNS])
    if not groups:
        return Survival(pd.DataFrame(columns=GROUP_COLUMNS), pd.DataFrame(columns=CURVE_COLUMNS))
    return Survival(pd.concat(groups, ignore_index=True), pd.concat(curves, ignore_index=True))


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> pd.DataFrame:
    """With R's default 95% interval: Greenwood's variance, on the log scale."""
    from statsmodels.duration.survfunc import SurvfuncRight

    times, position, leaving = np.unique(time, return_inverse=True, return_counts=True)
    events = np.bincount(position, event).astype(int)
    fit = SurvfuncRight(time, event)
    steps = np.searchsorted(fit.surv_times, times, side="right")
    survival = np.append(1.0, fit.surv_prob)[steps]
    error = np.append(0.0, fit.surv_prob_se)[steps]
    margin = np.exp(_Z95 * error / np.where(survival > 1e-12, survival, np.nan))
    return pd.DataFrame(
        {
            "time": times,
            "at_risk": leaving[::-1].cumsum()[::-1],
            "events": events,
            "censored": leaving - events,
            "survival": survival,
            "survival_low": survival / margin,
            "survival_high": np.minimum(survival * margin, 1),
        }
    )


def _median(curve: pd.DataFrame) -> float:
    """As in R: the middle of the stretch where the curve is exactly a half, if there is one."""
    reached = curve["time"][curve["survival"] <= 0.5 + 1e-9]
    passed = curve["time"][curve["survival"] < 0.5 - 1e-9]
    if reached.empty:
        return np.nan
    return float(reached.iloc[0] + (passed if len(passed) else reached).iloc[0]) / 2


def log_rank(time: np.ndarray, event: np.ndarray, codes: np.ndarray) -> tuple[float, int]:
    """Chi-squared and its degrees of freedom. A group gone before the first event adds none."""
    from statsmodels.duration.survfunc import survdiff

    informative = time >= time[event == 1].min(initial=np.inf)
    df = len(np.unique(codes[informative])) - 1
    if df < 1:
        return np.nan, 0
    try:
        return float(survdiff(time[informative], event[informative], codes[informative])[0]), df
    except np.linalg.LinAlgError:
        return np.nan, 0


def hazard_ratios(time: np.ndarray, event: np.ndarray, codes: np.ndarray) -> pd.DataFrame:
    """A row per group, against the first that has a finite estimate, with Efron's rule for ties."""
    from statsmodels.duration.hazard_regression import PHReg

    k = codes.max() + 1
    log_ratio, error = np.full(k, np.nan), np.full(k, np.nan)
    comparable = _comparable_groups(time, event, codes)
    if len(comparable) > 1:
        rows = np.isin(codes, comparable)
        design = (codes[rows, None] == comparable[1:]).astype(float)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a fit that fails is left as NaN
            model = PHReg(time[rows], design, status=event[rows], ties="efron")
            fit = _maximise(model)
        if fit is not None:
            log_ratio[comparable] = 0, *fit[0]
            error[comparable[1:]] = fit[1]
    return pd.DataFrame(
        {
            "reference": (log_ratio == 0) & np.isnan(error),
            "hazard_ratio": np.exp(log_ratio),
            "hazard_low": np.exp(log_ratio - _Z95 * error),
            "hazard_high": np.exp(log_ratio + _Z95 * error),
            "p_value": 2 * special.ndtr(-np.abs(log_ratio / error)),
        }
    )


def _maximise(model: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Coefficients and standard errors.

    statsmodels' own Newton steps are undamped, and diverge when a small group dies early.
    """
    from scipy.optimize import minimize

    best = minimize(
        lambda beta: -model.loglike(beta),
        np.zeros(model.exog.shape[1]),
        jac=lambda beta: -model.score(beta),
        hess=lambda beta: -model.hessian(beta),
        method="trust-exact",
        options={"gtol": 1e-6},
    )
    covariance = np.linalg.pinv(best.hess)
    if not np.abs(covariance @ best.jac).max() < 1e-4:
        return None
    return best.x, np.sqrt(np.diag(covariance))


def _comparable_groups(time: np.ndarray, event: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The largest set of groups whose hazard ratios are finite.

    A ratio is finite when each group, directly or through others, has an event while the other is
    still at risk. The rest tend to zero or infinity, where they no longer affect these.
    """
    from scipy.sparse.csgraph import connected_components

    groups = range(codes.max() + 1)
    first_event = np.array([time[(codes == g) & (event == 1)].min(initial=np.inf) for g in groups])
    last_seen = np.array([time[codes == g].max() for g in groups])
    component = connected_components(first_event[:, None] <= last_seen, connection="strong")[1]
    samples = np.bincount(component[codes]) * (np.bincount(component) > 1)
    return np.flatnonzero(component == samples.argmax())
