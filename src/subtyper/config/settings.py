"""A run's config, and a cohort's settings. The groups of settings are in `sections/`."""

import re
import unicodedata
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    model_validator,
)

from subtyper.config.sections import Section
from subtyper.config.sections.describe import DescribeSettings
from subtyper.config.sections.omics import AlterationSettings, LayerSettings
from subtyper.config.sections.predict import PredictSettings, ValidationCohort
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.config.sections.read import ReadSettings
from subtyper.config.sections.report import ReportSettings
from subtyper.config.sections.search import (
    EmbeddingSettings,
    FitSettings,
    SelectionSettings,
    StabilitySettings,
)
from subtyper.config.sections.subtypes import SubtypeSettings
from subtyper.errors import SubtyperError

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

    grow_k: bool | None = None
    """Extend the grid, up to 60, for a cohort that shows more groups. By default, unless `k` is
    set."""

    seed: int = Field(default=0, ge=0, lt=2**63)
    """Draws the subsamples that measure stability, and the folds of a cross-validation. It
    changes no subtype."""

    read: ReadSettings = ReadSettings()
    preprocess: PreprocessSettings = PreprocessSettings()
    embedding: EmbeddingSettings = EmbeddingSettings()
    fit: FitSettings = FitSettings()
    stability: StabilitySettings = StabilitySettings()
    selection: SelectionSettings = SelectionSettings()
    subtypes: SubtypeSettings = SubtypeSettings()
    predict: PredictSettings = PredictSettings()
    describe: DescribeSettings = DescribeSettings()
    alterations: AlterationSettings = AlterationSettings()
    report: ReportSettings = ReportSettings()

    @model_validator(mode="before")
    @classmethod
    def _a_given_grid_is_kept(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("grow_k") is None:
            return given | {"grow_k": "k" not in given}
        return given

    @model_validator(mode="after")
    def _selection_is_fitted(self) -> Self:
        k, model = self.selection.k, self.selection.model
        if k is not None and k != 1 and k not in self.k and not (self.grow_k and k > self.k[-1]):
            raise ValueError(f"`selection.k` is {k}, which the grid `k` lacks; add it there")
        if model is not None and model not in self.fit.models:
            raise ValueError(f"`selection.model` is {model}; add it to `fit.models`")
        if self.selection.level != "subtype" and not self.selection.levels:
            raise ValueError("`selection.level` needs the levels; set `selection.levels` to true")
        return self


# A name becomes a folder, a wildcard, and a word in the command that a scheduler runs.
NAME_PUNCTUATION = " _-.+()"
LONGEST_NAME = 120
RESERVED_NAMES = ("index.html",)
COMPARE = "compare"
"""The folder of comparisons, beside those of the cohorts."""


class JobSettings(Section):
    """How the work is split into jobs. The results are the same for any split."""

    parts: Literal["auto"] | Annotated[int, Field(ge=1, le=256)] = "auto"
    """Into how many jobs the fits are split, and likewise the resampling."""


class Cohort(Settings):
    """A cohort's files. Any key but `out` and `compare` may stand here, for this cohort alone."""

    expression: Path
    """The expression file, or a folder of files."""

    samples: Path | list[Path] | None = None
    """Sample sheets, joined to the samples by id."""

    layers: dict[str, LayerSettings] = Field(default={})
    """Further matrices by name, which are clustered with the expression."""

    mutations: Path | None = None
    """A MAF, a folder of MAFs, or a table of 0 and 1."""

    copy_number: Path | list[Path] | None = None
    """Gene-level calls, GISTIC's lesions or segments."""

    validation: dict[str, ValidationCohort] = Field(default={})
    """Other cohorts by name, whose samples are assigned to this cohort's subtypes."""

    jobs: JobSettings = JobSettings()

    @model_validator(mode="after")
    def _layers_can_name_files(self) -> Self:
        taken = {"expression"}
        for name in self.layers:
            if name != safe_name(name):
                raise ValueError(f"{name!r} cannot name a layer; try {safe_name(name)!r}")
            if name.casefold() in taken:
                raise ValueError(f"the name of the layer {name!r} is taken; choose another")
            taken.add(name.casefold())
        return self


class Config(Settings):
    """The config of a run."""

    out: Path = Path("results")
    """The folder of the results."""

    cohorts: dict[str, Cohort] = Field(default={})
    """The cohorts by name. A name may hold letters, digits, spaces and `_ - . + ( )`."""

    compare: dict[str, list[str]] = Field(default={})
    """Lists of cohorts whose subtypes are matched. Each gets `compare/NAME/`."""

    jobs: JobSettings = JobSettings()


def check_name(name: str) -> None:
    """Refuse a cohort's name that is no safe folder name."""
    if name != (safe := safe_name(name)):
        raise SubtyperError(
            f"{name!r} cannot name a cohort. A name starts with a letter or digit, may also hold "
            f"spaces and _ - . + ( ), and is at most {LONGEST_NAME} bytes long. Try {safe!r}."
        )


def safe_name(text: str) -> str:
    """The nearest name that a cohort may have."""
    name = "".join(
        letter if unicodedata.category(letter)[0] in "LNM" or letter in NAME_PUNCTUATION else "_"
        for letter in text
    )
    name = re.sub(r"^[\W_]+", "", name).encode()[:LONGEST_NAME].decode(errors="ignore").rstrip(" .")
    return "cohort" if not name or name.lower() in RESERVED_NAMES else name
