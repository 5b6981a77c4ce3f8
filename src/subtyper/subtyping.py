"""A cohort with its partitions: what every analysis, figure and report section takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from anndata import AnnData

import subtyper
from subtyper.classify.model import CohortModel
from subtyper.clinical import Clinical, relate
from subtyper.cohort import ProcessedCohort
from subtyper.config.settings import Settings
from subtyper.editing.earlier import Change, Record
from subtyper.editing.edits import Edit
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import typed_sheet
from subtyper.matrix import drawn_samples
from subtyper.partition import Partition
from subtyper.phrases import first_few
from subtyper.scores import Scores, score_cohort, with_covariates
from subtyper.search.choice import Selection

FORMAT_VERSION = 3
"""Of `cohort.h5ad`."""
SHEET_PREFIX = "sheet_"
T = TypeVar("T")


@dataclass(frozen=True, repr=False, eq=False)
class Editing:
    """What the settings under `subtypes` did."""

    original: Partition
    """The reported level before any merge or name."""
    applied: list[Edit]
    changes: list[Change]
    """The edits whose group is not the one that they were made for."""
    record: Record
    """What lets the next run in the same folder notice such a change."""


@dataclass(frozen=True, repr=False, eq=False)
class Subtyping:
    """The subtypes of a cohort. Only "Why this K" and the methods need to know of the search."""

    cohort: ProcessedCohort
    partitions: Mapping[str, Partition]
    """By level: `coarse`, `subtype` and `fine`."""
    level: str
    """The level that is reported."""
    search: Selection | None
    """What the search found, before the user's edits. None if the classes were given."""
    model: CohortModel
    """Assigns new samples."""
    settings: Settings
    editing: Editing
    warnings: list[str]
    """What reading, preprocessing, the search and the edits found doubtful."""
    predicted: pd.DataFrame | None = None
    """By sample: the calls of those that had no given class. They are not in `cohort`."""
    findings: dict[str, Any] = field(default_factory=dict)
    """What `analysis` has computed so far."""

    @property
    def partition(self) -> Partition:
        """That of the reported level."""
        return self.partitions[self.level]

    def analysis(self, analyse: Callable[["Subtyping"], T]) -> T:
        """Return `analyse(self)`. It runs only once, however many analyses and figures ask."""
        key = f"{analyse.__module__}.{analyse.__name__}"
        if key not in self.findings:
            self.findings[key] = analyse(self)
        return self.findings[key]

    @property
    def scores(self) -> Scores:
        """Each sample's gene-set scores."""
        return self.analysis(_score)

    @cached_property
    def sheet(self) -> pd.DataFrame:
        """The sample sheet, with the scores that the Cox model is to be adjusted for."""
        return with_covariates(self.cohort.preprocessed, self.settings.describe)

    @property
    def clinical(self) -> Clinical:
        """The subtypes against the sample sheet and survival."""
        return self.analysis(_relate_to_sheet)

    @cached_property
    def drawn(self) -> np.ndarray:
        """Positions of the samples that heatmaps show, by subtype: a subset of a large cohort."""
        most = self.settings.describe.heatmap_samples
        return drawn_samples(self.partition.labels, self.cohort.components[:, 0], most)

    @property
    def labels(self) -> pd.Series:
        """Each analysed sample's subtype."""
        return pd.Series(self.partition.categorical, self.cohort.sample_ids, name="subtype")

    @property
    def calls(self) -> pd.DataFrame:
        """What the partition says of each analysed sample."""
        partition = self.partition
        columns = {
            "subtype": partition.categorical,
            "probability": partition.probability,
            "confidence": partition.confidence,
            "ambiguous": partition.ambiguous,
            "outlier": partition.outlier,
        }
        for name, probabilities in zip(partition.names, partition.probabilities.T, strict=True):
            columns[f"probability_{name}"] = probabilities
        columns["subtype_id"] = pd.Categorical.from_codes(partition.labels, partition.ids)
        return pd.DataFrame(columns, self.cohort.sample_ids)

    def subtypes_table(self) -> pd.DataFrame:
        """The rows of `subtypes.tsv`: every input sample, whether it was analysed or not."""
        samples = self.cohort.input_samples
        calls = self.calls
        if self.predicted is not None:
            calls = pd.concat([calls, self.predicted[calls.columns]])
        calls = calls.reindex(samples.index)
        flags = {name: calls[name].eq(True) for name in ("ambiguous", "outlier")}
        ids = calls.pop("subtype_id")  # last, so that the earlier columns keep their places
        table = calls.assign(**flags).join(samples[["patient", "left_out"]]).join(ids)
        if self.search is None:
            table["predicted"] = ids.notna() & (table["left_out"] != "")
        return table.reset_index()

    def fits_table(self) -> pd.DataFrame:
        """The rows of `model_selection.tsv`. Given classes have none."""
        columns = ["model", "k", "log_likelihood", "n_parameters", "bic", "status", "selected"]
        return self.search.table.copy() if self.search else pd.DataFrame(columns=columns)

    def levels_table(self) -> pd.DataFrame:
        """Each input sample's `coarse`, `subtype` and `fine` group, indexed by sample."""
        if self.predicted is not None:
            subtypes = self.subtypes_table().set_index("sample")["subtype"]
            return pd.DataFrame(dict.fromkeys(self.partitions, subtypes))
        columns = {level: partition.categorical for level, partition in self.partitions.items()}
        table = pd.DataFrame(columns, self.cohort.sample_ids)
        return table.reindex(self.cohort.input_samples.index)

    def to_anndata(self, copy: bool = True) -> AnnData:
        """The content of `cohort.h5ad`. Without `copy`, `X` is the cohort's own matrix."""
        adata, preprocessed = self.cohort.adata, self.cohort.preprocessed
        calls = self.calls.set_axis(adata.obs_names)
        patients = {} if "patient" in adata.obs else preprocessed.analysed[["patient"]]
        renamed = _free_names(adata.obs.columns, calls.columns)
        about = {
            "format_version": FORMAT_VERSION,
            "version": subtyper.__version__,
            "k": self.partition.k,
            "model": self.model.method,
            "verdict": self.partition.verdict,
            "scale": preprocessed.scale,
            "renamed_columns": renamed,
        }
        colours = {"subtype_colors": list(self.partition.colours.values())}  # as scanpy reads them
        variance_ratio = self.cohort.embedding.variance_explained
        return AnnData(
            X=adata.X.copy() if copy else adata.X,
            obs=pd.concat([calls, adata.obs.rename(columns=renamed)], axis=1).assign(**patients),
            var=adata.var.copy(),
            obsm={"X_pca": self.cohort.components.copy()},
            uns={"subtyper": about, "pca": {"variance_ratio": variance_ratio}} | colours,
        )


