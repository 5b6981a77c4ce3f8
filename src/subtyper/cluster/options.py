"""The settings that every way of fitting shares."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from subtyper.cluster.checks import check_amount, check_choice, check_count
from subtyper.cluster.distances import DISTANCES
from subtyper.cluster.models import SHAPES, Shape
from subtyper.errors import SubtyperError

STARTS = ("kmeans++", "random", "farthest", "dendrogram")
E_STEPS = ("soft", "hard", "stochastic")
DEFAULT_PRIOR = 1.0
# Log densities stay far from overflow while a given variance is within this factor of the data's.
WIDEST_VARIANCE = 1e100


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
