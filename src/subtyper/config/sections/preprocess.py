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
    """The sample sheet's column of patients, or `none` to count every sample as a patient. `auto`
    reads TCGA, TARGET and GTEx barcodes, or a column such as `patient`, `donor` or `case_id`."""

    keep_normals: bool = False
    """Search normal tissue too. By default it is left out, when there are tumours beside it."""

    keep_unrelated: bool = False
    """Search also the few samples whose profiles do not correlate with the cohort's at all. By
    default they are left out, as probably technical."""

    keep_samples: dict[str, Cell | Annotated[list[Cell], Field(min_length=1)]] = Field(default={})
    """Analyse only the samples with these values in the sample sheet, such as `{stage: [I, II]}`.
    `{sample_type: primary}` works from barcodes too."""

    exclude_samples: Path | list[str | int] | None = None
    """Leave these samples out: a list of ids, or a file with an id on each line. They keep their
    rows in `subtypes.tsv`, without a subtype."""

    extreme_values: Literal["missing", "keep"] = "missing"
    """What to do with the few cells that lie far outside the range of all others, such as 9999 or
    -999 among logs."""

    scale: Literal[Auto, Scale] = "auto"
    """What the values are. Counts and linear values are logged; the others are not. `beta` and
    `m-value` are for methylation. `counts` covers log(count + 1) too."""

    duplicate_genes: Literal["auto", "sum", "mean", "max"] = "auto"
    """How rows with the same gene id are merged. `auto` sums counts and averages other values."""

    annotation: bool = True
    """Use the bundled human annotation: to show symbols, to match genes across kinds of id, and to
    test the Gene Ontology. Symbols in your own files win over it."""

    keep_genes: Path | list[str | int] | None = None
    """Analyse only these genes: a file, or a list, of ids or symbols. The other genes still help
    to normalise the samples."""

    exclude_genes: Path | list[str | int] | None = None
    """Drop these genes before normalising: a file, or a list, of ids or symbols."""

    max_missing: float = Field(default=0.2, ge=0, lt=1)
    """Drop a gene that is missing in more than this share of the samples. Other missing values
    become the gene's mean."""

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
    """How the logged samples are made comparable. `auto` is `quantile` from 300 genes, `centre`
    from 50 genes and for z-scores, and `none` below 50 genes, for methylation, or when dropout
    makes most values zero, as in single cells."""

    batch: str | None = None
    """A column of the sample sheet whose effect is removed with ComBat. A subtype that coincides
    with a batch is removed with it."""

    adjust: list[str] = Field(default=[])
    """What to regress out of every gene before the search: columns of the sample sheet such as
    purity, bundled scores such as `stromal`, or genes. New samples then need the columns too."""

    protect: list[str] = Field(default=[])
    """Columns of the sample sheet, such as histology, whose effect `batch` and `adjust` leave in
    place."""

    variable_genes: Literal["auto", "all"] | Annotated[int, Field(ge=2)] = "auto"
    """How many genes of highest variance are clustered. `auto` is those that hold half of the
    variance, at least 100 and at most 1,000; or all of `keep_genes`, or all if they were scaled to
    one variance."""

    cluster_sex_genes: bool = False
    """Let Y genes and XIST be among the clustered genes. They can be markers either way."""

    max_values: int = Field(default=250_000_000, ge=1)
    """The most values (samples x genes, 4 bytes each) that the processed cohort holds. A larger
    cohort keeps its most variable genes, and is never dense as a whole."""
