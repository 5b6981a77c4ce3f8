"""The result of a discovery."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.prediction.model import Model
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.selection.outcome import Selection, Verdict


def subtype_names(labels: np.ndarray, k: int) -> pd.Categorical:
    """Turn 0, 1, ... into S1, S2, ..."""
    return pd.Categorical.from_codes(labels, [f"S{number}" for number in range(1, k + 1)])


@dataclass(frozen=True, repr=False)
class Result:
    """What `discover` found.

    `k`, `verdict`, `labels`, `model`, `subtypes`, `model_selection` and `warnings` are public.
    The other fields serve the report and may change.
    """

    model: Model
    """Assigns new samples: pass it to `predict`."""
    preprocessed: Preprocessed
    """The processed cohort, whose `obs` is the user's sample sheet, and what was done to it."""
    components: np.ndarray
    """Samples x principal components, in input order."""
    variance_explained: np.ndarray
    """Each component's share of the variable genes' variance."""
    selection: Selection

    @property
    def k(self) -> int:
        """The number of subtypes; 1 when the verdict is `none`."""
        return self.selection.k

    @property
    def verdict(self) -> Verdict:
        """`supported`, `weak` or `none`."""
        return self.selection.verdict

    @property
    def labels(self) -> pd.Series:
        """Each sample's subtype, indexed by sample."""
        samples = self.preprocessed.cohort.obs_names.rename("sample")
        return pd.Series(subtype_names(self.selection.labels, self.k), samples, name="subtype")

    @property
    def subtypes(self) -> pd.DataFrame:
        """The rows of `subtypes.tsv`."""
        chosen = self.selection
        return pd.DataFrame(
            {
                "sample": self.labels.index,
                "subtype": self.labels.array,
                "probability": chosen.probabilities[np.arange(len(chosen.labels)), chosen.labels],
                "confidence": chosen.confidence,
                "ambiguous": chosen.ambiguous,
                "outlier": chosen.outlier,
            }
            | {f"probability_S{j + 1}": chosen.probabilities[:, j] for j in range(self.k)}
        )

    @property
    def labels_by_k(self) -> pd.DataFrame:
        """A column `k2`, `k3`, ... for the best fit of each K, indexed by sample."""
        by_k = self.selection.labels_by_k
        columns = {f"k{k}": subtype_names(labels, k) for k, labels in by_k.items()}
        return pd.DataFrame(columns, index=self.labels.index)

    @property
    def model_selection(self) -> pd.DataFrame:
        """The rows of `model_selection.tsv`."""
        return self.selection.table

    @property
    def warnings(self) -> list[str]:
        """What reading, preprocessing and selection found doubtful."""
        reading = self.preprocessed.cohort.uns.get("read", {}).get("warnings", [])
        return [*map(str, reading), *self.preprocessed.warnings, *self.selection.warnings]

    def __repr__(self) -> str:
        sizes = np.bincount(self.selection.labels).tolist()
        return f"Result(k={self.k}, verdict={self.verdict!r}, sizes={sizes})"
