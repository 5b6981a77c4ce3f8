"""Everything that decides the analysis of one cohort."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from subtyper.config.describe import DescribeSettings
from subtyper.config.embedding import EmbeddingSettings
from subtyper.config.fit import FitSettings
from subtyper.config.predict import PredictSettings
from subtyper.config.preprocess import PreprocessSettings
from subtyper.config.read import ReadSettings
from subtyper.config.report import ReportSettings
from subtyper.config.section import Section
from subtyper.config.selection import SelectionSettings
from subtyper.config.stability import StabilitySettings

LARGEST_K = 100


def parse_grid(given: Any) -> list[int]:
    """Turn 4, "1-8", "3,5,8", "2-4,8" or a list of those into rising numbers."""
    items = given if isinstance(given, list | tuple | range) else [given]
    ks: set[int] = set()
    for part in ",".join(map(str, items)).split(","):
        found = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:[-\u2013]\s*([0-9]{1,9})\s*)?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 1 <= first <= last <= LARGEST_K:
            raise ValueError(
                f"{given!r} is no grid of K; give numbers from 1 to {LARGEST_K}, "
                "such as 4, 1-8 or 3,5,8"
            )
        ks.update(range(first, last + 1))
    return sorted(ks)


Grid = Annotated[
    list[int], BeforeValidator(parse_grid, json_schema_input_type=int | str | list[int | str])
]


class Settings(Section):
    """The analysis settings. A cohort may override any of them."""

    k: Grid = Field(default="1-15", validate_default=True)
    """The numbers of subtypes to try, such as `1-8` or `3,5,8`, up to a quarter of the samples.
    A single number fixes K."""

    seed: int = Field(default=0, ge=0, lt=2**63)
    """Fixes every random choice."""

    read: ReadSettings = ReadSettings()
    preprocess: PreprocessSettings = PreprocessSettings()
    embedding: EmbeddingSettings = EmbeddingSettings()
    fit: FitSettings = FitSettings()
    stability: StabilitySettings = StabilitySettings()
    selection: SelectionSettings = SelectionSettings()
    predict: PredictSettings = PredictSettings()
    describe: DescribeSettings = DescribeSettings()
    report: ReportSettings = ReportSettings()

    @model_validator(mode="after")
    def _selection_is_fitted(self) -> Self:
        k, model = self.selection.k, self.selection.model
        if k is not None and k != 1 and k not in self.k:
            raise ValueError(f"`selection.k` is {k}, which the grid `k` lacks; add it there")
        if model is not None and model not in self.fit.models:
            raise ValueError(f"`selection.model` is {model}; add it to `fit.models`")
        return self
