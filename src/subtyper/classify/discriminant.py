"""The nearest-centroid classifier that the parts of a model share, and its linear algebra."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_softmax, softmax

from subtyper.matrix import group_means

# The mean of fewer samples is nearly a patient's profile. So is a factor that has few to rest on.
FEWEST_MEMBERS, SAMPLES_PER_FACTOR = 3, 10
MOST_FACTORS = 10
SHARE_OF_MEDIAN_VARIANCE = 0.2
"""Added to each variance, so that genes that hardly vary within groups do not outweigh the rest."""
FOLDS = 5
TEMPERATURES = 2 ** np.arange(0, 8.1, 0.25)
TINY = 1e-12


class Scores(NamedTuple):
    """What a discriminant says of each sample."""

    log_odds: np.ndarray
    """Samples x groups."""
    strength: np.ndarray
    """How strongly the likeliest group shows: 1 as in its centroid, 0 not at all."""
    error: np.ndarray
    """The standard error of that."""
    separation: np.ndarray
    """The median distance between neighbouring groups on the sample's genes, in SDs."""
    baseline: np.ndarray
    """The correlation with the genes' usual ranks; NaN if all genes have much the same."""
    likeness: np.ndarray
    """The correlation with the ranks of the likeliest group; NaN for centred genes."""

    @classmethod
    def blank(cls, n: int, k: int) -> Self:
        return cls(np.zeros((n, k)), np.zeros(n), np.ones(n), np.zeros(n), *np.full((2, n), np.nan))

    @classmethod
    def by_distance(cls, points: np.ndarray, means: np.ndarray) -> Self:
        """Score points whose noise is standard normal. The origin lies amid the groups' means."""
        products, squares = points @ means.T, np.maximum((means**2).sum(axis=1), TINY)
        log_odds = products - squares / 2
        best, n = log_odds.argmax(axis=1), len(points)
        strength = products[np.arange(n), best] / squares[best]
        return cls.blank(n, 0)._replace(
            log_odds=log_odds, strength=strength, error=squares[best] ** -0.5
        )

    def put(self, rows: np.ndarray, part: "Scores") -> None:
        for column, values in zip(self, part, strict=True):
            column[rows] = values


@dataclass(frozen=True, eq=False)
class Discriminant:
    """Linear discriminant analysis, where the covariance is a variance per gene plus factors."""

    centroids: np.ndarray
    """Groups x genes."""
    spreads: np.ndarray
    """Each gene's standard deviation within groups."""
    factors: np.ndarray
    """Genes x the main axes of variation within groups, such as purity; in spreads."""

    def score(self, values: np.ndarray) -> Scores:
        """Score samples x genes, each sample on the genes that are not NaN in it."""
        middle, absent = self.centroids.mean(axis=0), np.isnan(values)
        scores = Scores.blank(len(values), len(self.centroids))
        for rows in same_gaps(absent):
            present = ~absent[rows[0]]
            scaled = ((each - middle) / self.spreads for each in (values[rows], self.centroids))
            points, means = whitened(self.factors[present], *(each[:, present] for each in scaled))
            scores.put(rows, Scores.by_distance(points, means))
        return scores


