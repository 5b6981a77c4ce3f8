"""The `fit` section of the config."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from subtyper.config.section import Section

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

    restarts: int = Field(default=4, ge=1, le=10_000)
    """The starts of each fit. The best objective wins."""

    max_iter: int = Field(default=100, ge=1, le=100_000)
    """The most iterations of a restart."""

    tol: float = Field(default=1e-3, ge=0)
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
