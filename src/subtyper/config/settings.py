"""Every setting, with its type, default and description."""

import codecs
import re
import unicodedata
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from subtyper.errors import SubtyperError


class Section(BaseModel):
    """A group of settings. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _one_item_is_a_list(cls, given: Any, about: ValidationInfo) -> Any:
        form = cls.model_fields[about.field_name or ""].annotation
        if get_args(form)[1:] == (NoneType,):
            form = get_args(form)[0]
        # `a,b` is meant as two items, and gets the message that shows how a list is written.
        is_item = isinstance(given, Path | int) or (isinstance(given, str) and "," not in given)
        is_grid = about.field_name == "k"
        return [given] if get_origin(form) is list and is_item and not is_grid else given


class ReadSettings(Section):
    """How the files are read. Most files need none of these; a message names the one it needs."""

    orientation: Literal["auto", "genes_in_rows", "samples_in_rows"] = "auto"
    """What the rows of the expression table are. `auto` asks the sample sheet, then the ids."""

    header: bool | None = None
    """Whether a first row of numbers holds ids. By default, judged from the rows below it."""

    layer: str | None = None
    """Which of a file's matrices to read: a layer of h5ad (or `raw`) or loom, an assay or an
    object of an R file, or a platform of a SOFT file. By default `X`, or the counts."""

    sheet: str | None = None
    """The worksheet of an expression workbook. Needed when several hold a table of numbers."""

    measure: str | None = None
    """The column to read where a sample has several, such as `TPM` or `iBAQ`. By default, the
    counts, or the tool's main measure."""

    duplicate_samples: Literal["error", "keep", "average"] = "error"
    """For a repeated sample id: stop, keep each copy (`A`, `A.1`) or average the copies."""

    annotation_columns: list[str] = []
    """Columns of the expression table that hold no expression, beyond those known by name."""

    id_column: str | None = None
    """The sample sheet's column of sample ids. By default, the one that matches most samples."""

    genes: Path | None = None
    """A table of gene ids with their symbols or descriptions, such as a GEO platform file."""

    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark of the expression table. Needed when `1,234` could be read either way."""

    encoding: str | None = None
    """The encoding of text that is neither UTF-8 nor UTF-16. By default, Windows-1252."""

    @field_validator("encoding")
    @classmethod
    def _is_text_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except LookupError:
            raise ValueError(f"{name!r} is no encoding; try cp1250, gbk or shift_jis") from None
        return codecs.lookup(name).name


Scale = Literal["counts", "linear", "log", "log-ratio", "z-score"]
Auto = Literal["auto"]
Cell = str | bool | int | float


class PreprocessSettings(Section):
    """How the values are made comparable, and which genes are clustered."""

    patient: str | Literal[False] | None = "auto"
    """The sample sheet's column of patients, or `none` to count every sample as a patient. `auto`
    reads TCGA, TARGET and GTEx barcodes, or a column such as `patient`, `donor` or `case_id`."""

    keep_normals: bool = False
    """Search normal tissue too. By default it is left out, when there are tumours beside it."""

    keep_samples: dict[str, Cell | Annotated[list[Cell], Field(min_length=1)]] = {}
    """Analyse only the samples with these values in the sample sheet, such as `{stage: [I, II]}`.
    `{sample_type: primary}` works from barcodes too."""

    scale: Literal[Auto, Scale] = "auto"
    """What the values are. Counts and linear values are logged; the others are not."""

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
    from 50 genes and for z-scores, and `none` below 50 genes or when dropout makes
    most values zero, as in single cells."""

    batch: str | None = None
    """A column of the sample sheet whose effect is removed with ComBat. A subtype that coincides
    with a batch is removed with it."""

    adjust: list[str] = []
    """Columns of the sample sheet, such as purity or age, that are regressed out of every gene
    before the search. New samples then need them too."""

    protect: list[str] = []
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


class EmbeddingSettings(Section):
    """The space in which the samples are clustered."""

    components: Literal["auto"] | Annotated[int, Field(ge=1, le=100)] = "auto"
    """How many principal components of the variable genes are kept. `auto` is 20, or more for a
    cohort with many groups."""

    outliers: bool = True
    """Set samples that are far from all others aside. They are flagged, and get the nearest
    subtype."""

    max_samples: int = Field(default=2000, ge=50, le=5000)
    """A larger cohort is searched on a random subset of this size. The chosen model then assigns
    every sample."""


