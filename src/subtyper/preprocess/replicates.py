"""Find the samples that repeat another, so that each patient counts once as evidence.

Samples of one patient are replicates only if they are close: a donor's different tissues are
different biology. Without patients, close pairs and triples are suspected of being replicates.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.config.thresholds import THRESHOLDS
from subtyper.phrases import counted, some
from subtyper.preprocess.blocks import spans
from subtyper.preprocess.embedding import shuffled

MOST_REPLICATES = 12
"""A patient with more samples has given single cells or a time course."""
LANDMARKS = 2000
# A set's width, over its distance to the next sample. Chance pairs in real cohorts are seldom
# tighter than the first; the second counts only where it is the cohort's design.
PLAINLY_CLOSE, CLOSE = 0.5, 0.8
LARGEST_SUSPECTED = 4
# Noisy replicates are not close, but they are each other's nearest. For each size of set, the share
# of samples that shows such a design: unrelated samples of real cohorts reach 0.71 and 0.33.
MUTUAL_SHARES = {3: 0.5, 2: 0.85}
MUTUAL_FROM = 30
"""With fewer samples, chance reaches those shares."""
FEWEST_KNOWN = 6
"""One sample of each of fewer sets is too little to search. Suspected sets need more."""


@dataclass(frozen=True, eq=False)
class Repeats:
    """Both arrays hold, for each sample, the position of the first that is one with it."""

    patients: np.ndarray
    """Known, or suspected from close sets."""
    replicates: np.ndarray
    warnings: list[str]


def find_repeats(
    values: np.ndarray, samples: pd.DataFrame, nearest: np.ndarray, distances: np.ndarray
) -> Repeats:
    """`nearest` and `distances` have a column for each of a sample's nearest others, in order."""
    own = np.arange(len(values))
    _, first, codes = np.unique(samples["patient"].to_numpy(str), True, True)
    patients, types = first[codes], pd.factorize(samples["sample_type"])[0]
    known = _joined(own, *_close_in_patient(values, patients, types))
    close = _close_sets(nearest, distances, patients)
    patients, replicates = _joined(patients, own, close), _joined(known, own, close)
    # So few would be too few to search. The verdict then asks whether subtypes are patients.
    enough = len(set(replicates)) >= THRESHOLDS.fewest_patients
    if not enough and (replicates == known).all():
        enough = len(set(known)) >= FEWEST_KNOWN
    fate = "The search used at most one sample of each, and the others got the nearest subtype."
    fate = (
        fate
        if enough
        else "All count as independent in the search, since one of each would be too few."
    )
    warnings = []
    if sets := _sets(known, samples.index):
        warnings.append(
            f"{counted(len(sets), 'set')} of replicates (close samples of one patient): "
            f"{some(sets)}. {fate}"
        )
    if sets := _sets(close, samples.index):
        kind = {2: "close pair", 3: "close triple"}.get(np.bincount(close).max(), "close set")
        kind = kind if len({*np.bincount(close)} - {0, 1}) == 1 else "close set"
        warnings.append(
            f"{counted(len(sets), kind)} of samples may be replicates, or duplicates, of one "
            f"patient each: {some(sets)}. {fate} If they are, give the patient in a column of the "
            "sample sheet, so that survival and associations count each once too."
        )
    return Repeats(patients, replicates if enough else own, warnings)


