"""Measures of partitions. Labels count from 0, and a stack has a partition in each row."""

import numpy as np


def cross_tables(labels: np.ndarray, stack: np.ndarray) -> np.ndarray:
    """For each partition of the stack, how many samples have each pair of labels.

    A sample with the label -1 in the stack is not counted.
    """
    shape = len(stack), int(labels.max()) + 1, int(stack.max()) + 2
    cells = (np.arange(len(stack))[:, None] * shape[1] + labels) * shape[2] + stack + 1
    return np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)[:, :, 1:]


def adjusted_rand(tables: np.ndarray) -> np.ndarray:
    """Of each cross-table: 1 for the same partition, and about 0 for unrelated ones."""
    rows, columns = tables.sum(axis=-1), tables.sum(axis=-2)
    both, in_rows, in_columns, total = (
        (counts * (counts - 1.0)).reshape(*tables.shape[:-2], -1).sum(axis=-1)
        for counts in (tables, rows, columns, rows.sum(axis=-1))
    )
    expected = in_rows * in_columns / total
    room = (in_rows + in_columns) / 2 - expected
    return np.divide(both - expected, room, out=np.ones_like(room), where=room != 0)


def separation(whitened: np.ndarray, stack: np.ndarray, k: int) -> np.ndarray:
    """The distance between the two closest clusters, in standard deviations within clusters.

    `whitened` has a mean of zero and the identity as its covariance. An empty cluster gives NaN.
    """
    n, d = whitened.shape
    members = (stack[:, None] == np.arange(k, dtype=stack.dtype)[:, None]).astype(np.float64)
    sizes = members.sum(axis=2, keepdims=True)
    means = members @ whitened / np.maximum(sizes, 1)
    # The scatter within clusters is n I - M' S M. Through M M', a k x k system stands for it.
    between = means @ means.transpose(0, 2, 1)
    scatter = n * (1 + 1e-9) * np.eye(k) - between * sizes.transpose(0, 2, 1)
    # This divisor takes out most of the optimism of a covariance estimated from few samples.
    products = np.linalg.solve(scatter, between) * max(0, n - k - d - 1)
    lengths = products.diagonal(axis1=1, axis2=2)
    squares = (lengths[:, None] + lengths[:, :, None] - 2 * products)[:, ~np.eye(k, dtype=bool)]
    return np.where(sizes.all(axis=(1, 2)), np.sqrt(squares.min(axis=1).clip(0)), np.nan)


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