# Spelled out, since the engine imports numpy and the config must not. A test keeps them in step.
ModelName = Literal[
    "kmeans",
    "mahalanobis_kmeans",
    "soft_kmeans",
    "tied_spherical",
    "spherical",
    "tied_diagonal",
    "diagonal",
    "tied",
    "full",
    "agglomerative_single",
    "agglomerative_complete",
    "agglomerative_average",
    "agglomerative_centroid",
    "agglomerative_ward",
    "divisive",
    "spectral",
]
Distance = Literal[
    "euclidean",
    "squared_euclidean",
    "manhattan",
    "mahalanobis",
    "pearson",
    "cosine",
    "spearman",
    "absolute_pearson",
    "squared_pearson",
]


class FitSettings(Section):
    """The fits that compete: every model, at every K, on every number of dimensions."""

    models: list[ModelName] = Field(
        default=[name for name in get_args(ModelName) if name != "divisive"], min_length=1
    )
    """The methods to fit."""

    dimensions: list[Annotated[int, Field(ge=1)]] = Field(
        default=[1, 2, 3, 4, 6, 9, 13, 20], min_length=1
    )
    """How many leading components a fit may cluster. The other components follow one Gaussian."""

    restarts: int = Field(default=3, ge=1, le=10_000)
    """The starts of each fit. The best objective wins, and a restart that falls far behind is
    dropped early."""

    max_iter: int = Field(default=100, ge=1, le=100_000)
    """The most iterations of a restart."""

    tol: float = Field(default=1e-4, ge=0)
    """A restart stops when its log-likelihood gains less than this per sample."""

    start: Literal["kmeans++", "random", "farthest", "dendrogram"] = "kmeans++"
    """How a centroid model starts. With `kmeans++`, and for `tied`, a cut of Ward's tree is one
    more start."""

    e_step: Literal["soft", "hard", "stochastic"] = "soft"
    """How a mixture assigns samples while it is fitted: by the posterior, by its largest value, or
    by a draw from it."""

    prior: float = Field(default=1.0, ge=0)
    """The pseudo-samples that keep a component from collapsing. 0 is maximum likelihood."""

    beta: float | None = Field(default=None, gt=0)
    """The stiffness of `soft_kmeans`, 1 / (2 variance). By default it is estimated."""

    distance: Distance = "euclidean"
    """The distance between samples for single, complete and average linkage. Centroid and Ward
    linkage are always Euclidean."""

    height: float | None = Field(default=None, ge=0)
    """Cut the trees at this height instead of at each K."""

    @model_validator(mode="after")
    def _has_no_repeats(self) -> Self:
        for key in ("models", "dimensions"):
            values = getattr(self, key)
            if len(set(values)) < len(values):
                raise ValueError(f"`{key}` names a value twice; remove the repeat")
        return self


FEWEST_NULL_COHORTS = 9


class StabilitySettings(Section):
    """The resampling and the simulations that say how far to trust the subtypes."""

    subsamples: int = Field(default=40, ge=0, le=2000)
    """How often the cohort is subsampled and clustered again. With 0, the verdict is at most
    `weak`."""

    fraction: float = Field(default=0.8, ge=0.5, le=0.95)
    """The share of the samples in each subsample."""

    null_cohorts: int = Field(default=199, ge=0, le=100_000)
    """How many cohorts without subtypes are simulated for the test. `supported` needs at least 99.
    With 0, BIC alone decides whether there are subtypes; 1 to 8 are refused."""

    @field_validator("null_cohorts")
    @classmethod
    def _can_reject(cls, count: int) -> int:
        if 0 < count < FEWEST_NULL_COHORTS:
            raise ValueError(
                f"with {count}, p is never below {1 / (count + 1):.2g}, so the verdict would "
                "always be `none`; give at least 99, or 0 to switch the test off"
            )
        return count


CriterionName = Literal[
    "bic", "simplified_bic", "icl", "aic", "held_out", "silhouette", "pac", "eigengap", "plain_bic"
]


Level = Literal["coarse", "subtype", "fine"]


class SelectionSettings(Section):
    """Which fit is reported. Changing these refits nothing, but for `min_subtype`."""

    k: int | None = Field(default=None, ge=1)
    """Report this K, which must be in the grid, whatever the criterion and the test say."""

    model: ModelName | None = None
    """Report a fit of this model, which must be in `fit.models`."""

    criterion: CriterionName = "bic"
    """What chooses K. `bic` is the lowest BIC of the fits that pass the test and the rules, and
    `plain_bic` the lowest of all."""

    min_subtype: Literal["auto"] | Annotated[int, Field(ge=1)] = "auto"
    """A fit with a subtype of fewer of the cohort's samples does not compete. `auto` is 1% of the
    samples and at least 5 (a fifth of a cohort under 25). 1 switches the rule off."""

    require_groups: bool = True
    """A fit competes only if it matches the neighbour graph at the graph's clearest K, or if it
    has more distinct groups and nearly the lowest BIC. Without this rule BIC cuts continuous
    variation into pieces."""

    levels: bool = True
    """Seek coarse groups above the subtypes and fine ones inside them. If false, the three levels
    coincide."""

    level: Level = "subtype"
    """The level whose groups are reported as the subtypes, under their own names."""


