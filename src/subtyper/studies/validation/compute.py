"""Everything that the report says about a validation cohort."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.analyses.declaration import Findings
from subtyper.analyses.markers.contrasts import markers_per_subtype
from subtyper.analyses.scores.compute import ScoreFindings, relate_to_subtypes
from subtyper.analyses.tables import six_digits, wide
from subtyper.classify.calls import Prediction
from subtyper.classify.model import CohortModel
from subtyper.clinical import Clinical, relate_new
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.survival import event_values
from subtyper.genes.names import readable_names
from subtyper.io.metadata.labels import sheet_with_codes
from subtyper.io.metadata.privacy import private_columns, without_cells
from subtyper.matrix import drawn_samples, take
from subtyper.partition import Partition
from subtyper.scores import Scores
from subtyper.studies.validation.gene_sets import scores_of, signatures_of
from subtyper.studies.validation.reappearance import (
    Reappearance,
    offsets_by_rank,
    reappearance,
    training_markers,
)


@dataclass(frozen=True, eq=False)
class Validation:
    calls: pd.DataFrame
    called: pd.DataFrame
    """The rows of `calls` that have a subtype. All else is about these samples."""
    partition: Partition
    model: CohortModel
    portable: bool
    reappearance: Reappearance
    markers: pd.DataFrame
    """The training cohort's markers: subtype, gene and symbol."""
    drawn: np.ndarray
    """Positions in `called` of the samples in the heatmap, by subtype."""
    marker_values: np.ndarray
    clinical: Clinical
    scores: Scores
    score_findings: ScoreFindings
    signatures: Findings
    warnings: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of `VALIDATION_FILES`, by file name."""
        samples = self.called["sample"].to_numpy(object)[self.drawn]
        rounded = self.clinical.tables() | {
            "validation.tsv": self.reappearance.table,
            "centroid_correlations.tsv": self.reappearance.correlations,
            **self.score_findings.tables,
            **self.signatures.tables,
        }
        return {name: six_digits(table) for name, table in rounded.items()} | {
            "marker_expression.tsv": wide(list(self.markers["gene"]), samples, self.marker_values),
            "subtypes.tsv": self.calls,
        }


def validate(
    model: CohortModel,
    adata: AnnData,
    prediction: Prediction,
    settings: DescribeSettings,
    patient: str | Literal[False] | None = "auto",
) -> Validation:
    offsets = offsets_by_rank(model, adata) if prediction.offsets is None else prediction.offsets
    has_call = prediction.calls["subtype"].notna().to_numpy()
    called, offsets = prediction.calls[has_call], offsets[has_call]
    subtypes = called["subtype"].array
    with_call = adata if has_call.all() else adata[has_call]
    scores, score_warnings = scores_of(with_call, model.recipe, settings)
    signatures = signatures_of(with_call, model.recipe, settings)
    covariates = scores.values.dropna(axis=1).columns.intersection(settings.survival_covariates)
    sheet = sheet_with_codes(with_call, event_values(settings.survival))
    sheet = scores.beside(sheet, covariates, "describe.survival_covariates")
    clinical = relate_new(sheet, subtypes, settings, patient)
    private = private_columns(adata.obs, settings.ignore_columns)

    drawn = drawn_samples(
        subtypes.codes, -called["confidence"].to_numpy(), settings.heatmap_samples
    )
    measured = np.isnan(offsets[drawn]).mean(axis=0) < 0.5
    markers = training_markers(model, measured, markers_per_subtype(model.k))
    names = readable_names(adata.var[~adata.var_names.duplicated()])
    unnamed = markers["symbol"] == ""
    markers.loc[unnamed, "symbol"] = markers["gene"][unnamed].map(names).fillna("")
    values = take(offsets, drawn, markers.pop("column").to_numpy(int))
    return Validation(
        calls=prediction.calls,
        called=called,
        partition=Partition(
            groups=model.groups,
            labels=subtypes.codes,
            probabilities=called[[f"probability_{name}" for name in model.subtypes]].to_numpy(),
            confidence=called["confidence"].to_numpy(),
            outlier=called["outlier"].to_numpy(bool),
            verdict=model.verdict,
        ),
        model=model,
        portable=prediction.offsets is None,
        reappearance=reappearance(model, called, offsets),
        markers=markers,
        drawn=drawn,
        marker_values=np.where(np.isnan(values), np.nanmean(values, axis=1)[:, None], values),
        clinical=clinical,
        scores=scores,
        score_findings=relate_to_subtypes(scores, subtypes, clinical),
        signatures=signatures,
        warnings=[
            *without_cells([*prediction.warnings, *signatures.warnings], private),
            *clinical.warnings,
            *score_warnings,
        ],
    )
