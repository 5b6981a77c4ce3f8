"""The models by name, what sets the nine centroid models apart, and the options of a fit."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from subtyper.cluster.distances import DISTANCES
from subtyper.cluster.samples import check_amount, check_choice, check_count
from subtyper.errors import SubtyperError

STARTS = ("kmeans++", "random", "farthest", "dendrogram")
E_STEPS = ("soft", "hard", "stochastic")
DEFAULT_PRIOR = 1.0
# Log densities stay far from overflow while a given variance is within this factor of the data's.
WIDEST_VARIANCE = 1e100


class Shape(NamedTuple):
    """A centroid model: the constraints under which the one EM loop runs."""

    covariance: Literal["spherical", "diagonal", "full"]
    tied: bool = False
    equal_weights: bool = False
    hard: bool = False
    # Set for soft k-means with a given beta, in the units of the standardised samples.
    fixed_variance: float | None = None

    def covariance_size(self, d: int) -> int:
        """The number of free values in one covariance."""
        if self.covariance == "full":
            return d * (d + 1) // 2
        return d if self.covariance == "diagonal" else 1

    def n_parameters(self, k: int, d: int) -> int:
        """The number of free parameters of k components in d dimensions."""
        each = self.covariance_size(d) if self.fixed_variance is None else 0
        covariances = each if self.tied else each * k
        return k * d + covariances + (0 if self.equal_weights else k - 1)


SHAPES = {
    "kmeans": Shape("spherical", tied=True, equal_weights=True, hard=True),
    "mahalanobis_kmeans": Shape("full", equal_weights=True, hard=True),
    "soft_kmeans": Shape("spherical", tied=True, equal_weights=True),
    "tied_spherical": Shape("spherical", tied=True),
    "spherical": Shape("spherical"),
    "tied_diagonal": Shape("diagonal", tied=True),
    "diagonal": Shape("diagonal"),
    "tied": Shape("full", tied=True),
    "full": Shape("full"),
}
CENTROID_MODELS = tuple(SHAPES)
LINKAGES = ("single", "complete", "average", "centroid", "ward")
TREE_MODELS = {f"agglomerative_{linkage}": linkage for linkage in LINKAGES}
MODELS = (*CENTROID_MODELS, *TREE_MODELS, "divisive", "spectral")


@dataclass(frozen=True)
class Options:
    """The arguments of `fit`, which describes them, checked once."""

    restarts: int = 20
    seed: int = 0
    max_iter: int = 200
    tol: float = 1e-5
    start: str | ArrayLike = "kmeans++"
    e_step: str = "soft"
    prior: float = DEFAULT_PRIOR
    beta: float | None = None
    distance: str = "euclidean"
    height: float | None = None
    threads: int | None = None
    screen: bool = False
    """Whether this is one of the search's many fits. Its restarts then race, and those that fall
    behind are dropped. Ward's tree gives k-means++ one more start, and the fit has no
    responsibilities."""

    def __post_init__(self) -> None:
        check_count("restarts", self.restarts)
        check_count("seed", self.seed, least=0)
        check_count("max_iter", self.max_iter)
        check_amount("tol", self.tol)
        check_amount("prior", self.prior)
        check_choice("e_step", self.e_step, E_STEPS)
        check_choice("distance", self.distance, DISTANCES)
        if isinstance(self.start, str):
            check_choice("start", self.start, STARTS)
        if self.beta is not None:
            check_amount("beta", self.beta, positive=True)
        if self.height is not None:
            check_amount("height", self.height)
        if self.threads is not None:
            check_count("threads", self.threads)

    @property
    def races(self) -> bool:
        """A stochastic chain has no leader, and with `tol` 0 every restart runs to its end."""
        return self.screen and self.tol > 0 and self.e_step != "stochastic"

    @property
    def single_precision(self) -> bool:
        """Whether rounding to 7 digits stays far below `tol`, and below the narrowest variance."""
        return self.races and self.tol >= 1e-5 and self.prior >= 0.5 and self.beta is None

    def shape(self, model: str, scale: float) -> Shape:
        """The constraints of a centroid model, for samples that were divided by `scale`."""
        shape = SHAPES[model]
        if model == "soft_kmeans" and self.beta is not None:
            variance = 0.5 / float(self.beta) / scale**2
            if not 1 / WIDEST_VARIANCE < variance < WIDEST_VARIANCE:
                raise SubtyperError(
                    f"beta is {self.beta:g}, which is out of all proportion to the spread of x. "
                    f"Try values near {0.5 / scale**2:.2g}, or kmeans for an infinite beta."
                )
            shape = shape._replace(fixed_variance=variance)
        return shape._replace(hard=shape.hard or self.e_step == "hard")