def _score(subtyping: Subtyping) -> Scores:
    return score_cohort(subtyping.cohort.preprocessed, subtyping.settings.describe)


def _relate_to_sheet(subtyping: Subtyping) -> Clinical:
    cohort, subtypes = subtyping.cohort, subtyping.partition.categorical
    settings, sheet = subtyping.settings.describe, subtyping.sheet
    if reference := settings.survival_reference:
        name = _name_of(reference, subtyping)
        settings = settings.model_copy(update={"survival_reference": name})
    # The given classes would match themselves perfectly, so they are not tested.
    labels = sheet.filter([subtyping.settings.subtypes.labels]).drop(
        columns=settings.known_classes, errors="ignore"
    )
    clinical = relate(
        sheet.drop(columns=labels.columns), subtypes, settings, cohort.library_size, cohort.samples
    )
    return replace(clinical, sheet=clinical.sheet.join(typed_sheet(labels)))


def _name_of(reference: str, subtyping: Subtyping) -> str | None:
    partition, changes = subtyping.partition, subtyping.editing.changes
    names = dict(zip(partition.ids, partition.names, strict=True))
    if reference in partition.names or reference in names:
        return reference if reference in partition.names else names[reference]
    if partition.k == 1 or changes:
        return None
    raise SubtyperError(
        f"describe.survival_reference is {reference!r}, which is no subtype. Give one of: "
        f"{first_few(partition.names, 30)}."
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
