"""The settings under `describe`."""

from pathlib import Path
from typing import Literal

from pydantic import (
    Field,
    PositiveFloat,
)

from subtyper.config.sections import Section
from subtyper.config.sections.survival import SurvivalEndpoint


class DescribeSettings(Section):
    """Markers, gene sets and clinical data. None of these changes the subtypes."""

    marker_fdr: float = Field(default=0.05, gt=0, le=1)
    """The highest false discovery rate at which a gene counts as a marker."""

    marker_effect: float = Field(default=0.8, ge=0)
    """The smallest effect size of a marker, in standard deviations."""

    gene_sets: list[Path] = Field(default=[])
    """Gene sets to score. They replace the Gene Ontology and Reactome in the enrichment."""

    signatures: list[Path] = Field(default=[])
    """Published subtypes to call: a file of centroids or gene sets for each scheme."""

    enrichment_genes: int = Field(default=500, ge=5)
    """How many top markers, in each direction, are tested for enrichment."""

    min_set_size: int = Field(default=5, ge=1)
    """Gene sets with fewer measured genes are not tested."""

    max_set_size: int = Field(default=1000, ge=1)
    """Gene sets with more measured genes are not tested."""

    clustergram_genes: int = Field(default=500, ge=2, le=2000)
    """How many of the most variable genes the clustergram draws and groups into modules."""

    modules: int | None = Field(default=None, ge=1, le=20)
    """How many gene modules to cut. By default, two more than the subtypes, from 4 to 12."""

    heatmap_samples: int = Field(default=1000, ge=50, le=3000)
    """The heatmaps of a larger cohort draw this many samples, from every subtype."""

    known_classes: list[str] = Field(default=[])
    """Columns with an earlier classification. By default, those with names such as `subtype`."""

    batch_columns: list[str] = Field(default=[])
    """Technical columns that the subtypes should not follow, beyond those with names such as
    `batch`, `plate` or `site`."""

    ignore_columns: list[str] = Field(default=[])
    """Sample-sheet columns to leave out of the tests and out of the report."""

    survival: list[SurvivalEndpoint] = Field(default=[])
    """Survival endpoints, beyond those recognised by name such as `os_time` with `os_event`."""

    survival_covariates: list[str] = Field(default=[])
    """Sample-sheet columns or scores, such as age and `stromal`, for a second Cox model that is
    adjusted for them."""

    survival_reference: str | None = None
    """The subtype that the hazard ratios are against, by name or id. By default, the largest."""

    survival_unit: Literal["days", "weeks", "months", "years"] | None = None
    """The unit in which survival is shown. By default, that of the sample sheet."""

    survival_horizon: PositiveFloat | None = None
    """Where the curves and the restricted means end, in the unit shown. The tests use all
    follow-up. By default, the means end with the shortest curve."""

    survival_times: list[PositiveFloat] = Field(default=[], max_length=10)
    """The times at which survival is read from the curves, in the unit shown. By default, 1, 3 and
    5 years."""
