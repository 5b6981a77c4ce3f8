"""The tables of survival by subtype: curves, log-rank tests and Cox models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from subtyper.clinical.curves import (
    ESTIMATES,
    Z95,
    at_times,
    kaplan_meier,
    known_until,
    median,
    restricted_mean,
)
from subtyper.clinical.endpoints import Endpoint
from subtyper.clinical.endpoints.endpoint import DAYS_IN, config_advice
from subtyper.clinical.hazards import (
    CoxFit,
    Outcome,
    comparable_groups,
    concordance,
    cox,
    log_rank,
    proportional_hazards,
)
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.survival import SurvivalEndpoint
from subtyper.io.metadata.columns import is_categorical
from subtyper.phrases import counted
from subtyper.significance import false_discovery_rates

RATIO_COLUMNS = ["hazard_ratio", "hazard_low", "hazard_high", "p_value"]
MODEL_COLUMNS = ["concordance", "concordance_se", "proportional_p", "proportional_global_p"]
SCORE_COLUMNS = ["axis", "endpoint", "n", "events", *RATIO_COLUMNS]
COLUMNS = {
    "groups": [
        *("endpoint", "subtype", "n", "events", "median", "reference", *RATIO_COLUMNS),
        *("logrank_chi2", "logrank_df", "logrank_p", "time_column", "unit", "event_coding"),
        *("left_out", "median_low", "median_high", "horizon", "restricted_mean"),
        *("restricted_mean_se", *MODEL_COLUMNS[:3]),
    ],
    "curves": ["endpoint", "subtype", "time", "at_risk", "events", "censored", *ESTIMATES],
    "adjusted": [
        *("endpoint", "term", "level", "n", "events", "reference", *RATIO_COLUMNS),
        *("subtype_chi2", "subtype_df", "subtype_p", "left_out", *MODEL_COLUMNS),
        "concordance_without_subtypes",
    ],
    "pairs": ["endpoint", "subtype_a", "subtype_b", "p_value", "fdr", "logrank_chi2"],
    "at_times": ["endpoint", "subtype", "time", "unit", "at_risk", *ESTIMATES],
}
EVENTS_PER_TERM = 10
"""With fewer, a Cox model's ratios are biased (Peduzzi et al. 1995)."""
USUAL_YEARS = np.array([1, 3, 5])


@dataclass(frozen=True)
class Survival:
    groups: pd.DataFrame
    """A row per endpoint and subtype. What cannot be estimated is NaN."""
    curves: pd.DataFrame
    """A row per endpoint, subtype and distinct time."""
    adjusted: pd.DataFrame
    """A row per endpoint and term of the Cox model with covariates: the subtypes, then each number
    (per unit) or level. `subtype_p` tests whether the subtypes add to the covariates."""
    pairs: pd.DataFrame
    """A row per endpoint and pair of subtypes. The FDR is over the pairs of one endpoint."""
    at_times: pd.DataFrame
    """A row per endpoint, subtype and chosen time."""
    cut_at: float | None
    """Where the figures end, if the user chose a horizon."""
    warnings: list[str]


def compare_survival(
    endpoints: Sequence[Endpoint],
    subtypes: pd.Categorical,
    strata: ArrayLike | None = None,
    covariates: pd.DataFrame | None = None,
    settings: DescribeSettings | None = None,
) -> Survival:
    """Each argument has a value for each patient; `covariates` are typed columns.

    With `strata`, the tests and the Cox models compare patients only within a stratum; the curves
    and medians stay pooled. Patients without a subtype, a time or a status, or with a negative
    time, are left out. A cohort without subtypes gets its one curve, and no test.
    """
    settings = settings or DescribeSettings()
    stratum = np.unique(np.zeros(len(subtypes)) if strata is None else strata, False, True)[1]
    adjusts = covariates is not None and covariates.shape[1] > 0
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    warnings, gaps = list[str](), []
    for endpoint in (_in_unit(each, settings.survival_unit, warnings) for each in endpoints):
        known = np.flatnonzero(endpoint.known & (subtypes.codes >= 0))
        # A fixed order makes the sums, and so the last digits, independent of the samples' order.
        keys = (stratum, subtypes.codes, endpoint.event, endpoint.time)
        rows = known[np.lexsort([key[known] for key in keys])]
        present = subtypes[rows].remove_unused_categories()
        if len(present.categories) < min(2, max(1, len(subtypes.categories))):
            warnings.append(f"{endpoint.name} was not compared: it is known in one subtype only.")
            continue
        outcome = Outcome(endpoint.time[rows], endpoint.event[rows], stratum[rows])
        tables = _by_subtype(endpoint, outcome, present, settings, warnings)
        left_out = int((subtypes.codes >= 0).sum()) - len(rows)
        tables["groups"] = tables["groups"].assign(left_out=left_out)
        gaps += [f"{left_out:,} from {endpoint.name.lower()}"] if left_out else []
        if adjusts and covariates is not None and len(present.categories) > 1:
            model = present, covariates.iloc[rows], settings.survival_reference
            tables |= _adjusted(endpoint.name, outcome, *model, warnings)
        for name, table in tables.items():
            table = table.assign(endpoint=endpoint.name, unit=endpoint.unit)
            parts[name] += [table[COLUMNS[name]]] if len(table) else []
    if gaps:
        warnings.append(
            f"Patients without a usable time or status were left out: {', '.join(gaps)}."
        )
    if adjusts and not endpoints:
        warnings.append("describe.survival_covariates has no use: there is no survival endpoint.")
    tables = {
        name: pd.concat(parts[name] or [pd.DataFrame(columns=columns)], ignore_index=True)
        for name, columns in COLUMNS.items()
    }
    return Survival(**tables, cut_at=settings.survival_horizon, warnings=warnings)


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