class SurvivalEndpoint(Section):
    """Two columns of the sample sheet that hold a time to an event."""

    time: str
    """The column with the time to the event, or to the last follow-up."""

    event: str
    """The column that says whether the event happened."""

    event_values: list[str | bool | int] = Field(default=[])
    """The values of `event` that mean it happened; any other means censored. Needed unless the
    column holds 0/1, true/false, yes/no, alive/dead or values such as `1:DECEASED`."""

    name: str | None = None
    """The endpoint's title in the report. By default, the name of the event column."""


class DescribeSettings(Section):
    """Markers, gene sets and clinical data. None of these changes the subtypes."""

    marker_fdr: float = Field(default=0.05, gt=0, le=1)
    """The highest false discovery rate at which a gene counts as a marker."""

    marker_effect: float = Field(default=0.8, ge=0)
    """The smallest effect size of a marker, in standard deviations."""

    gene_sets: list[Path] = Field(default=[])
    """Files of gene sets to test the markers and the gene modules against: GMT, or two columns,
    term and gene. By default, the Gene Ontology's biological processes."""

    signatures: list[Path] = Field(default=[])
    """Published subtypes to call, a file for each scheme: a gene set for each class, or a table of
    centroids with genes in rows and classes in columns."""

    enrichment_genes: int = Field(default=500, ge=5)
    """How many of a subtype's top markers, in each direction, are tested against the gene sets. The
    higher a marker ranks, the more it weighs."""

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
    """Sample-sheet columns with an earlier classification, to cross with the subtypes. By default,
    columns with names such as `class`, `label`, `subtype` or `histology`."""

    batch_columns: list[str] = Field(default=[])
    """Technical columns that the subtypes should not follow, beyond those with names such as
    `batch`, `plate` or `site`."""

    ignore_columns: list[str] = Field(default=[])
    """Sample-sheet columns to leave out of the tests and out of the report."""

    survival: list[SurvivalEndpoint] = Field(default=[])
    """Survival endpoints, beyond those recognised by name such as `os_time` with `os_event`."""

    survival_covariates: list[str] = Field(default=[])
    """Sample-sheet columns, such as age and stage, for a second Cox model that is adjusted for
    them."""


class ReportSettings(Section):
    """How the report looks. None of these changes a number."""

    title: str | None = None
    """The report's heading. By default, the cohort's name."""

    tracks: list[str] | None = Field(default=None, max_length=12)
    """Sample-sheet columns to draw above the heatmaps. By default, up to five: known classes, then
    the columns most associated with the subtypes."""

    top_markers: int = Field(default=10, ge=1, le=200)
    """How many markers each subtype's tables list, in each direction."""

    dpi: int = Field(default=200, ge=72, le=1200)
    """The resolution of the PNG figures."""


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
    """A sample sheet, or a list of them, joined to the samples by id."""

    align: bool = False
    """For another platform or scale: give each gene the mean and spread that it had in training.
    Each call then depends on the whole cohort, which must have a similar mix of subtypes."""

    portable: bool = False
    """For another platform or scale: call each sample from the ranks of whichever genes it shares
    with the training data. No call depends on another sample."""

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
    """Into how many jobs the fits are split, and likewise the resampling. `auto` follows the
    size of the cohort and of the search."""


class Cohort(Settings):
    """A cohort's files. Any key but `out` and `compare` may stand here, for this cohort alone."""

    expression: Path
    """The expression file, or a folder of files."""

    samples: Path | list[Path] | None = None
    """A sample sheet, or a list of them, joined to the samples by id."""

    validation: dict[str, ValidationCohort] = Field(default={})
    """Other cohorts by name, whose samples are assigned to this cohort's subtypes. Each gets a
    report in `validation/NAME/`."""

    jobs: JobSettings = JobSettings()


class Config(Settings):
    """The config of a run."""

    out: Path = Path("results")
    """The folder of the results, with a folder for each cohort."""

    cohorts: dict[str, Cohort] = Field(default={})
    """The cohorts by name. A name may hold letters, digits, spaces and `_ - . + ( )`."""

    compare: dict[str, list[str]] = Field(default={})
    """Comparisons by name, each a list of two or more cohorts whose subtypes are matched. Each
    gets a report in `compare/NAME/`."""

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
