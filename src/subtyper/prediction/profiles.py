"""What members of each subtype look like: enough to fill in genes and to notice a stranger."""

from dataclasses import dataclass

import numpy as np

from subtyper.prediction.axes import leading_axes, spanning_axes

# The mean of fewer samples is nearly a patient's profile. So is a factor that has few to rest on.
FEWEST_MEMBERS, SAMPLES_PER_FACTOR = 3, 10
MOST_FACTORS = 10
# Keeps genes that hardly vary within subtypes from outweighing the rest.
SHARE_OF_MEDIAN_VARIANCE = 0.2
TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Profiles:
    """offsets = centroid + spreads x (factors + noise), with the factors shared by all subtypes."""

    centroids: np.ndarray
    """Subtypes x genes, as offsets from the genes' means."""
    spreads: np.ndarray
    """Each gene's standard deviation within subtypes."""
    factors: np.ndarray
    """Genes x the main axes of variation within subtypes, such as purity or proliferation."""
    contrasts: np.ndarray
    """Genes x the axes on which centroids differ, orthogonal to the factors."""
    covariance: np.ndarray
    """Of the whole cohort, along the factors and the contrasts."""

    @classmethod
    def learn(
        cls, offsets: np.ndarray, labels: np.ndarray, k: int, ordinary: np.ndarray
    ) -> "Profiles":
        """Only the `ordinary` samples shape the factors: an outlier would be one by itself."""
        centroids, groups = _centroids(offsets, labels, k)
        residuals = offsets - centroids.astype(np.float32)[groups]
        variances = np.einsum("ij,ij->j", residuals, residuals, dtype=np.float64)
        variances /= max(1, len(groups) - len(np.unique(groups)))
        floor = SHARE_OF_MEDIAN_VARIANCE * max(np.median(variances), variances.mean() / 10, TINY)
        spreads = np.sqrt((1 - SHARE_OF_MEDIAN_VARIANCE) * variances + floor)

        rows = residuals[ordinary] / spreads.astype(np.float32)
        rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), TINY)
        most = min(MOST_FACTORS, min(rows.shape) // SAMPLES_PER_FACTOR)
        factors = leading_axes(rows, most) if most else np.zeros((len(spreads), 0))
        between = (centroids - centroids[0]) / spreads
        contrasts = spanning_axes(between - between @ factors @ factors.T)
        # Some of a small panel's dimensions must be left to the noise.
        contrasts = contrasts[:, : len(spreads) // 2]
        scores = offsets @ (np.c_[factors, contrasts] / spreads[:, None]).astype(np.float32)
        covariance = scores.T.astype(np.float64) @ scores / len(scores)
        return cls(centroids, spreads, factors, contrasts, covariance)

    def filled(self, offsets: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """The offsets, with the absent ones predicted from each sample's other genes.

        The mean in their place would pull the sample towards the middle of the cohort.
        """
        axes = np.c_[self.factors, self.contrasts]
        result = np.where(absent, 0.0, offsets)
        seen = result / self.spreads @ axes
        identity = np.eye(axes.shape[1])
        alike: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(absent.any(axis=1)).tolist():
            alike.setdefault(absent[row].tobytes(), []).append(row)
        for rows in alike.values():
            genes = np.flatnonzero(absent[rows[0]])
            lost = axes[genes]
            # The posterior mean of the scores, given noise of unit variance.
            system = self.covariance @ (identity - lost.T @ lost) + identity
            scores = np.linalg.solve(system, self.covariance @ seen[rows].T)
            result[np.ix_(np.array(rows), genes)] = (lost @ scores).T * self.spreads[genes]
        return result

    def misfit(self, offsets: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Squared distances from the centroids of `labels` that no factor explains.

        The first is along the contrasts, by sample. The second is the rest, by sample and gene.
        """
        residuals = (offsets - self.centroids[labels]) / self.spreads
        axes = np.c_[self.factors, self.contrasts]
        scores = residuals @ axes
        residuals -= scores @ axes.T
        return (scores[:, self.factors.shape[1] :] ** 2).sum(axis=1), residuals**2


def _centroids(offsets: np.ndarray, labels: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """A subtype that is too small shares the centroid of the nearest one that is not."""
    members = np.eye(k)[labels].T
    sizes, sums = members.sum(axis=1), members @ offsets
    means = sums / np.maximum(sizes, 1)[:, None]
    large = np.flatnonzero(sizes >= min(FEWEST_MEMBERS, sizes.max()))
    host = np.arange(k)
    for small in np.setdiff1d(host, large):
        host[small] = large[((means[large] - means[small]) ** 2).sum(axis=1).argmin()]
    shared = host[:, None] == host
    return shared @ sums / (shared @ sizes)[:, None], host[labels]
