"""Samples that are far from all others, or from all but a few."""

import numpy as np

from subtyper.threads import serial_blas

BLOCK_SAMPLES = 2048
# An outlier's distance to its neighbours exceeds the median by both of these. The ratio matters
# with many genes, where all distances are nearly equal.
ROBUST_DEVIATIONS, TIMES_THE_MEDIAN = 4.0, 1.4
# More samples than this are a diffuse part of the cohort, so only the farthest are flagged.
LARGEST_SHARE = 0.1


def smallest_group(n: int) -> int:
    """The fewest of n samples that make a subtype. Fewer, far from the rest, are outliers."""
    return max(2, min(5, n // 5), -(-n // 100))


def find_outliers(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Flag the rows of `values` that have too few near neighbours among its rows `reference`."""
    distances = _neighbour_distances(values, reference)
    typical = np.median(distances)
    if typical == 0:
        return np.zeros(len(values), bool)
    ratios = np.log(np.maximum(distances / typical, 1e-6))
    spread = 1.4826 * np.median(np.abs(ratios))
    farthest = np.sort(ratios)[-1 - int(LARGEST_SHARE * len(values))]
    return ratios > max(ROBUST_DEVIATIONS * spread, np.log(TIMES_THE_MEDIAN), farthest)


def _neighbour_distances(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """How far each sample must reach to gather a group of the smallest size, itself included."""
    centre = values[reference].mean(axis=0, dtype=np.float64)
    others = values[reference] - centre
    lengths = np.einsum("ij,ij->i", others, others)
    rank = smallest_group(len(reference)) - 1
    squares = []
    with serial_blas():
        for at in range(0, len(values), BLOCK_SAMPLES):
            block = values[at : at + BLOCK_SAMPLES] - centre
            reach = np.partition(lengths - 2 * block @ others.T, rank, axis=1)[:, rank]
            squares.append(reach + np.einsum("ij,ij->i", block, block))
    found = np.concatenate(squares)
    # Copies of a sample differ by rounding error.
    return np.sqrt(np.where(found > 1e-10 * lengths.mean(), found, 0))
