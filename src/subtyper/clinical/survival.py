"""The tables of survival: Kaplan-Meier curves, the log-rank test and hazard ratios."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike
from scipy import special

from subtyper.clinical.endpoints import Endpoint
from subtyper.clinical.hazards import CoxFit, Outcome, comparable_groups, cox, log_rank
from subtyper.io.metadata.columns import is_categorical
from subtyper.phrases import counted

GROUP_COLUMNS = [
    *("endpoint", "subtype", "n", "events", "median", "reference", "hazard_ratio", "hazard_low"),
    *("hazard_high", "p_value", "logrank_chi2", "logrank_df", "logrank_p", "time_column", "unit"),
    *("event_coding", "left_out"),
]
CURVE_COLUMNS = [
    *("endpoint", "subtype", "time", "at_risk", "events", "censored", "survival"),
    *("survival_low", "survival_high"),
]
RATIO_COLUMNS = ["hazard_ratio", "hazard_low", "hazard_high", "p_value"]
ADJUSTED_COLUMNS = [
    *("endpoint", "term", "level", "n", "events", "reference", *RATIO_COLUMNS),
    *("subtype_chi2", "subtype_df", "subtype_p", "left_out"),
]
SCORE_COLUMNS = ["axis", "endpoint", "n", "events", *RATIO_COLUMNS]
EVENTS_PER_TERM = 5
_Z95 = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Survival:
    groups: pd.DataFrame
    """A row per endpoint and subtype. What cannot be estimated is NaN."""
    curves: pd.DataFrame
    """A row per endpoint, subtype and distinct time."""
    adjusted: pd.DataFrame
    """A row per endpoint and term of the Cox model with covariates: the subtypes, then each number
    (per unit) or level. `subtype_p` tests whether the subtypes add to the covariates."""
    warnings: list[str]


def compare_survival(
    endpoints: Sequence[Endpoint],
    subtypes: pd.Categorical,
    strata: ArrayLike | None = None,
    covariates: pd.DataFrame | None = None,
) -> Survival:
    """Each argument has a value for each patient; `covariates` are typed columns.

    With `strata`, the log-rank test and the Cox models compare patients only within a stratum; the
    curves and medians stay pooled. Patients without a subtype, a time or a status, or with a
    negative time, are left out. A cohort without subtypes gets its one curve, and no test.
    """
    layers = np.unique(np.zeros(len(subtypes)) if strata is None else strata, return_inverse=True)[
        1
    ]
    groups, curves, adjusted, messages, gaps = [], [], [], [], []
    for endpoint in endpoints:
        known = np.flatnonzero(endpoint.known & (subtypes.codes >= 0))
        # A fixed order makes the sums, and so the last digits, independent of the samples' order.
        keys = (layers, subtypes.codes, endpoint.event, endpoint.time)
        rows = known[np.lexsort([key[known] for key in keys])]
        present = subtypes[rows].remove_unused_categories()
        if len(present.categories) < min(2, max(1, len(subtypes.categories))):
            messages.append(f"{endpoint.name} was not compared: it is known in one subtype only.")
            continue
        time, event, codes = (
            endpoint.time[rows],
            endpoint.event[rows],
            present.codes.astype(np.intp),
        )
        outcome = Outcome(time, event, layers[rows])
        own = [
            kaplan_meier(time[codes == code], event[codes == code]).assign(subtype=name)
            for code, name in enumerate(present.categories)
        ]
        chi2, df = log_rank(outcome, codes)
        left_out = int((subtypes.codes >= 0).sum()) - len(rows)
        table = _terms(outcome, pd.DataFrame({"subtype": present}))[0].assign(
            endpoint=endpoint.name,
            subtype=present.categories,
            median=[_median(curve) for curve in own],
            logrank_chi2=chi2,
            logrank_df=df,
            logrank_p=special.chdtrc(df, chi2) if df else np.nan,
            time_column=" or ".join(endpoint.columns[:-1]),
            unit=endpoint.unit,
            event_coding=endpoint.coding,
            left_out=left_out,
        )
        groups.append(table[GROUP_COLUMNS])
        curves.append(pd.concat(own).assign(endpoint=endpoint.name)[CURVE_COLUMNS])
        gaps += [f"{left_out:,} from {endpoint.name.lower()}"] if left_out else []
        if covariates is not None and covariates.shape[1] and len(present.categories) > 1:
            adjusted += _adjusted(endpoint.name, outcome, present, covariates.iloc[rows], messages)
    if gaps:
        messages.append(
            f"Patients without a usable time or status were left out: {', '.join(gaps)}."
        )
    if covariates is not None and covariates.shape[1] and not endpoints:
        messages.append("describe.survival_covariates has no use: there is no survival endpoint.")
    tables = [
        pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)
        for parts, columns in (
            (groups, GROUP_COLUMNS),
            (curves, CURVE_COLUMNS),
            (adjusted, ADJUSTED_COLUMNS),
        )
    ]
    return Survival(tables[0], tables[1], tables[2], messages)


def score_survival(endpoints: Sequence[Endpoint], scores: pd.DataFrame) -> pd.DataFrame:
    """For each axis and endpoint, the hazard ratio per standard deviation of patients' scores."""
    rows = []
    for (axis, score), endpoint in product(scores.items(), endpoints):
        known, values = endpoint.known, score.to_numpy(float)
        outcome = Outcome(endpoint.time[known], endpoint.event[known], np.zeros(known.sum(), int))
        spread = values[known].std(ddof=1) if known.sum() > 1 else 0
        fit = cox(outcome, values[known, None] / (spread or 1))
        ratios = _ratios(fit.log_ratios, fit.errors).iloc[0]
        rows.append((axis, endpoint.name, known.sum(), int(outcome.event.sum()), *ratios))
    return pd.DataFrame(rows, columns=SCORE_COLUMNS)