def is_rough(model: pd.DataFrame) -> bool:
    """Whether a Cox model, given as its rows of `adjusted`, has too few events for its terms."""
    return model["events"][model["term"] == "subtype"].sum() < EVENTS_PER_TERM * _n_terms(model)


def _n_terms(model: pd.DataFrame) -> int:
    return len(model) - model["term"][model["level"] != ""].nunique()


def _in_unit(endpoint: Endpoint, unit: str | None, warnings: list[str]) -> Endpoint:
    if unit is None or unit == endpoint.unit:
        return endpoint
    if endpoint.unit in DAYS_IN:
        return replace(
            endpoint, time=endpoint.time * DAYS_IN[endpoint.unit] / DAYS_IN[unit], unit=unit
        )
    time, *last_contact, event = endpoint.columns
    columns = {"time": time, "event": event, "last_contact": next(iter(last_contact), None)}
    setting = SurvivalEndpoint.model_validate(columns | {"name": endpoint.name, "unit": "days"})
    warnings.append(
        f"{endpoint.name} is not shown in {unit}, since the unit of {time} is unknown. "
        + config_advice(setting, "it is days (or else change `unit`)")
    )
    return endpoint


def _by_subtype(
    endpoint: Endpoint,
    outcome: Outcome,
    subtypes: pd.Categorical,
    settings: DescribeSettings,
    warnings: list[str],
) -> dict[str, pd.DataFrame]:
    """One endpoint's tables that need no covariates."""
    codes, names = subtypes.codes.astype(np.intp), list(subtypes.categories)
    curves = {
        name: kaplan_meier(outcome.time[codes == code], outcome.event[codes == code])
        for code, name in enumerate(names)
    }
    ends = [known_until(curve) for curve in curves.values()]
    horizon = settings.survival_horizon or min(*ends, outcome.time.max())
    times = np.array(
        sorted(settings.survival_times) or _usual_times(endpoint.unit, outcome.time), float
    )
    chi2, df = log_rank(outcome, codes)
    model = _cox_table(outcome, pd.DataFrame({"subtype": subtypes}), settings.survival_reference)[0]
    means, errors = zip(*(restricted_mean(each, horizon) for each in curves.values()), strict=True)
    groups = model.assign(
        subtype=names,
        median=[median(curve) for curve in curves.values()],
        median_low=[median(curve, "survival_low") for curve in curves.values()],
        median_high=[median(curve, "survival_high") for curve in curves.values()],
        horizon=horizon,
        restricted_mean=means,
        restricted_mean_se=errors,
        logrank_chi2=chi2,
        logrank_df=df,
        logrank_p=special.chdtrc(df, chi2) if df else np.nan,
        time_column=" or ".join(endpoint.columns[:-1]),
        event_coding=endpoint.coding,
    )
    asked, used = settings.survival_reference, list(groups["subtype"][groups["reference"]])
    if asked in names and used and used != [asked]:
        warnings.append(
            f"The hazard ratios of {endpoint.name.lower()} are against {used[0]}, because none can "
            f"be estimated against {asked}: it has too few patients or events."
        )
    return {
        "groups": groups,
        "curves": pd.concat(curve.assign(subtype=name) for name, curve in curves.items()),
        "at_times": pd.concat(
            at_times(c, times).assign(subtype=name) for name, c in curves.items()
        ),
        "pairs": _pairs(outcome, codes, names),
    }


def _usual_times(unit: str, followed: np.ndarray) -> list[float]:
    """One, three and five years; or round times, if the unit is unknown or follow-up is short."""
    times = USUAL_YEARS * DAYS_IN["years"] / DAYS_IN.get(unit, np.nan)
    if not (times <= followed.max()).any():
        times = np.array(
            [float(f"{time:.1g}") for time in np.quantile(followed, [0.25, 0.5, 0.75])]
        )
    return sorted({round(time, 2) for time in times.tolist() if 0 < time <= followed.max()})


