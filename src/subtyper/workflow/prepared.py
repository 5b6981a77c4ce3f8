"""The processed cohort between jobs, with its matrix in a file of its own."""

from dataclasses import dataclass, replace

import numpy as np
from anndata import AnnData

from subtyper.io import atomic_path
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.subtyping import Subtyping
from subtyper.workflow.job import load, load_matrix, save


@dataclass(frozen=True)
class Prepared:
    preprocessed: Preprocessed
    shape_read: tuple[int, int]
    """The samples and the gene rows of the input."""
    inputs: list[dict[str, str]]
    """The checksums of the files that were read."""

    def save(self, path: str, matrix_path: str) -> None:
        with atomic_path(matrix_path) as temporary:
            np.save(temporary, self.preprocessed.cohort.X)
        save(self._with_matrix(None), path)

    @staticmethod
    def load(path: str, matrix_path: str) -> "Prepared":
        return load(path)._with_matrix(load_matrix(matrix_path))

    def _with_matrix(self, matrix: np.ndarray | None) -> "Prepared":
        cohort = self.preprocessed.cohort
        cohort = AnnData(matrix, cohort.obs, cohort.var, cohort.uns)
        slim = replace(self.preprocessed, cohort=cohort, before_quantiles=None)
        return replace(self, preprocessed=slim)

    def save_result(self, subtyping: Subtyping, path: str) -> None:
        """Store a subtyping without a second copy of the cohort's matrix."""
        cohort = replace(subtyping.cohort, preprocessed=self._with_matrix(None).preprocessed)
        save(replace(subtyping, cohort=cohort), path)

    def load_result(self, path: str) -> Subtyping:
        subtyping = load(path)
        return replace(subtyping, cohort=replace(subtyping.cohort, preprocessed=self.preprocessed))
