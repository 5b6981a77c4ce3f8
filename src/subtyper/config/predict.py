"""How new samples are assigned, and the cohorts on which subtypes are validated."""

from pathlib import Path

from pydantic import Field

from subtyper.config.describe import DescribeSettings
from subtyper.config.read import ReadSettings
from subtyper.config.report import ReportSettings
from subtyper.config.section import Section


class PredictSettings(Section):
    """How new samples are assigned. None of these changes the model."""

    min_coverage: float = Field(default=0.5, gt=0, le=1)
    """The share of the model's genes that a sample must have to get a call."""

    outlier_rate: float = Field(default=0.05, gt=0, le=0.5)
    """The share of a subtype's true members that may be flagged as fitting no subtype."""

    check_scale: bool = True
    """Refuse values on another scale than the training data's. If false, only warn."""


class ValidationCohort(Section):
    """New samples, to assign to the subtypes and to seek the subtypes in."""

    expression: Path
    """The expression file, or a folder of files."""

    samples: Path | list[Path] | None = None
    """A sample sheet, or a list of them, joined to the samples by id."""

    align: bool = False
    """For another platform or scale: give each gene the mean and spread that it had in training.
    Each call then depends on the whole cohort, which must have a similar mix of subtypes."""

    read: ReadSettings = ReadSettings()
    describe: DescribeSettings = DescribeSettings()
    report: ReportSettings = ReportSettings()
