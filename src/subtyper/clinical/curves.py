"""The Kaplan-Meier curve, and what is read from it: medians, survival at a time, mean survival."""

import numpy as np
import pandas as pd
import scipy
from scipy import special

Z95 = float(special.ndtri(0.975))
ESTIMATES = ["survival", "survival_low", "survival_high"]


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> pd.DataFrame:
    """A row for each distinct time, with R's default 95% interval: Greenwood's, of the log."""
    times, position, leaving = np.unique(time, return_inverse=True, return_counts=True)
    events = np.bincount(position, event).astype(int)
    at_risk = leaving[::-1].cumsum()[::-1]
    followed = scipy.stats.CensoredData.right_censored(time, event == 0)
    survival = scipy.stats.ecdf(followed).sf.probabilities
    margin = np.exp(Z95 * np.sqrt(np.cumsum(_greenwood(at_risk, events))))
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


def median(curve: pd.DataFrame, column: str = "survival") -> float:
    """When a column first falls to a half; NaN if it never does.

    As in R, it is the middle of the stretch where the curve is exactly a half, if there is one.
    """
    reached = curve["time"][curve[column] <= 0.5 + 1e-9]
    passed = curve["time"][curve[column] < 0.5 - 1e-9]
    if reached.empty:
        return np.nan
    return float(reached.iloc[0] + (passed if len(passed) else reached).iloc[0]) / 2


def known_until(curve: pd.DataFrame) -> float:
    """The end of follow-up, unless every patient has had the event by then."""
    return float(curve["time"].iloc[-1]) if curve["survival"].iloc[-1] > 0 else np.inf


def at_times(curve: pd.DataFrame, times: np.ndarray) -> pd.DataFrame:
    """The curve at these times. Beyond the end of follow-up it is not known."""
    steps = np.vstack([np.ones(3), curve[ESTIMATES].to_numpy()])
    values = steps[np.searchsorted(curve["time"], times, "right")]
    values[times > known_until(curve)] = np.nan
    at_risk = np.append(curve["at_risk"], 0)[np.searchsorted(curve["time"], times)]
    return pd.DataFrame({"time": times, "at_risk": at_risk}).join(
        pd.DataFrame(values, None, ESTIMATES)
    )


def restricted_mean(curve: pd.DataFrame, horizon: float) -> tuple[float, float]:
    """The area under the curve up to `horizon`, and its standard error; NaN beyond follow-up."""
    if horizon > known_until(curve):
        return np.nan, np.nan
    curve = curve[curve["time"] <= horizon]
    areas = np.diff([0, *curve["time"], horizon]) * np.append(1, curve["survival"])
    still_to_come = areas[::-1].cumsum()[::-1][1:]
    variances = _greenwood(curve["at_risk"].to_numpy(), curve["events"].to_numpy())
    return float(areas.sum()), float(np.sqrt(np.nansum(still_to_come**2 * variances)))


def _greenwood(at_risk: np.ndarray, events: np.ndarray) -> np.ndarray:
    return events / at_risk / np.where(at_risk > events, at_risk - events, np.nan)