def _adjusted(
    name: str,
    outcome: Outcome,
    subtypes: pd.Categorical,
    covariates: pd.DataFrame,
    messages: list[str],
) -> list[pd.DataFrame]:
    """The model with the covariates, on the patients who have them all, if there is one."""
    complete = covariates.notna().all(axis=1).to_numpy()
    outcome, columns = outcome.rows(complete), covariates[complete].reset_index(drop=True)
    if len(subtypes[complete].unique()) < 2 or not outcome.event.any():
        messages.append(f"{name} was not adjusted: too few patients have every covariate.")
        return []
    without = _terms(outcome, columns)[1]
    # A covariate may be an earlier classification that is called `subtype` too.
    columns = columns.rename(columns={"subtype": "sheet_subtype"})
    columns.insert(0, "subtype", subtypes[complete], allow_duplicates=True)
    table, fit = _terms(outcome, columns)
    chi2, df = max(0, 2 * (fit.log_likelihood - without.log_likelihood)), fit.rank - without.rank
    if not complete.all():
        messages.append(
            f"The adjusted model of {name.lower()} leaves out "
            f"{counted((~complete).sum(), 'patient')} without a value for every covariate."
        )
    if outcome.event.sum() < EVENTS_PER_TERM * fit.rank:
        messages.append(
            f"The adjusted model of {name.lower()} is rough: it has {fit.rank} terms, but only "
            f"{counted(int(outcome.event.sum()), 'event')}. Name fewer covariates, or merge levels."
        )
    table = table.assign(
        endpoint=name,
        subtype_chi2=chi2 if df else np.nan,
        subtype_df=df,
        subtype_p=special.chdtrc(df, chi2) if df else np.nan,
        left_out=int((~complete).sum()),
    )
    return [table[ADJUSTED_COLUMNS]]


def _terms(outcome: Outcome, columns: pd.DataFrame) -> tuple[pd.DataFrame, CoxFit]:
    """One Cox model of all columns, with a row for each number and for each level.

    A column's reference is its first level that has a finite ratio to others.
    """
    rows, design = [], []
    for name, column in columns.items():
        if not is_categorical(column):
            rows.append((name, "", len(column), outcome.event.sum(), False, True))
            design.append(column.to_numpy(float))
            continue
        column = column.cat.remove_unused_categories()
        codes = column.cat.codes.to_numpy(np.intp)
        comparable = comparable_groups(outcome, codes)
        for code, level in enumerate(column.cat.categories):
            members, is_first = codes == code, code == comparable[0]
            is_reference = is_first and len(comparable) > 1
            events = outcome.event[members].sum()
            rows.append((name, level, members.sum(), events, is_reference, not is_first))
            design += [] if is_first else [members]
    table = pd.DataFrame(rows, columns=["term", "level", "n", "events", "reference", "fitted"])
    fit = cox(outcome, np.array(design, float).reshape(-1, len(columns)).T)
    log_ratios, errors = np.full((2, len(table)), np.nan)
    log_ratios[table["reference"]] = 0
    log_ratios[table["fitted"]], errors[table["fitted"]] = fit.log_ratios, fit.errors
    return table.astype({"events": int}).join(_ratios(log_ratios, errors)), fit


def _ratios(log_ratios: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        ratios = np.exp([log_ratios, log_ratios - _Z95 * errors, log_ratios + _Z95 * errors])
    p_values = 2 * special.ndtr(-np.abs(log_ratios / errors))
    return pd.DataFrame(np.column_stack([*ratios, p_values]), columns=RATIO_COLUMNS)


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> pd.DataFrame:
    """With R's default 95% interval: Greenwood's variance, on the log scale."""
    times, position, leaving = np.unique(time, return_inverse=True, return_counts=True)
    events = np.bincount(position, event).astype(int)
    at_risk = leaving[::-1].cumsum()[::-1]
    survival = scipy.stats.ecdf(
        scipy.stats.CensoredData.right_censored(time, ~event.astype(bool))
    ).sf.probabilities
    survivors = np.where(at_risk > events, at_risk - events, np.nan)
    margin = np.exp(_Z95 * np.sqrt(np.cumsum(events / at_risk / survivors)))
    return pd.DataFrame(
        {
            "time": times,
            "at_risk": at_risk,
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
