"""Who lives longest and shortest, for the first screen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from subtyper.analyses.declaration import Point
from subtyper.clinical.survival import Survival
from subtyper.drawing.wording import label, number, p_is

MOST_ENDPOINTS = 2
FEWEST_PATIENTS = 5
"""A smaller subtype is not named as the best or the worst, if two others can be."""
NOT_REACHED = (
    "\N{LEFT DOUBLE QUOTATION MARK}Not reached\N{RIGHT DOUBLE QUOTATION MARK} means that over "
    "half were still {} when follow-up ended."
)


def survival_points(survival: Survival) -> Iterator[Point]:
    """A point for each of the first endpoints that could be compared."""
    compared = survival.groups[survival.groups["logrank_df"] > 0]
    is_explained = False
    for endpoint, groups in list(compared.groupby("endpoint", sort=False))[:MOST_ENDPOINTS]:
        name, p = label(endpoint, 40), groups["logrank_p"].iloc[0]
        ranked = _best_first(groups, survival.curves[survival.curves["endpoint"] == endpoint])
        best, worst = ranked.iloc[0], ranked.iloc[-1]
        ends = f"longest in {_with_median(best)} and shortest in {_with_median(worst)}"
        if p <= 0.05:
            text = f"{name} differs (log-rank {p_is(p)}): it is {ends}."
        else:
            text = f"{name} does not clearly differ (log-rank {p_is(p)}). "
            text += f"It is {ends}, but that may be chance."
        if len(ranked) < len(groups):
            text += f" Subtypes of under {FEWEST_PATIENTS} patients are not ranked."
        unreached = np.isnan([best["median"], worst["median"]])
        if not best["unit"] and not unreached.all():
            text += " The unit of time is unknown."
        if unreached.any() and not is_explained:
            state = "alive" if endpoint == "Overall survival" else "free of the event"
            text, is_explained = f"{text} {NOT_REACHED.format(state)}", True
        yield Point(text, "survival", name)


def _best_first(groups: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    """Order the subtypes by their events over the events that the log-rank test expects.

    Those that reach a median are then ordered by it, so that the sentence agrees with its numbers.
    """
    times = np.unique(curves["time"])
    at_risk = {
        subtype: np.append(curve["at_risk"], 0)[np.searchsorted(curve["time"], times)]
        for subtype, curve in curves.groupby("subtype", sort=False)
    }
    hazard = curves.groupby("time")["events"].sum().to_numpy() / sum(at_risk.values())
    expected = np.array([at_risk[subtype] @ hazard for subtype in groups["subtype"]])
    # Half an event on both sides tells apart the subtypes that had none.
    groups = groups.assign(risk=(groups["events"] + 0.5) / (expected + 0.5))
    if (is_large := groups["n"] >= FEWEST_PATIENTS).sum() > 1:
        groups = groups[is_large]
    by_risk = groups.sort_values("risk", kind="stable")
    reached = by_risk["median"].notna().to_numpy()
    order = np.arange(len(by_risk))
    order[reached] = order[reached][np.argsort(-by_risk["median"][reached], kind="stable")]
    return by_risk.iloc[order]


def _with_median(group: pd.Series) -> str:
    median = (
        "not reached" if np.isnan(group["median"]) else f"{number(group['median'])} {group['unit']}"
    )
    return f"{group['subtype']} (median {median.strip()})"
