"""What the search found, as the stages that describe and report it see it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from anndata import AnnData

import subtyper
from subtyper.classify.model import CohortModel
from subtyper.io.metadata.privacy import pseudonyms, without_cells
from subtyper.preprocess.outliers import FAR, outlier_warnings
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.search.choice import Level, Selection
from subtyper.search.levels import Tree
from subtyper.search.policy import Verdict

FORMAT_VERSION = 2
"""Of `cohort.h5ad`."""
SHEET_PREFIX = "sheet_"


def subtype_names(labels: np.ndarray, k: int) -> pd.Categorical:
    """Turn 0, 1, ... into S1, S2, ..."""
    return pd.Categorical.from_codes(labels, [f"S{number}" for number in range(1, k + 1)])


@dataclass(frozen=True, repr=False, eq=False)
class Discovery:
    """The subtypes of a cohort. `Result` adds what is computed from them on demand."""

    model: CohortModel
    """Assigns new samples: pass it to `predict`."""
    preprocessed: Preprocessed
    """The processed cohort, whose `obs` is the user's sample sheet, and what was done to it."""
    components: np.ndarray
    """Samples x principal components, in input order."""
    variance_explained: np.ndarray
    """Each component's share of the variable genes' variance."""
    selection: Selection
    """The middle level, and how it was chosen."""
    tree: Tree
    level: str
    """The level that is reported."""
    shape_read: tuple[int, int]
    """The samples and the gene rows of the input."""
    private: list[str]
    """The sample sheet's columns whose cells nothing may show."""

    @property
    def reported(self) -> Level:
        return self.tree.levels[self.level]

    @property
    def k(self) -> int:
        """The number of subtypes; 1 when the verdict is `none`."""
        return self.reported.k

    @property
    def verdict(self) -> Verdict:
        """`supported`, `weak` or `none`."""
        return self.reported.verdict

    @property
    def labels(self) -> pd.Series:
        """Each input sample's subtype, indexed by sample; missing if it was left out."""
        return self.analysed_labels.reindex(self.preprocessed.samples.index)

    @property
    def levels(self) -> pd.DataFrame:
        """Each input sample's `coarse`, `subtype` and `fine` group, indexed by sample."""
        return self.analysed_levels.reindex(self.preprocessed.samples.index)

    @property
    def subtypes(self) -> pd.DataFrame:
        """The rows of `subtypes.tsv`."""
        samples = self.samples
        calls = self.analysed_subtypes.set_index("sample").reindex(samples.index)
        flags = {name: calls[name].eq(True) for name in ("ambiguous", "outlier")}
        return calls.assign(**flags).join(samples[["patient", "left_out"]]).reset_index()

    @property
    def samples(self) -> pd.DataFrame:
        """`Preprocessed.samples`, without the ids of a private column of patients."""
        samples = self.preprocessed.samples
        if self.preprocessed.patient_column in self.private:
            return samples.assign(patient=pseudonyms(samples["patient"]))
        return samples

    @property
    def analysed_samples(self) -> pd.DataFrame:
        """The rows of `samples` that `preprocessed.cohort`, `components` and `selection` have."""
        return self.samples[self.preprocessed.samples["left_out"] == ""]

    @property
    def analysed_labels(self) -> pd.Series:
        """The `labels` of `analysed_samples`."""
        return self.analysed_levels[self.level].rename("subtype")

    @property
    def analysed_levels(self) -> pd.DataFrame:
        """The `levels` of `analysed_samples`."""
        return self.tree.labels.set_axis(self.preprocessed.cohort.obs_names.rename("sample"))

    @property
    def analysed_subtypes(self) -> pd.DataFrame:
        """What the search says of each of `analysed_samples`."""
        chosen = self.reported
        return pd.DataFrame(
            {
                "sample": self.analysed_labels.index,
                "subtype": self.analysed_labels.array,
                "probability": chosen.probabilities[np.arange(len(chosen.labels)), chosen.labels],
                "confidence": chosen.confidence,
                "ambiguous": chosen.ambiguous,
                "outlier": chosen.outlier,
            }
            | {f"probability_{n}": chosen.probabilities[:, j] for j, n in enumerate(chosen.names)}
        )

    @property
    def labels_by_k(self) -> pd.DataFrame:
        """A column `k2`, `k3`, ... for the best fit of each K, indexed by sample."""
        by_k = self.selection.labels_by_k
        columns = {f"k{k}": subtype_names(labels, k) for k, labels in by_k.items()}
        return pd.DataFrame(columns, index=self.analysed_labels.index)

    @property
    def model_selection(self) -> pd.DataFrame:
        """The rows of `model_selection.tsv`."""
        return self.selection.table

    @property
    def warnings(self) -> list[str]:
        """What reading, preprocessing and selection found doubtful."""
        quality = self.preprocessed.sample_qc
        outliers = outlier_warnings(
            list(quality.index[(quality["outlier_reason"] == FAR) & ~self.tree.rare]),
            list(self.preprocessed.cohort.obs_names[self.selection.outlier]),
        )
        return [
            *self.reading("warnings"),
            *self.preprocessed.warnings,
            *([] if self.verdict == "supported" else self.preprocessed.removed_groups),
            *outliers,
            *self.selection.warnings,
        ]

    def reading(self, kind: str) -> list[str]:
        """The `notes` or the `warnings` on how the files were read."""
        return without_cells(
            self.preprocessed.cohort.uns.get("read", {}).get(kind, []), self.private
        )

    def to_anndata(self, copy: bool = True) -> AnnData:
        """The processed cohort with its subtypes, as in `cohort.h5ad`.

        Args:
            copy: If false, `X` is the result's own matrix, which saves memory and must not change.

        Returns:
            The normalised log values, laid out as scanpy expects: `obs` has the columns of
            `subtypes` and of the sample sheet, and `obsm["X_pca"]` the components.

        Example:
            >>> result.to_anndata().obs["subtype"].nunique()
            3
        """
        cohort = self.preprocessed.cohort
        calls = self.analysed_subtypes.drop(columns="sample").set_axis(cohort.obs_names)
        patients = {} if "patient" in cohort.obs else self.preprocessed.analysed[["patient"]]
        renamed = _free_names(cohort.obs.columns, calls.columns)
        about = {
            "format_version": FORMAT_VERSION,
            "version": subtyper.__version__,
            "k": self.k,
            "model": self.selection.model,
            "verdict": self.verdict,
            "scale": self.preprocessed.scale,
            "renamed_columns": renamed,
        }
        return AnnData(
            X=cohort.X.copy() if copy else cohort.X,
            obs=pd.concat([calls, cohort.obs.rename(columns=renamed)], axis=1).assign(**patients),
            var=cohort.var.copy(),
            obsm={"X_pca": self.components.copy()},
            uns={"subtyper": about, "pca": {"variance_ratio": self.variance_explained}},
        )


def _free_names(theirs: pd.Index, ours: pd.Index) -> dict[str, str]:
    """New names for the sheet's columns that are named like ours."""
    taken, renamed = {*theirs, *ours}, {}
    for column in theirs.intersection(ours, sort=False):
        name = column
        while name in taken:
            name = SHEET_PREFIX + name
        taken.add(name)
        renamed[column] = name
    return renamed
