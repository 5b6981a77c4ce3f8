"""The settings of the search: `embedding`, `fit`, `stability` and `selection`."""

from typing import Annotated, Literal, Self, get_args

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from subtyper.config.sections import Section


class EmbeddingSettings(Section):
    """The space in which the samples are clustered."""

    components: Literal["auto"] | Annotated[int, Field(ge=1, le=100)] = "auto"
    """How many principal components are kept. `auto` is 20, or more for many groups."""

    outliers: bool = True
    """Leave samples that are far from all others out of the search."""

    max_samples: int = Field(default=2000, ge=50, le=5000)
    """A larger cohort is searched on a random subset of this size."""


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
    """How many leading components a fit may cluster."""

    restarts: int = Field(default=3, ge=1, le=10_000)
    """The starts of each fit."""

    max_iter: int = Field(default=100, ge=1, le=100_000)
    """The most iterations of a restart."""

    tol: float = Field(default=1e-4, ge=0)
    """A restart stops when its log-likelihood gains less than this per sample."""

    start: Literal["kmeans++", "random", "farthest", "dendrogram"] = "kmeans++"
    """How a centroid model starts."""

    e_step: Literal["soft", "hard", "stochastic"] = "soft"
    """How a mixture assigns samples while it is fitted: by the posterior, by its largest value, or
    by a draw from it."""

    prior: float = Field(default=1.0, ge=0)
    """The pseudo-samples that keep a component from collapsing. 0 is maximum likelihood."""

    beta: float | None = Field(default=None, gt=0)
    """The stiffness of `soft_kmeans`, 1 / (2 variance). By default it is estimated."""

    distance: Distance = "euclidean"
    """The distance for single, complete and average linkage. The others are Euclidean."""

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
    """What chooses K. `bic` follows the test and the rule, and `plain_bic` ignores them."""

    min_subtype: Literal["auto"] | Annotated[int, Field(ge=1)] = "auto"
    """The fewest samples of a subtype. `auto` is 1% and at least 5, or a fifth of a cohort under
    25."""

    require_groups: bool = True
    """Let the neighbour graph and the gaps decide K. Without them, BIC cuts continuous variation
    into pieces."""

    levels: bool = True
    """Seek coarse groups above the subtypes, and fine ones inside them."""

    level: Level = "subtype"
    """The level that is reported."""
