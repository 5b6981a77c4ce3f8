"""From groups to a `Partition` with its confidence and its verdict: searched, merged or given."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from subtyper.config.thresholds import THRESHOLDS
from subtyper.partition import Group, Partition, Verdict
from subtyper.partition.evidence import Boundary, Evidence, distinct_groups, is_one_continuum
from subtyper.preprocess.embedding import Embedding
from subtyper.search import stability
from subtyper.search.boundaries import judge_boundaries
from subtyper.search.partitions import cross_tables
from subtyper.search.policy import looks_gaussian


def assess(
    groups: Sequence[Group],
    labels: np.ndarray,
    probabilities: np.ndarray,
    embedding: Embedding,
    *,
    boundaries: list[Boundary],
    repeats: np.ndarray,
    bagged: np.ndarray,
    p_value: float,
    chosen_by: str = "BIC",
) -> Partition:
    """Build the partition of any level. `chosen_by` says what chose K. See also `Evidence`."""
    k, searched = len(groups), embedding.searched
    evidence = Evidence(
        sorted(boundaries, key=lambda boundary: boundary.clearness),
        stability.jaccard_scores(labels[searched], k, repeats[:, searched]),
        stability.reproducibility(labels[searched], repeats[:, searched]),
        repeats,
        bagged,
        p_value,
    )
    confidence = bagged[np.arange(len(labels)), labels] * side_probability(boundaries, len(labels))
    patients = too_few_patients(embedding.patients, labels[embedding.independent])
    word, reason = verdict(k, evidence, chosen_by, patients)
    return Partition(
        groups, labels, probabilities, confidence, embedding.outlier, word, reason, evidence
    )


def merge_groups(
    partition: Partition,
    parents: np.ndarray,
    groups: Sequence[Group],
    values: np.ndarray,
    embedding: Embedding,
) -> Partition:
    """Join some groups of a search, and work out the evidence and the verdict for the result.

    Args:
        partition: A partition of any level that the search made.
        parents: For each of its groups, the index of its new group among `groups`.
        groups: The groups after merging.
        values: Samples x variable genes, on which the boundaries are judged.
        embedding: That of the search.
    """
    assert partition.evidence
    labels, membership = parents[partition.labels], np.eye(len(groups))[parents]
    repeats = partition.evidence.repeats[: None if len(groups) > 1 else 0]
    if len(repeats):
        # Each cluster of a subsample stands for the new group that most of its members have.
        tables = cross_tables(labels[embedding.searched], repeats[:, embedding.searched])
        stands_for = np.pad(tables.argmax(axis=1), ((0, 0), (0, repeats.max() + 2)))
        stands_for[:, -1] = -1
        repeats = np.take_along_axis(stands_for.astype(np.int16), repeats, axis=1)
    judged = judge_boundaries(values, labels, embedding.independent)
    merged = assess(
        groups,
        labels,
        partition.probabilities @ membership,
        embedding,
        boundaries=[_in_line_with_parts(each, partition.boundaries, parents) for each in judged],
        repeats=repeats,
        bagged=partition.evidence.bagged @ membership,
        p_value=partition.evidence.p_value,
        chosen_by="Merging",
    )
    return replace(merged, outlier=partition.outlier)


def _in_line_with_parts(whole: Boundary, parts: list[Boundary], parents: np.ndarray) -> Boundary:
    """The boundary of two merged groups; or that of their closest parts, if the two disagree.

    Several subtypes together are widely spread, which can hide a gap that each of them has.
    """
    across = [part for part in parts if {parents[part.a], parents[part.b]} == {whole.a, whole.b}]
    if whole.is_gap:
        against = [part for part in across if part.kind == "gradient"]
    else:
        against = across if all(part.is_gap for part in across) else []
    return against[0].renumbered(parents) if against else whole


def given_evidence(values: np.ndarray, labels: np.ndarray, embedding: Embedding) -> Evidence:
    """The boundaries between the user's own classes. No clustering is there to repeat.

    Args:
        values: Samples x variable genes.
        labels: Each sample's class from 0, or -1 if it has none. Every class has a sample.
        embedding: It says which samples are independent.
    """
    n, k = len(labels), int(labels.max()) + 1
    boundaries = judge_boundaries(values, labels, embedding.independent)
    repeats, bagged = np.empty((0, n), np.int16), np.full((n, k), np.nan)
    return Evidence(boundaries, np.full(k, np.nan), np.nan, repeats, bagged, np.nan)


def side_probability(boundaries: list[Boundary], n: int) -> np.ndarray:
    """How likely each sample is to be on the right side of the boundary that it lies nearest.

    Refits to subsamples repeat a partition's errors, so they alone would be overconfident.
    """
    margins = np.full(n, np.inf)
    for boundary in boundaries:
        margins = np.fmin(margins, boundary.margins)
    log_odds = THRESHOLDS.confidence_offset + THRESHOLDS.confidence_slope * margins
    return (1 + np.tanh(log_odds / 2)) / 2


def too_few_patients(patients: np.ndarray, labels: np.ndarray) -> int:
    """Their number, if the subtypes may merely be patients with many samples each; else 0."""
    count = patients.max() + 1
    if len(patients) < 1.5 * count or count >= max(
        THRESHOLDS.fewest_patients, 3 * (labels.max() + 1)
    ):
        return 0
    together = cross_tables(patients, labels[None])[0].max(axis=1).sum() / len(labels)
    return int(count) if together >= THRESHOLDS.patients_together and count > 1 else 0


def verdict(
    k: int, evidence: Evidence, chosen_by: str = "BIC", few_patients: int = 0
) -> tuple[Verdict, str]:
    """In a word and in a sentence, which names no group. See `too_few_patients` for the last."""
    p_value, reproducibility = evidence.p_value, evidence.reproducibility
    p, tested = f"p = {p_value:.2g}", not math.isnan(p_value)
    if looks_gaussian(p_value):
        smooth = f"The samples are no more clustered than simulated cohorts without subtypes ({p})."
        if k == 1:
            return "none", f"{smooth} What variation there is looks continuous."
        return "weak", f"{smooth} These groups were asked for, and may be slices of a continuum."
    if k == 1:
        other = f" The test against cohorts without subtypes disagrees ({p})."
        return "none", f"{chosen_by} gave one group.{other if tested else ''}"
    if few_patients:
        return "weak", (
            f"The samples seem to come from only {few_patients} patients, and each patient's stay "
            "together. The subtypes may be no more than those patients."
        )
    n_distinct = distinct_groups(evidence.boundaries, k).max() + 1
    if n_distinct == 1:
        chance = f" The structure may be chance ({p})." * (p_value > THRESHOLDS.supported_up_to_p)
        return "weak", _without_distinct_groups(evidence.boundaries, k) + chance
    if not tested:
        return "weak", "The test against cohorts without subtypes was switched off."
    if p_value > THRESHOLDS.supported_up_to_p:
        return "weak", (
            f"The samples are somewhat more clustered than simulated cohorts without subtypes "
            f"({p}), but chance cannot be ruled out."
        )
    clustered = (
        f"The samples are more clustered than simulated cohorts without subtypes ({p}), with "
        f"{'a gap' if n_distinct == 2 else 'gaps'} between groups"
    )
    if math.isnan(reproducibility):
        return "weak", f"{clustered}, but subsampling was switched off."
    left_out = f"when samples are left out (agreement {reproducibility:.2f} of 1)"
    if reproducibility < THRESHOLDS.reproducible_from:
        return "weak", f"{clustered}, but the subtypes shift {left_out}."
    return "supported", f"{clustered}, and the subtypes return {left_out}."


def _without_distinct_groups(boundaries: list[Boundary], k: int) -> str:
    if is_one_continuum(boundaries, k):
        return (
            "Gradients join all these subtypes. They are regions of a continuum: useful as a "
            "summary, but not distinct kinds."
        )
    if any(boundary.is_gap for boundary in boundaries):
        return (
            "A gap parts some of these subtypes, but no group is shown to be parted from all the "
            "others. The two ends of a continuum can look like this too."
        )
    which = "some of these" if any(b.kind == "gradient" for b in boundaries) else "these"
    return (
        f"No gap was shown, but one cannot be ruled out between {which} subtypes. More samples "
        "could settle whether they are separate kinds."
    )