def _close_in_patient(
    values: np.ndarray, patients: np.ndarray, types: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of one patient's samples between which hardly any other patient's sample lies.

    If most repeated samples have no such partner, they are different tissues, of which some lie
    near each other by chance. A pair must then be plainly closer than any other patient.
    """
    sizes = np.bincount(patients)[patients]
    rows = np.flatnonzero((sizes > 1) & (sizes <= MOST_REPLICATES))
    if not len(rows) or (patients == patients[0]).all():
        return rows[:0], rows[:0]
    landmarks = shuffled(values, 0)[:LANDMARKS]
    others = values[landmarks].astype(float)
    lengths, rank = np.einsum("ij,ij->i", others, others), len(set(patients[landmarks])) // 8
    reach, nearest = np.empty((2, len(values)))
    for span in spans(len(rows), len(landmarks)):
        block = values[rows[span]].astype(float)
        squares = lengths - 2 * block @ others.T + np.einsum("ij,ij->i", block, block)[:, None]
        squares[patients[rows[span], None] == patients[landmarks]] = np.inf
        reach[rows[span]] = np.partition(squares, rank, axis=1)[:, rank]
        nearest[rows[span]] = squares.min(axis=1)
    rows, pairs = rows[np.argsort(patients[rows], kind="stable")], []
    for step in range(1, sizes[rows].max()):
        a, b = rows[:-step], rows[step:]
        alike = (patients[a] == patients[b]) & (types[a] == types[b])
        a, b = a[alike], b[alike]
        pairs.append((a, b, ((values[a] - values[b]) ** 2).sum(axis=1)))
    a, b, squares = map(np.concatenate, zip(*pairs, strict=True))
    near = squares < np.maximum(reach[a], reach[b])
    if 2 * len(np.union1d(a[near], b[near])) < len(np.union1d(a, b)):
        near = squares < PLAINLY_CLOSE**2 * np.minimum(nearest[a], nearest[b])
    return a[near], b[near]


def _close_sets(nearest: np.ndarray, distances: np.ndarray, patients: np.ndarray) -> np.ndarray:
    """For each sample, the first of the small set that stands apart with it; else itself."""
    own = np.arange(len(nearest))
    tightness = {}
    for size in range(2, min(LARGEST_SUSPECTED, nearest.shape[1]) + 1):
        members = np.sort(np.c_[own, nearest[:, : size - 1]], axis=1)
        mutual = (members[members] == members[:, None]).all(axis=(1, 2))
        ratios = distances[:, size - 2] / np.maximum(distances[:, size - 1], 1e-30)
        tightness[size] = members, np.where(mutual, ratios[members].max(axis=1), np.inf)

    def sets(largest: int, limit: float) -> np.ndarray:
        found, tightest = own, np.full(len(own), np.inf)
        for size, (members, ratios) in tightness.items():
            # Two tight pairs that happen to be neighbours are no set of four.
            is_set = ratios < np.clip(tightest[members].max(axis=1), PLAINLY_CLOSE, None)
            is_set &= (ratios < limit) & (size <= largest)
            found = np.where(is_set, members[:, 0], found)
            tightest = np.where(is_set, ratios, tightest)
        return found

    # Four close samples are often a small class, unless the whole cohort comes in such sets.
    for largest, limit, share in ((4, CLOSE, 0.9), (3, CLOSE, 0.5), (3, PLAINLY_CLOSE, 0)):
        found = sets(largest, limit)
        if (np.bincount(found)[found] > 1).mean() >= share:
            break
    for size, share in MUTUAL_SHARES.items():
        if len(own) >= MUTUAL_FROM and tightness and (tightness[size][1] < 1).mean() >= share:
            near = nearest[:, : size - 1]
            rows, ranks = np.nonzero((near[near] == own[:, None, None]).any(axis=2))
            found = _joined(found, rows, near[rows, ranks])
            break
    # A sheet that tells of repeats is believed on which samples are of different patients.
    if len(set(patients)) < len(patients):
        found = sets(3, PLAINLY_CLOSE / 2)
    return np.where(patients[found] == patients, own, found)


def _joined(first: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The sets given by `first`, once each a has joined its b."""
    first = first.copy()
    while (first[a] != first[b]).any():
        low, high = np.sort([first[a], first[b]], axis=0)
        np.minimum.at(first, high, low)
        while (first != first[first]).any():
            first = first[first]
    return first


def _sets(first: np.ndarray, names: pd.Index) -> list[str]:
    repeated = np.bincount(first)[first] > 1
    groups = pd.Series(names[repeated].astype(str)).groupby(first[repeated])
    return [f"({' and '.join(sorted(members))})" for _, members in groups]
