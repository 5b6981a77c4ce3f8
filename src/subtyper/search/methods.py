"""How the subtypes were found, in words."""

import numpy as np

from subtyper.config.settings import Settings
from subtyper.preprocess.embedding import Embedding
from subtyper.search.candidates import Candidate
from subtyper.search.null_test import NullTest
from subtyper.search.policy import THRESHOLDS

BIC = "Schwarz G (1978). Estimating the dimension of a model. Annals of Statistics 6:461-464."
GRAPH = (
    "von Luxburg U (2007). A tutorial on spectral clustering. Statistics and Computing 17:395-416."
)
STABILITY = (
    "Hennig C (2007). Cluster-wise assessment of cluster stability. "
    "Computational Statistics & Data Analysis 52:258-271."
)


def describe_search(
    embedding: Embedding,
    candidates: list[Candidate],
    chosen: Candidate,
    decision: str,
    test: NullTest,
    reproducibility: float,
    settings: Settings,
) -> tuple[str, list[str]]:
    """A paragraph for a paper, and the works that it cites."""
    n, components = embedding.points.shape
    ks = sorted({fit.k for fit in candidates})
    grid = f"1 to {ks[-1]}" if ks == list(range(1, ks[-1] + 1)) else ", ".join(map(str, ks))
    outliers = int(embedding.outlier.sum())
    references = [BIC]
    sentences = [
        f"The {len(embedding.genes):,} genes were reduced to {components} principal components "
        f"({embedding.variance_explained.sum():.0%} of their variance).",
        f"{outliers} of {len(embedding.outlier):,} samples lay far from all others, and were "
        "assigned only after fitting."
        if outliers
        else "",
        f"We clustered {n:,} samples with {len(settings.fit.models)} of Subtyper's methods, for "
        f"K = {grid} and for several numbers of leading components ({len(candidates):,} fits). "
        "Each fit was scored by the Bayesian information criterion (BIC; Schwarz 1978), with one "
        "Gaussian for the remaining components.",
    ]
    if settings.selection.require_groups:
        references.append(GRAPH)
        sentences.append(
            "A fit competed if it matched the spectral partition of a shared-neighbour graph at "
            "the K of its largest eigengap (von Luxburg 2007), unless a fit with nearly the "
            "lowest BIC had more distinct groups. "
            "The rule was lifted where BIC found the graph's partition to explain next to nothing."
        )
    if len(test.simulated):
        both = ", the higher of those with and without quantile normalisation"
        sentences.append(
            f"The cohort was tested against {len(test.simulated):,} simulated cohorts drawn from "
            f"one Gaussian with its covariance (p = {test.p_value:.2g}"
            f"{both if len(embedding.tested) > 1 else ''})."
        )
    sentences.append(decision)
    if chosen.k > 1:
        sentences.append(
            f"The model was {chosen.model}, on {chosen.dimensions} of the components. Two "
            "neighbouring subtypes counted as distinct if their held-out scores on a ridge "
            f"discriminant lay at least {THRESHOLDS.gap_separation:g} standard deviations apart, "
            f"and {THRESHOLDS.gap_over_control:g} times further than those of a cut through "
            "one of them."
        )
    if not np.isnan(reproducibility):
        references.append(STABILITY)
        sentences.append(
            f"Clustering was repeated on {settings.stability.subsamples} subsamples of "
            f"{settings.stability.fraction:.0%} (mean adjusted Rand index {reproducibility:.2f}), "
            "which gave each subtype a Jaccard score (Hennig 2007) and each sample a confidence."
        )
    if settings.selection.levels and chosen.k > 1:
        sentences.append(
            "Coarse groups came from the graph's largest eigengap at a smaller K. Fine groups came "
            "from a search inside each subtype, on its own most variable genes."
        )
    return " ".join(filter(None, sentences)), references
