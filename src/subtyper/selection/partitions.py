"""Measures of partitions. Labels count from 0."""

import numpy as np


def cross_table(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How many samples have each pair of labels."""
    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    pairs = first.astype(np.intp) * columns + second
    return np.bincount(pairs, minlength=rows * columns).reshape(rows, columns)


def adjusted_rand(first: np.ndarray, second: np.ndarray) -> float:
    """1 for the same partition, and about 0 for unrelated ones."""
    table = cross_table(first, second)
    both, in_first, in_second = (
        int(counts @ (counts - 1)) for counts in (table.ravel(), table.sum(1), table.sum(0))
    )
    expected = in_first * in_second / (len(first) * (len(first) - 1))
    highest = (in_first + in_second) / 2
    return 1.0 if highest == expected else (both - expected) / (highest - expected)


def cluster_means(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The size and the mean of each cluster."""
    sizes = np.bincount(labels)
    return sizes, np.eye(len(sizes))[labels].T @ points / np.maximum(sizes, 1)[:, None]


def separation(whitened: np.ndarray, labels: np.ndarray) -> float:
    """The distance between the two closest clusters, in standard deviations within clusters.

    `whitened` has a mean of zero and the identity as its covariance.
    """
    (n, d), (sizes, means) = whitened.shape, cluster_means(whitened, labels)
    # This divisor takes out most of the optimism of a covariance estimated from few samples.
    freedom = n - len(sizes) - d - 1
    if freedom <= 0 or len(sizes) < 2:
        return 0.0
    within = (n * (1 + 1e-9) * np.eye(d) - (means.T * sizes) @ means) / freedom
    products = means @ np.linalg.solve(within, means.T)
    lengths = products.diagonal()
    squares = lengths + lengths[:, None] - 2 * products
    np.fill_diagonal(squares, np.inf)
    return float(np.sqrt(max(squares.min(), 0)))


def silhouette(distances: np.ndarray, labels: np.ndarray) -> float:
    """The mean silhouette width; a sample alone in its cluster counts 0."""
    sizes, rows = np.bincount(labels), np.arange(len(labels))
    totals = distances @ np.eye(len(sizes))[labels]
    inside = totals[rows, labels] / np.maximum(sizes[labels] - 1, 1)
    means = np.where(sizes > 0, totals / np.maximum(sizes, 1), np.inf)
    means[rows, labels] = np.inf
    outside = means.min(axis=1)
    widths = (outside - inside) / np.maximum(np.maximum(inside, outside), 1e-300)
    return float(np.where(sizes[labels] > 1, widths, 0).mean())
