"""What a file of mutations or copy number says of each sample."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

NOT_PROFILED = -128
"""The state of a feature that was not measured in a sample. It is the lowest of all states."""
OTHER, MISSENSE, IN_FRAME, TRUNCATING = range(1, 5)
"""The states of a mutated gene. Of several mutations, the highest gives the state."""

ProfiledBy = Literal["variants", "list", "values", "settings"]
"""Its `variants` in a MAF; those or a `list` of sequenced samples; its `values` in a table; or the
`settings`, which say that all were."""


@dataclass(frozen=True, eq=False, repr=False)
class Calls:
    """The alterations in one file."""

    source: str
    """The file's name."""
    unit: str
    """What a feature is: a `gene`, an `arm`, a `lesion` or a `region`."""
    states: pd.DataFrame
    """Samples x features, as int8, with 0 for no alteration. Copy number runs from -2 to 2."""
    burden: pd.Series | None
    """Each sample's number of mutations, or its share of the genome altered."""
    profiled_by: ProfiledBy
    """What shows that a sample was profiled."""
    method: str
    """What counts as an alteration, as a sentence for the methods."""

    def of(self, samples: pd.Index) -> "Calls":
        """With only these samples."""
        burden = None if self.burden is None else self.burden[samples]
        return replace(self, states=self.states.loc[samples], burden=burden)

    @property
    def profiled(self) -> np.ndarray:
        """Which samples were profiled for anything."""
        if self.burden is not None:
            return self.burden.notna().to_numpy()
        return (self.states.to_numpy() != NOT_PROFILED).any(axis=1)


def as_states(states: np.ndarray, samples: pd.Index, features: pd.Index) -> pd.DataFrame:
    """States with NaN for not profiled, as a frame. Of a repeated feature, the strongest stays."""
    if not features.is_unique:
        codes, distinct = pd.factorize(features)
        merged = states[:, ~features.duplicated()].copy()
        for column in np.flatnonzero(features.duplicated()):
            kept, other = merged[:, codes[column]], states[:, column]
            stronger = np.isnan(kept) | (np.abs(other) > np.abs(kept))
            kept[stronger] = other[stronger]
        states, features = merged, distinct
    return pd.DataFrame(np.nan_to_num(states, nan=NOT_PROFILED).astype(np.int8), samples, features)