def _pairs(outcome: Outcome, codes: np.ndarray, names: list[str]) -> pd.DataFrame:
    rows = []
    for a, b in combinations(range(len(names)), 2):
        both = (codes == a) | (codes == b)
        rows.append((names[a], names[b], log_rank(outcome.rows(both), codes[both])[0]))
    pairs = pd.DataFrame(rows, columns=["subtype_a", "subtype_b", "logrank_chi2"])
    p_values = special.chdtrc(1, pairs["logrank_chi2"].to_numpy(float))
    return pairs.assign(p_value=p_values, fdr=false_discovery_rates(p_values))


def _adjusted(
    name: str,
    outcome: Outcome,
    subtypes: pd.Categorical,
    covariates: pd.DataFrame,
    reference: str | None,
    warnings: list[str],
) -> dict[str, pd.DataFrame]:
    """The model with the covariates, on the patients who have them all, if there is one."""
    complete = covariates.notna().all(axis=1).to_numpy()
    outcome, columns = outcome.rows(complete), covariates[complete].reset_index(drop=True)
    if len(subtypes[complete].unique()) < 2 or not outcome.event.any():
        warnings.append(f"{name} was not adjusted: too few patients have every covariate.")
        return {}
    # A covariate may be an earlier classification that is called `subtype` too.
    columns = columns.rename(columns={"subtype": "sheet_subtype"})
    of_covariates, without = _cox_table(outcome, columns)
    columns.insert(0, "subtype", subtypes[complete])
    table, fit = _cox_table(outcome, columns, reference)
    chi2, df = max(0, 2 * (fit.log_likelihood - without.log_likelihood)), fit.rank - without.rank
    if not complete.all():
        warnings.append(
            f"The adjusted model of {name.lower()} leaves out "
            f"{counted((~complete).sum(), 'patient')} without a value for every covariate."
        )
    if is_rough(table):
        warnings.append(
            f"The adjusted model of {name.lower()} is rough: it has {_n_terms(table)} terms, "
            f"but only {counted(int(outcome.event.sum()), 'event')}, and each term needs about "
            f"{EVENTS_PER_TERM}. Name fewer covariates, or merge levels."
        )
    table = table.assign(
        subtype_chi2=chi2 if df else np.nan,
        subtype_df=df,
        subtype_p=special.chdtrc(df, chi2) if df else np.nan,
        left_out=int((~complete).sum()),
        concordance_without_subtypes=of_covariates["concordance"].iloc[0],
    )
    return {"adjusted": table}


def _cox_table(
    outcome: Outcome, columns: pd.DataFrame, reference: str | None = None
) -> tuple[pd.DataFrame, CoxFit]:
    """One Cox model of all columns, with a row for each number and for each level.

    A column's reference is its first level that has a finite ratio to others. For the subtypes it
    is `reference`, if that has one.
    """
    rows, design = [], []
    for name, column in columns.items():
        if not is_categorical(column):
            rows.append((name, "", len(column), outcome.event.sum(), False, True))
            design.append(column.to_numpy(float))
            continue
        column = column.cat.remove_unused_categories()
        codes, levels = column.cat.codes.to_numpy(np.intp), column.cat.categories
        comparable = list(levels[comparable_groups(outcome, codes)])
        base = reference if name == "subtype" and reference in comparable else comparable[0]
        for code, level in enumerate(levels):
            members, is_reference = codes == code, level == base and len(comparable) > 1
            events = outcome.event[members].sum()
            rows.append((name, level, members.sum(), events, is_reference, level != base))
            design += [] if level == base else [members]
    table = pd.DataFrame(rows, columns=["term", "level", "n", "events", "reference", "fitted"])
    matrix = np.array(design, float).reshape(-1, len(columns)).T
    fit = cox(outcome, matrix)
    log_ratios, errors = np.full((2, len(table)), np.nan)
    log_ratios[table["reference"]] = 0
    log_ratios[table["fitted"]], errors[table["fitted"]] = fit.log_ratios, fit.errors

    fitted = table["term"][table["fitted"]].to_numpy()
    terms = {name: np.flatnonzero(fitted == name) for name in pd.unique(fitted)}
    *p_values, global_p = proportional_hazards(
        outcome, matrix, fit, [*terms.values(), np.arange(len(fitted))]
    )
    index, error = concordance(outcome, fit.risks) if fit.rank else (np.nan, np.nan)
    checks = {
        "concordance": index,
        "concordance_se": error,
        "proportional_p": table["term"].map(dict(zip(terms, p_values, strict=True))).astype(float),
        "proportional_global_p": global_p,
    }
    return table.astype({"events": int}).join(_ratios(log_ratios, errors)).assign(**checks), fit


def _ratios(log_ratios: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        ratios = np.exp([log_ratios, log_ratios - Z95 * errors, log_ratios + Z95 * errors])
    p_values = 2 * special.ndtr(-np.abs(log_ratios / errors))
    return pd.DataFrame(np.column_stack([*ratios, p_values]), columns=RATIO_COLUMNS)
