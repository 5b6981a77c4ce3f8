"""What the choice of K hands to the later stages."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from subtyper.selection.null_test import NullTest

Verdict = Literal["supported", "weak", "none"]


@dataclass(frozen=True)
class Selection:
    """The chosen partition and the evidence for it. Per-sample arrays are in input order."""

    k: int
    verdict: Verdict
    verdict_reason: str
    """A sentence or two for a reader who knows no statistics."""
    model: str
    dimensions: int
    """The leading principal components that the mixture covers."""
    criterion: str
    """The key of `opinions` that chose K, or `fixed` when the user did."""
    labels: np.ndarray
    """0 is S1, the largest subtype."""
    probabilities: np.ndarray
    """Samples x subtypes: the model's posterior, which is overconfident."""
    confidence: np.ndarray
    """The probability of a sample's subtype, averaged over refits to subsamples; else NaN."""
    ambiguous: np.ndarray
    outlier: np.ndarray
    """Samples far from all others. They take no part in the fit, and get the nearest subtype."""
    subtype_stability: np.ndarray
    """Each subtype's mean Jaccard index over the subsamples; NaN without resampling."""
    reproducibility: float
    """The mean adjusted Rand index of the subsamples' partitions with the chosen one, or NaN."""
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    """With `weights` and `means`, the mixture that assigns samples, in the order of the labels."""
    table: pd.DataFrame
    """A row per fit: model, k, log_likelihood, n_parameters, bic, status (ok, rejected or failed),
    selected, dimensions, reason (why it lost), plain_bic_choice, best_of_k, aic, smallest_subtype,
    graph_agreement, separation."""
    by_k: pd.DataFrame
    """A row per K, for its best fit: k, model, dimensions, reproducibility, and a column for each
    key of `selection.criteria.CRITERIA`; NaN where a criterion is undefined."""
    opinions: dict[str, int]
    """The K that each key of `CRITERIA` prefers, and `plain_bic`: BIC over every fit."""
    labels_by_k: dict[int, np.ndarray]
    """The labels of each row of `by_k`."""
    consensus: dict[int, np.ndarray]
    """For each K above 1: how often two of `consensus_samples` fall together."""
    consensus_samples: np.ndarray
    """Positions of the samples in the consensus matrices: a subset of a large cohort."""
    agreement: pd.DataFrame
    """Model x model: the adjusted Rand index of their best fits at K. Empty when K is 1."""
    trace: np.ndarray
    """The chosen fit's objective by iteration. Empty for methods that do not iterate."""
    restart_objectives: np.ndarray
    null_test: NullTest
    methods: str
    """How the subtypes were found, with this run's numbers, ready for a paper."""
    references: list[str]
    notes: list[str]
    """Approximations made for a large cohort."""
    warnings: list[str]