def within_groups(values: np.ndarray, labels: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the groups' centroids, and each sample's difference from its centroid."""
    centroids = group_means(values, labels, k).astype(np.float32)
    return centroids, values - centroids[labels]


def shrunken(
    centroids: np.ndarray, residuals: np.ndarray, labels: np.ndarray, errors: float
) -> np.ndarray:
    """Shrink centroids by Breiman's garrote: to a tenth, within so many standard errors."""
    sizes = np.bincount(labels, minlength=len(centroids))[:, None]
    middle = (sizes * centroids).sum(axis=0) / len(labels)
    chance = errors**2 * residuals.var(axis=0) * (1 / np.maximum(sizes, 1) - 1 / len(labels))
    kept = np.maximum(1 - chance / np.maximum((centroids - middle) ** 2, TINY), 0.1)
    return (middle + kept * (centroids - middle)).astype(np.float32)


def pooled_variances(residuals: np.ndarray, n_groups: int) -> np.ndarray:
    squares = np.einsum("ij,ij->j", residuals, residuals, dtype=np.float64)
    return squares / max(1, len(residuals) - n_groups)


def variance_floor(variances: np.ndarray) -> float:
    return SHARE_OF_MEDIAN_VARIANCE * max(np.median(variances), variances.mean() / 10, TINY)


def hosts_of(values: np.ndarray, labels: np.ndarray, k: int) -> np.ndarray:
    """For each group: itself, or the nearest large one if it is too small for a centroid."""
    sizes, means = np.bincount(labels, minlength=k), group_means(values, labels, k)
    large = np.flatnonzero(sizes >= min(FEWEST_MEMBERS, sizes.max()))
    hosts = np.arange(k)
    for small in np.setdiff1d(hosts, large):
        hosts[small] = large[((means[large] - means[small]) ** 2).sum(axis=1).argmin()]
    return hosts


def markers(effects: np.ndarray, count: int) -> np.ndarray:
    """The columns that hold some row's `count` highest or lowest effects."""
    if effects.shape[1] <= 2 * count:
        return np.arange(effects.shape[1])
    order = np.argpartition(effects, [count, -count], axis=1)
    return np.union1d(order[:, :count], order[:, -count:])


def same_gaps(absent: np.ndarray) -> list[np.ndarray]:
    """The rows, in groups that lack the same genes."""
    alike: dict[bytes, list[int]] = {}
    for row, gaps in enumerate(absent):
        alike.setdefault(gaps.tobytes(), []).append(row)
    return [np.array(rows) for rows in alike.values()]


def probabilities(log_odds: np.ndarray, temperature: float | np.ndarray = 1) -> np.ndarray:
    """A temperature above 1, for all samples or for each, makes them less sure."""
    return softmax(log_odds / np.reshape(temperature, (-1, 1)), axis=1)


def best_temperature(log_odds: np.ndarray, labels: np.ndarray) -> float:
    """The temperature, from 1, under which the labels of held-out samples are likeliest."""
    tempered = log_softmax(log_odds / TEMPERATURES[:, None, None], axis=2)
    return float(TEMPERATURES[tempered[:, np.arange(len(labels)), labels].sum(axis=1).argmax()])


def factor_axes(residuals: np.ndarray) -> np.ndarray:
    """Genes x as many principal axes as the samples can support."""
    count = min(MOST_FACTORS, min(residuals.shape) // SAMPLES_PER_FACTOR)
    return leading_axes(residuals, count) if count else np.zeros((residuals.shape[1], 0))


def factors_of(residuals: np.ndarray) -> np.ndarray:
    """Genes x the main axes of variation, each as long as its standard deviation."""
    axes = factor_axes(residuals).astype(np.float32)
    return axes * (residuals @ axes).std(axis=0) if axes.size else axes


def leading_axes(rows: np.ndarray, count: int) -> np.ndarray:
    """The first principal axes of centred rows, by a randomised SVD with ten spare axes."""
    axes = (np.random.default_rng(0).standard_normal((count + 10, len(rows)), np.float32) @ rows).T
    for _ in range(4):
        axes = rows.T @ np.linalg.qr(rows @ axes)[0]
    return spanning_axes(axes.T.astype(np.float64))[:, :count]


def spanning_axes(vectors: np.ndarray) -> np.ndarray:
    """Columns that span the rows of `vectors`, the longest direction first."""
    _, lengths, axes = np.linalg.svd(vectors, full_matrices=False)
    return axes[lengths > 1e-5 * lengths.max(initial=0)].T


def whitened(factors: np.ndarray, *matrices: np.ndarray) -> list[np.ndarray]:
    """Turn rows with the covariance I + factors factors' into rows with the covariance I."""
    variances, rotation = np.linalg.eigh(factors.T @ factors)
    root = np.sqrt(1 + np.maximum(variances, 0))
    shrink = (rotation / (root * (root + 1))) @ rotation.T @ factors.T
    return [each - each @ factors @ shrink for each in matrices]


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Rows whose products are Pearson correlations; a constant row correlates with none."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), TINY)
