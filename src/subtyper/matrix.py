"""Parts of a samples x genes matrix that may be too large to copy."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

BLOCK_VALUES = 2**20


def blocks(count: int, values_each: int) -> Iterator[slice]:
    step = max(1, BLOCK_VALUES // max(1, values_each))
    return (slice(start, start + step) for start in range(0, count, step))


def take(x: np.ndarray, samples: np.ndarray, genes: np.ndarray) -> np.ndarray:
    """Genes x samples, as the heatmaps draw them."""
    return x[np.ix_(samples, genes)].T.astype(float)


def group_sums(x: np.ndarray, codes: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Groups x genes: the sums of the values, and of their squares."""
    n, genes = x.shape
    # A sparse product uses no BLAS, so its rounding does not depend on the number of threads.
    members = sparse.csc_array((np.ones(n), (codes, np.arange(n))), shape=(k, n))
    sums, squares = np.zeros((k, genes)), np.zeros((k, genes))
    for rows in blocks(n, genes):
        block, own = x[rows].astype(float), members[:, rows]
        sums += own @ block
        squares += own @ np.square(block, out=block)
    return sums, squares


def group_means(x: np.ndarray, codes: np.ndarray, k: int) -> np.ndarray:
    """Groups x genes. A sample with the code -1 is in no group, and an empty group has zeros."""
    sums = [x[codes == group].sum(axis=0, dtype=float) for group in range(k)]
    sizes = np.bincount(codes[codes >= 0], minlength=k)
    return np.reshape(sums, (k, x.shape[1])) / np.maximum(sizes, 1)[:, None]


def representatives(codes: np.ndarray, key: np.ndarray, quotas: np.ndarray) -> np.ndarray:
    """Up to a quota from each group, evenly spaced along `key`, by group and then by key.

    Unlike a random draw, this does not depend on the order of the samples.
    """
    chosen = []
    for group, quota in enumerate(quotas):
        members = np.flatnonzero(codes == group)
        members = members[np.argsort(key[members], kind="stable")]
        if len(members) > quota:
            members = members[((np.arange(quota) + 0.5) * len(members) / quota).astype(int)]
        chosen.append(members)
    return np.concatenate(chosen)


def drawn_samples(codes: np.ndarray, key: np.ndarray, most: int) -> np.ndarray:
    """At most `most` samples, in proportion to the groups, with a few from even the smallest."""
    sizes = np.bincount(codes)
    if len(codes) <= most:
        return representatives(codes, key, sizes)
    floor = np.minimum(sizes, max(1, min(10, most // len(sizes))))
    shares = (sizes - floor) * max(0, most - floor.sum()) / (sizes - floor).sum()
    extra = np.diff(np.round(np.cumsum(shares)), prepend=0).astype(int)
    return representatives(codes, key, floor + extra)


def standardised(values: np.ndarray) -> np.ndarray:
    """Each row in standard deviations from its mean; zero for a flat row."""
    centred = values - values.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    return centred / np.where(spread > 1e-12, spread, np.inf)
