"""Embed a processed cohort."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from subtyper.config.settings import Settings
from subtyper.embedding.outliers import find_outliers
from subtyper.embedding.pca import Projection, principal_axes
from subtyper.errors import SubtyperError

if TYPE_CHECKING:
    from subtyper.preprocess import Preprocessed

MOST_TESTED = 500


@dataclass(frozen=True, eq=False, repr=False)
class Embedding:
    """All that the search for subtypes sees of a cohort."""

    genes: np.ndarray
    """The ids of the variable genes, in the order of `projection`."""
    projection: Projection
    components: np.ndarray
    """Samples x components, in input order."""
    variance_explained: np.ndarray
    outlier: np.ndarray
    searched: np.ndarray
    """Positions of the samples that are clustered: no outliers, and a subset of a large cohort.
    Their order is random, so the first few are a random subset too."""
    views: list[np.ndarray]
    """The searched samples in `components`, and in the components of the values above each gene's
    median, where samples are alike by the genes that they switch on."""
    tested: list[np.ndarray]
    """The components of the first searched samples, for the test against one Gaussian: as they are
    clustered and, if they were quantile-normalised, without that step."""

    @property
    def points(self) -> np.ndarray:
        """The components of the searched samples."""
        return self.views[0]


def embed(preprocessed: "Preprocessed", settings: Settings) -> Embedding:
    """The result depends on the samples' values alone: not on their ids or their order."""
    genes, unnormalised = variable_genes(preprocessed), preprocessed.before_quantiles
    return embed_genes(np.asarray(preprocessed.cohort.X), genes, settings, unnormalised)


def variable_genes(preprocessed: "Preprocessed") -> dict[str, int]:
    """The column of each gene that is clustered, by falling variance."""
    cohort = preprocessed.cohort
    ranking = np.argsort(cohort.var["variance_rank"].to_numpy())
    variable = ranking[cohort.var["highly_variable"].to_numpy(bool)[ranking]]
    return dict(zip(cohort.var_names[variable], variable.tolist(), strict=True))


def embed_genes(
    matrix: np.ndarray,
    genes: dict[str, int],
    settings: Settings,
    before_quantiles: np.ndarray | None = None,
) -> Embedding:
    """`embed` for a job that has no time to import anndata."""
    options = settings.embedding
    values = matrix.take(list(genes.values()), axis=1)
    order = _shuffled(values, settings.seed)
    values = values[order]

    outlier = np.zeros(len(values), bool)
    if options.outliers:
        outlier = find_outliers(values, np.arange(min(len(values), options.max_samples)))
    searched = np.flatnonzero(~outlier)[: options.max_samples]
    projection = principal_axes(values[searched], options.components)
    if not projection.loadings.size:
        raise SubtyperError(
            f"The {len(values)} samples are too few or too alike to cluster: their variable genes "
            "have no principal component. Check that the file holds different samples."
        )
    components = projection(values)
    points = components[searched]
    raised = np.maximum(values[searched], np.median(values[searched], axis=0))
    switched_on = principal_axes(raised, options.components)(raised)
    total_variance = values[searched].var(axis=0, dtype=np.float64).sum()
    tested = [points[:MOST_TESTED]]
    if before_quantiles is not None:
        unnormalised = before_quantiles[order[searched[:MOST_TESTED]]]
        tested.append(principal_axes(unnormalised, options.components)(unnormalised))
    restore = np.argsort(order)
    return Embedding(
        genes=np.array(list(genes), object),
        projection=projection,
        components=components[restore],
        variance_explained=points.var(axis=0) / total_variance,
        outlier=outlier[restore],
        searched=order[searched],
        views=[points, switched_on] if switched_on.size else [points],
        tested=[each for each in tested if each.shape == tested[0].shape],
    )


def _shuffled(values: np.ndarray, seed: int) -> np.ndarray:
    """A random order of the rows that is the same however they were given."""
    by_content = np.lexsort((values[:, 0], values.sum(axis=1, dtype=np.float64)))
    return np.random.default_rng([seed, 0]).permutation(by_content)
