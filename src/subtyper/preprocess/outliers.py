"""Samples that are far from all others: one rule, used for quality control and for the search."""

import json
from collections.abc import Collection

import numpy as np

from subtyper.phrases import counted, some
from subtyper.threads import serial_blas

BLOCK_SAMPLES = 2048
MOST_PASTED = 40
ROBUST_DEVIATIONS = 4.0
# Multiples of the median distance. With many genes, all distances are nearly equal.
SEARCH_RATIO, QUALITY_RATIO = 1.4, 1.5
FAR = "far from every other sample"
# More samples than this are a diffuse part of the cohort, so only the farthest are flagged.
LARGEST_SHARE = 0.1


def smallest_group(n: int) -> int:
    """The fewest of n samples that make a subtype. Fewer, far from the rest, are outliers."""
    return max(2, min(5, n // 5), -(-n // 100))


def far_from_neighbours(
    distances: np.ndarray, ratio: float, largest_share: float = 1
) -> np.ndarray:
    """Whether each distance exceeds the median both by robust deviations and by `ratio`."""
    typical = np.median(distances)
    if typical == 0:
        return np.zeros(len(distances), bool)
    logs = np.log(np.maximum(distances / typical, 1e-6))
    spread = 1.4826 * np.median(np.abs(logs))
    farthest = np.sort(logs)[max(0, len(logs) - 1 - int(largest_share * len(logs)))]
    return logs > max(ROBUST_DEVIATIONS * spread, np.log(ratio), farthest)


def find_outliers(values: np.ndarray, reference: np.ndarray, group: int) -> np.ndarray:
    """The rows that the search leaves out: those far from any `group` rows of `reference`."""
    distances = _neighbour_distances(values, reference, group)
    return far_from_neighbours(distances, SEARCH_RATIO, LARGEST_SHARE)


def outlier_warnings(flagged: Collection[str], set_aside: Collection[str] | None) -> list[str]:
    """One warning for both uses. `set_aside` is None before the search."""
    names = {*flagged, *(set_aside or ())}
    stayed = names - set(set_aside or ())
    fate = "They were left out of the search, and got the nearest subtype. "
    if stayed == names:
        fate = "" if set_aside is None else "They took part in the search. "
    elif stayed:
        fate = f"All but {some(stayed)} were left out of the search, and got the nearest subtype. "
    start = f"{counted(len(names), 'outlying sample')} ({FAR}): {some(names)}."
    advice = f"Check whether they failed in the laboratory. {how_to_exclude(sorted(names))}"
    return [f"{start} {fate}{advice}"] if names else []


def how_to_exclude(samples: Collection[str]) -> str:
    """A sentence with the line of the config that leaves these samples out."""
    if len(samples) > MOST_PASTED:
        return (
            "To leave them out, give `preprocess.exclude_samples` a file with one id on each line."
        )
    # As JSON, any id is valid YAML and stays text.
    ids = json.dumps(list(map(str, samples)), ensure_ascii=False)
    return f"To leave them out, add `preprocess: {{exclude_samples: {ids}}}` to the config."


def _neighbour_distances(values: np.ndarray, reference: np.ndarray, group: int) -> np.ndarray:
    """How far each sample must reach to gather a group of this size, itself included."""
    centre = values[reference].mean(axis=0, dtype=np.float64)
    others = values[reference] - centre
    lengths = np.einsum("ij,ij->i", others, others)
    rank = group - 1
    squares = []
    with serial_blas():
        for at in range(0, len(values), BLOCK_SAMPLES):
            block = values[at : at + BLOCK_SAMPLES] - centre
            reach = np.partition(lengths - 2 * block @ others.T, rank, axis=1)[:, rank]
            squares.append(reach + np.einsum("ij,ij->i", block, block))
    found = np.concatenate(squares)
    # Copies of a sample differ by rounding error.
    return np.sqrt(np.where(found > 1e-10 * lengths.mean(), found, 0))
