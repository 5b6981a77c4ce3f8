"""The settings under `report`."""

from typing import Literal

from pydantic import Field

from subtyper.config.sections import Section


class ReportSettings(Section):
    """How the report looks. None of these changes a number."""

    title: str | None = None
    """The report's heading. By default, the cohort's name."""

    tracks: list[str] | None = Field(default=None, max_length=12)
    """Sample-sheet columns or scores to draw above the heatmaps. By default, up to five: known
    classes, then the columns most associated with the subtypes."""

    top_markers: int = Field(default=10, ge=1, le=200)
    """How many markers each subtype's tables list, in each direction."""

    formats: list[Literal["png", "svg", "pdf"]] = Field(default=["png", "svg"], min_length=1)
    """The kinds of file in `figures/`. `clustergram.png` is always written."""

    dpi: int = Field(default=200, ge=72, le=1200)
    """The resolution of the PNG figures."""
