"""The settings under `preprocess`."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    Field,
)

from subtyper.config.sections import Section

Scale = Literal["counts", "linear", "log", "log-ratio", "z-score", "beta", "m-value"]
Auto = Literal["auto"]
Cell = str | bool | int | float


class PreprocessSettings(Section):
    """How the values are made comparable, and which genes are clustered."""

    patient: str | Literal[False] | None = "auto"
    """The sample sheet's column of patients, or `none` to count every sample as a patient."""

    keep_normals: bool = False
    """Search normal tissue too, when there are tumours beside it."""

    keep_unrelated: bool = False
    """Search also the few samples that do not correlate with the cohort at all."""

    keep_samples: dict[str, Cell | Annotated[list[Cell], Field(min_length=1)]] = Field(default={})
    """Analyse only the samples with these values, such as `{stage: [I, II]}`."""

    exclude_samples: Path | list[str | int] | None = None
    """Sample ids to leave out, or a file with an id on each line."""

    extreme_values: Literal["missing", "keep"] = "missing"
    """What to do with cells far outside the range of all others, such as 9999."""

    scale: Literal[Auto, Scale] = "auto"
    """What the values are. Only counts and linear values are logged."""

    duplicate_genes: Literal["auto", "sum", "mean", "max"] = "auto"
    """How rows with the same gene id are merged. `auto` sums counts and averages other values."""

    annotation: bool = True
    """Use the bundled annotation for symbols, gene sets and matching ids."""

    keep_genes: Path | list[str | int] | None = None
    """Analyse only these genes: a file, or a list, of ids or symbols. The other genes still help
    to normalise the samples."""

    exclude_genes: Path | list[str | int] | None = None
    """Drop these genes before normalising: a file, or a list, of ids or symbols."""

    max_missing: float = Field(default=0.2, ge=0, lt=1)
    """Drop a gene that is missing in more than this share of the samples."""

    min_count: Auto | Annotated[float, Field(ge=0)] = "auto"
    """Counts only: a gene is expressed in a sample from this count, at the median library size.
    `auto` is 10, or any count above zero in shallow data such as single cells."""

    min_expressed: Auto | Annotated[float, Field(ge=0, le=1)] = "auto"
    """Counts only: drop a gene that is expressed in less than this share of the samples. `auto`
    is 0.05, or 0.005 in shallow data, and at least two samples."""

    library_size: Literal["auto", "tmm", "median-of-ratios", "total", "none"] = "auto"
    """Counts only: how sequencing depth is measured. `auto` is `tmm`, or `total` in shallow
    data."""

    prior_count: Auto | Annotated[float, Field(gt=0)] = "auto"
    """Counts only: the count, at the mean library size, that is added before the log. `auto` is
    10, or 1 in shallow data."""

    offset_quantile: float = Field(default=0.75, ge=0, le=1)
    """Linear values only: they become log2(x + offset), where the offset is this quantile of the
    positive values. A high offset damps the noise of weakly expressed genes."""

    normalise: Literal["auto", "quantile", "centre", "none"] = "auto"
    """How the logged samples are made comparable."""

    batch: str | None = None
    """A column of the sample sheet whose effect is removed with ComBat."""

    adjust: list[str] = Field(default=[])
    """Columns of the sample sheet, bundled scores or genes to regress out of every gene."""

    protect: list[str] = Field(default=[])
    """Columns whose effect `batch` and `adjust` leave in place."""

    variable_genes: Literal["auto", "all"] | Annotated[int, Field(ge=2)] = "auto"
    """How many genes are clustered. `auto` is those that hold half of the variance, from 100 to
    1,000, or all of `keep_genes`."""

    cluster_sex_genes: bool = False
    """Cluster Y genes and XIST too. They can be markers either way."""

    max_values: int = Field(default=250_000_000, ge=1)
    """The most values (samples x genes, 4 bytes each) that the processed cohort holds."""
