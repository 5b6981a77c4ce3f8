"""The settings for new samples: `predict`, and a validation cohort."""

from pathlib import Path
from typing import Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from subtyper.config.sections import Section
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.read import ReadSettings
from subtyper.config.sections.report import ReportSettings


class PredictSettings(Section):
    """How new samples are assigned. None of these changes the model."""

    min_coverage: float = Field(default=0.5, gt=0, le=1)
    """The share of the model's genes that a sample must have to get a call that is not portable."""

    outlier_rate: float = Field(default=0.05, gt=0, le=0.5)
    """The share of a subtype's true members that may be flagged as fitting no subtype."""

    check_scale: bool = True
    """Refuse values on another scale than the training data's. If false, only warn."""


class ValidationCohort(Section):
    """New samples, to assign to the subtypes and to seek the subtypes in."""

    expression: Path
    """The expression file, or a folder of files."""

    samples: Path | list[Path] | None = None
    """Sample sheets, joined to the samples by id."""

    align: bool = False
    """Give each gene its training mean and spread, as `predict --align` does."""

    portable: bool = False
    """Call each sample from the ranks of its genes, as `predict --portable` does."""

    patient: str | Literal[False] | None = "auto"
    """As `preprocess.patient`, which it inherits."""

    read: ReadSettings = ReadSettings()
    """Over the `read` of the config's top level."""

    describe: DescribeSettings = DescribeSettings()
    """Over the discovery cohort's `describe`. The `ignore_columns` add up."""

    report: ReportSettings = ReportSettings()
    """Over the discovery cohort's `report`, whose title is not inherited."""

    @model_validator(mode="after")
    def _one_way_to_call(self) -> Self:
        if self.align and self.portable:
            raise ValueError("`align` and `portable` are two ways to call a cohort; keep one")
        return self
