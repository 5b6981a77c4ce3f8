"""The names of the methods, and what sets the nine centroid models apart."""

from typing import Literal, NamedTuple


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
