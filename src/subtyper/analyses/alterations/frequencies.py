"""How often each recurrent alteration occurs in a subtype, against the other patients."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from subtyper.io.alterations.calls import NOT_PROFILED, Calls
from subtyper.partition import Partition

FEWEST_PATIENTS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Recurrent:
    """The recurrent alterations of one kind in one file."""

    kind: str
    """`mutation`, `gain` or `loss`."""
    least: int
    """The lowest level of a gain or a loss that counts."""
    calls: Calls
    rows: np.ndarray
    """The sample that stands for each profiled patient."""
    columns: np.ndarray
    """The features' places in `calls.states`."""
    altered: np.ndarray
    profiled: np.ndarray
    """Both patients x features."""

    @property
    def features(self) -> pd.Index:
        return self.calls.states.columns[self.columns]


def is_altered(states: np.ndarray, kind: str, least: int = 1) -> np.ndarray:
    """Whether each state is an alteration of this kind, of at least this level."""
    return (states <= -least) & (states != NOT_PROFILED) if kind == "loss" else states >= least


def are_recurrent(altered: np.ndarray, profiled: np.ndarray, min_share: float) -> np.ndarray:
    """For each feature, from patients x features."""
    needed = np.maximum(FEWEST_PATIENTS, min_share * profiled.sum(axis=0) - 1e-9)
    return altered.sum(axis=0) >= needed


def recurrent(calls: Calls, kind: str, rows: np.ndarray, min_share: float, least: int) -> Recurrent:
    """The alterations that enough of the patients at `rows` have."""
    states = calls.states.to_numpy()[rows]
    altered, profiled = is_altered(states, kind, least), states != NOT_PROFILED
    columns = np.flatnonzero(are_recurrent(altered, profiled, min_share))
    return Recurrent(kind, least, calls, rows, columns, altered[:, columns], profiled[:, columns])


def count_by_subtype(
    alterations: Recurrent, partition: Partition, hypermutated: np.ndarray
) -> pd.DataFrame:
    """A row for each subtype and feature, with the p-value of the subtype against the rest."""
    labels, hyper = partition.labels[alterations.rows], hypermutated[alterations.rows]
    altered, profiled, tables = alterations.altered, alterations.profiled, []
    for code, group in enumerate(partition.groups):
        inside = labels == code
        a, n = altered[inside].sum(axis=0), profiled[inside].sum(axis=0)
        b, m = altered[~inside].sum(axis=0), profiled[~inside].sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = {
                "kind": alterations.kind,
                "feature": alterations.features,
                "subtype": group.name,
                "n_altered": a,
                "n_profiled": n,
                "p_value": fisher_exact(a, n, b, m),
                "share": a / n,
                "n_altered_rest": b,
                "n_profiled_rest": m,
                "share_rest": b / m,
                "odds_ratio": (a + 0.5) * (m - b + 0.5) / ((n - a + 0.5) * (b + 0.5)),
                "n_hypermutated": altered[inside & hyper].sum(axis=0),
                "unit": alterations.calls.unit,
                "subtype_id": group.id,
            }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def fisher_exact(a: np.ndarray, n: np.ndarray, b: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Two-sided p-values for `a` of `n` against `b` of `m`; NaN where a side has no patient.

    scipy takes one table at a time, and gene-level copy number has 50,000 for each subtype.
    """
    p_values = np.full(len(a), np.nan)
    margins = pd.DataFrame({"n": n, "m": m, "altered": a + b})
    for (inside, outside, altered), places in margins.groupby(list(margins)).indices.items():
        if not (inside and outside):
            continue
        counts = np.arange(max(0, altered - outside), min(inside, altered) + 1)
        cells = [counts, inside - counts, altered - counts, outside - altered + counts]
        chances = special.softmax(-special.gammaln(np.add(cells, 1)).sum(axis=0))
        rising = np.sort(chances)
        # The tolerance keeps the mirror image of a symmetric table, as R's does.
        last = np.searchsorted(rising, chances[a[places] - counts[0]] * (1 + 1e-7), "right") - 1
        p_values[places] = np.minimum(rising.cumsum()[last], 1)
    return p_values
