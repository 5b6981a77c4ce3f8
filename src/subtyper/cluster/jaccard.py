"""The search's graph: how many of their nearest neighbours two samples share, in several views."""

from functools import cache, partial

import numpy as np

# Distances and shared neighbours are found in pieces that stay in cache.
BLOCK_VALUES, STRIP = 2**16, 256


class JaccardGraph:
    """Of a cohort and of its subsamples, which share the work of ranking the neighbours."""

    def __init__(self, views: list[np.ndarray]) -> None:
        # Half whitened, so that one strong factor does not choose every neighbour.
        views = [*views, views[0] / np.sqrt(views[0].std(axis=0) + 1e-30)]
        # In fewer than three dimensions, directions tell little apart.
        spaces = [
            each for view in views for each in (view, directions(view))[: 1 + (view.shape[1] > 2)]
        ]
        self.n, self._ranked = len(views[0]), cache(partial(_ranked_neighbours, spaces))

    def weights(self, kept: np.ndarray) -> tuple[np.ndarray, float]:
        """The links among the `kept` samples, and the weight of a sample's link to itself."""
        neighbours = self._neighbours(kept)
        return _jaccard_sums(neighbours), len(neighbours)

    def normalised(self, kept: np.ndarray | None = None) -> tuple[np.ndarray, float]:
        """The weights over the roots of the degrees, and a bound below their eigenvalues."""
        weights, diagonal = self.weights(np.ones(self.n, bool) if kept is None else kept)
        np.fill_diagonal(weights, 0)
        scale = weights.sum(axis=1) ** -0.5
        weights *= scale
        weights *= scale[:, None]
        # Jaccard indices have no negative eigenvalue but for the diagonal that was taken out.
        return weights, -min(1, diagonal * float(scale.max()) ** 2)

    def _neighbours(self, kept: np.ndarray) -> np.ndarray:
        """Spaces x samples x sqrt(samples): the nearest among `kept`, by their places in it."""
        size = int(kept.sum())
        count = min(size, max(3, round(size**0.5)))
        places, width = np.where(kept, kept.cumsum() - 1, -1), 2 * round(self.n**0.5) + 4
        while True:
            ranked = places.take(self._ranked(min(width, self.n))[:, kept])
            inside = ranked >= 0
            sizes = inside.sum(axis=2)
            if sizes.min() >= count:
                firsts = sizes.cumsum().reshape(sizes.shape) - sizes
                return ranked[inside].take(firsts[:, :, None] + np.arange(count))
            width *= 2


def directions(points: np.ndarray) -> np.ndarray:
    """Rows scaled to unit length; a row of zeros stays."""
    lengths = np.sqrt(np.einsum("ij,ij->i", points, points))[:, None]
    return points / np.where(lengths > 0, lengths, 1)


def _ranked_neighbours(spaces: list[np.ndarray], count: int) -> np.ndarray:
    """Spaces x samples x `count`, the nearest first."""
    n = len(spaces[0])
    ranked, step = np.empty((len(spaces), n, count), np.intp), max(1, BLOCK_VALUES // n)
    for points, neighbours in zip(spaces, ranked, strict=True):
        lengths, doubled = np.einsum("ij,ij->i", points, points), 2 * points
        for at in range(0, n, step):
            squares = lengths - doubled[at : at + step] @ points.T
            near = np.argpartition(squares, count - 1, axis=1)[:, :count]
            rows = np.arange(len(near))[:, None]
            neighbours[at : at + step] = near[rows, squares[rows, near].argsort(axis=1)]
    return ranked


def _jaccard_sums(neighbours: np.ndarray) -> np.ndarray:
    """The Jaccard index of each two samples' neighbours, summed over the spaces."""
    _, n, count = neighbours.shape
    weights = np.zeros((n, n), np.float32)
    # The matrix is symmetric, so each strip of columns starts at the diagonal.
    for at in range(0, n, STRIP):
        width = min(STRIP, n - at)
        strip = weights[at:, at : at + width]
        for near in neighbours[:, at:]:
            # Adding up a few rows of bytes is far quicker than a product of n x n matrices.
            chosen_by = np.zeros((n, width), np.min_scalar_type(count))
            chosen_by.put(near[:width] * width + np.arange(width)[:, None], 1)
            first, *others = near.T.copy()
            counts = chosen_by.take(first, 0)
            for other in others:
                counts += chosen_by.take(other, 0)
            shared = counts.astype(np.float32)
            shared /= 2 * count - shared
            strip += shared
        weights[at : at + width, at + width :] = strip[width:].T
    return weights
