"""From groups and their evidence to a `Partition`, with its confidence and its verdict."""

from collections.abc import Sequence

import numpy as np

from subtyper.partition import Group, Partition
from subtyper.partition.evidence import Evidence, distinct_groups
from subtyper.preprocess.embedding import Embedding
from subtyper.search import policy


def assess(
    groups: Sequence[Group],
    labels: np.ndarray,
    probabilities: np.ndarray,
    evidence: Evidence,
    embedding: Embedding,
    chosen_by: str = "BIC",
) -> Partition:
    """Build the partition of any level. `chosen_by` says what chose K."""
    k = len(groups)
    factors = np.ones(k)
    for each in evidence.boundaries:
        if not np.isnan(each.separation):
            np.minimum.at(factors, [each.a, each.b], policy.credibility(each.separation))
    confidence = evidence.bagged[np.arange(len(labels)), labels] * factors[labels]
    patients = policy.too_few_patients(embedding.patients, labels[embedding.independent])
    n_distinct = int(distinct_groups(evidence.boundaries, k).max()) + 1
    verdict = policy.verdict(
        k, evidence.p_value, n_distinct, evidence.reproducibility, chosen_by, patients
    )
    return Partition(
        groups, labels, probabilities, confidence, embedding.outlier, *verdict, evidence
    )
