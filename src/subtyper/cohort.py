"""A cohort as the analyses see it: processed, and with its principal components."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.genes.names import gene_text, readable_names
from subtyper.io.alterations.cohort import Alterations
from subtyper.io.metadata.privacy import pseudonyms, without_cells
from subtyper.preprocess.embedding import Embedding
from subtyper.preprocess.preprocessed import Preprocessed


@dataclass(frozen=True, repr=False, eq=False)
class ProcessedCohort:
    """It knows nothing of subtypes. Its arrays have a row for each analysed sample."""

    preprocessed: Preprocessed
    embedding: Embedding
    shape_read: tuple[int, int]
    """The samples and the gene rows of the input."""
    private: list[str]
    """The sample sheet's columns whose cells nothing may show."""
    alterations: Alterations | None = None

    @property
    def adata(self) -> AnnData:
        """The normalised log values. `obs` is the user's sample sheet."""
        return self.preprocessed.cohort

    @property
    def components(self) -> np.ndarray:
        """Samples x principal components."""
        return self.embedding.components

    @property
    def sample_ids(self) -> pd.Index:
        return self.adata.obs_names.rename("sample")

    @property
    def input_samples(self) -> pd.DataFrame:
        """`Preprocessed.samples`, without the ids of a private column of patients."""
        samples = self.preprocessed.samples
        if self.preprocessed.patient_column in self.private:
            return samples.assign(patient=pseudonyms(samples["patient"]))
        return samples

    @property
    def samples(self) -> pd.DataFrame:
        """The rows of `input_samples` that were analysed."""
        return self.input_samples[self.preprocessed.samples["left_out"] == ""]

    @property
    def library_size(self) -> pd.Series | None:
        """Known for counts only."""
        return self.preprocessed.sample_qc.get("library_size")

    @property
    def uses_annotation(self) -> bool:
        """Whether genes may be looked up in the bundled annotation."""
        return self.preprocessed.recipe.annotation != "none"

    @cached_property
    def symbols(self) -> pd.Series:
        """By gene id; empty where unknown."""
        return gene_text(self.adata.var, "symbol")

    @cached_property
    def gene_names(self) -> pd.Series:
        """By gene id: what to show a reader."""
        return readable_names(self.adata.var)

    @cached_property
    def gene_descriptions(self) -> pd.Series:
        """By gene id; empty where unknown."""
        return gene_text(self.adata.var, "description")

    def with_names(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows that have a `gene`, with the name to show a reader as their `symbol`."""
        return rows.assign(symbol=self.gene_names[rows["gene"]].to_numpy())

    def with_descriptions(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows that have a `gene`, with its `description`."""
        return rows.assign(description=self.gene_descriptions[rows["gene"]].to_numpy())

    def reading(self, kind: str) -> list[str]:
        """The `notes` or the `warnings` on how the files were read."""
        return without_cells(self.adata.uns.get("read", {}).get(kind, []), self.private)
