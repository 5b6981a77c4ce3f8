"""How the subtypes were found, as a paragraph for a paper."""

from collections.abc import Iterator

import numpy as np

from subtyper.config.thresholds import THRESHOLDS
from subtyper.phrases import counted
from subtyper.search.choice import Selection
from subtyper.subtyping import Subtyping

REFERENCES = {
    "Schwarz 1978": "Schwarz G (1978). Estimating the dimension of a model. Annals of Statistics "
    "6:461-464.",
    "von Luxburg 2007": "von Luxburg U (2007). A tutorial on spectral clustering. Statistics and "
    "Computing 17:395-416.",
    "Hennig 2007": "Hennig C (2007). Cluster-wise assessment of cluster stability. Computational "
    "Statistics & Data Analysis 52:258-271.",
}


def describe_search(subtyping: Subtyping) -> tuple[str, list[str]]:
    """The paragraph, and the works that it cites."""
    if (search := subtyping.search) is None:
        return "", []
    text = " ".join(
        [*_choice(subtyping, search), *_evidence(subtyping), *_levels(subtyping, search)]
    )
    return text, [work for cited, work in REFERENCES.items() if cited in text]


def _choice(subtyping: Subtyping, search: Selection) -> Iterator[str]:
    embedding = subtyping.cohort.embedding
    n, components = embedding.points.shape
    joined = " and the features of the further layers" if embedding.layers else ""
    yield (
        f"The {len(embedding.genes):,} genes{joined} were reduced to {components} principal "
        f"components ({embedding.variance_explained.sum():.0%} of their variance)."
    )
    if outliers := int(embedding.outlier.sum()):
        yield (
            f"{outliers} of {len(embedding.outlier):,} samples lay far from all others, and were "
            "assigned only after fitting."
        )
    ks = sorted(set(search.table["k"]))
    grid = f"1 to {ks[-1]}" if ks == list(range(1, ks[-1] + 1)) else ", ".join(map(str, ks))
    yield (
        f"We clustered {n:,} samples with {search.table['model'].nunique()} of Subtyper's methods, "
        f"for K = {grid} ({len(search.table):,} fits). Each fit was scored by the Bayesian "
        "information criterion (BIC; Schwarz 1978)."
    )
    if len(search.null_test.simulated):
        both = ", the higher of those with and without quantile normalisation"
        yield (
            f"The cohort was tested against {len(search.null_test.simulated):,} simulated cohorts "
            f"drawn from one Gaussian with its covariance (p = {search.null_test.p_value:.2g}"
            f"{both if len(embedding.tested) > 1 else ''})."
        )
    if search.by_rule:
        yield (
            "A shared-neighbour graph was cut at the K of its largest eigengap (von Luxburg 2007), "
            "and further while BIC fell and gaps parted all groups. It took the borders of the "
            "best fit near that cut if they showed more gaps. This cut stood unless a "
            "well-separated fit with a lower BIC had more distinct groups, or the same ones "
            "undivided, or BIC preferred one Gaussian to it and clearly preferred another fit."
        )
    yield search.decision
    if search.close_k:
        yield f"K = {search.close_k} was about as good."
    if search.k > 1 and search.model == "spectral":
        yield (
            "The subtypes are that graph's spectral partition, with each sample assigned by "
            f"linear discriminants on all {components} components."
        )
    elif search.k > 1:
        leading = counted(search.dimensions, "component")
        yield f"The subtypes are those of the model {search.model} on the first {leading}."


def _evidence(subtyping: Subtyping) -> Iterator[str]:
    evidence, stability = subtyping.partition.evidence, subtyping.settings.stability
    if not evidence or not evidence.boundaries:
        return
    yield (
        "For each pair of neighbouring subtypes, we measured the separation of their held-out "
        "scores on a ridge discriminant. We called it a gap if its lower confidence limit reached "
        f"{THRESHOLDS.gap_separation:g} standard deviations and {THRESHOLDS.gap_over_control:g} "
        "times the separation of a cut through one of the two, a gradient if its upper limit was "
        f"below {THRESHOLDS.gap_separation:g}, and undecided otherwise."
    )
    if not np.isnan(evidence.reproducibility):
        yield (
            f"Clustering was repeated on {len(evidence.repeats)} subsamples of "
            f"{stability.fraction:.0%} (mean adjusted Rand index {evidence.reproducibility:.2f}), "
            "which gave each subtype a Jaccard score (Hennig 2007) and each sample a confidence."
        )


def _levels(subtyping: Subtyping, search: Selection) -> Iterator[str]:
    coarse, fine = search.partitions["coarse"], search.partitions["fine"]
    if search.joined_by:
        yield f"The subtypes were joined into {coarse.k} coarse groups by {search.joined_by}."
    n_rare = len(np.unique(fine.labels[search.rare]))
    if fine.k - n_rare > search.k:
        yield (
            "The search was repeated inside each subtype, on its own most variable genes, which "
            f"gave {fine.k - n_rare} fine groups."
        )
    if n_rare:
        yield (
            f"Among the residuals of all samples we found {counted(n_rare, 'rare group')} "
            f"({search.rare.sum():,} samples), each parted from the nearest samples by a gap."
        )
    if subtyping.level != "subtype":
        yield f"We report the {subtyping.level} level."
