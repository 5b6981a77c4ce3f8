"""The held-out calls of given classes: the confusion matrix, recall, and doubtful labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.analyses.declaration import Findings
from subtyper.phrases import counted, first_few
from subtyper.subtyping import Subtyping

MISLABELLED_FROM = 0.8
"""A label looks wrong when the held-out call gives another class this probability."""
ABOVE_CHANCE = 2.33
"""In standard errors: a one-sided p-value of 0.01."""
POOR_RECALL = 0.5
COLUMNS = {
    "cross_validation.tsv": [
        *("sample", "subtype", "held_out_call", "probability_of_call", "probability_of_label"),
        "looks_mislabelled",
    ],
    "confusion.tsv": ["subtype", "held_out_call", "n"],
    "recall.tsv": ["subtype", "n", "recall", "precision"],
}


@dataclass(frozen=True)
class CrossValidation(Findings):
    confusion: np.ndarray | None = None
    """Given classes x held-out calls; None if a search found the subtypes."""
    accuracy: float = np.nan
    balanced_accuracy: float = np.nan
    """The mean of the classes' recall."""


def analyse(subtyping: Subtyping) -> CrossValidation:
    partition, k = subtyping.partition, subtyping.partition.k
    if partition.verdict != "given":
        return CrossValidation(
            tables={name: pd.DataFrame(columns=c) for name, c in COLUMNS.items()}
        )
    calls, sureness = partition.probabilities.argmax(axis=1), partition.probabilities.max(axis=1)
    confusion = np.bincount(partition.labels * k + calls, minlength=k * k).reshape(k, k)
    names, right, called = np.array(partition.names, object), confusion.diagonal(), confusion.sum(0)
    recall = right / partition.sizes
    mislabelled = (calls != partition.labels) & (sureness >= MISLABELLED_FROM)
    by_sample = names[partition.labels], names[calls], sureness, partition.probability, mislabelled
    columns = (
        (subtyping.cohort.sample_ids, *by_sample),
        (names.repeat(k), np.tile(names, k), confusion.ravel()),
        (names, partition.sizes, recall, right / np.where(called, called, np.nan)),
    )
    tables = {
        name: pd.DataFrame(dict(zip(COLUMNS[name], values, strict=True)))
        for name, values in zip(COLUMNS, columns, strict=True)
    }
    chance_error = np.sqrt(((1 - 1 / k) / k / partition.sizes).sum()) / k
    first_warnings, warnings = [], []
    if recall.mean() < 1 / k + ABOVE_CHANCE * chance_error:
        first_warnings.append(
            "Expression does not clearly tell these classes apart: their mean recall in "
            f"cross-validation is {recall.mean():.0%}, where guessing gives {1 / k:.0%}. Do not "
            "rely on the model's calls."
        )
    elif len(poor := names[recall < POOR_RECALL]):
        first_warnings.append(
            f"Most held-out samples of {first_few(poor, 5)} get another class, so the model will "
            "miss most of their new patients too."
        )
    if (predicted := subtyping.predicted) is not None:
        warnings.append(
            f"The model called {counted(len(predicted), 'sample')} without a label. They are "
            "marked `predicted` among the subtypes, and take no part in any test or figure."
        )
    return CrossValidation(
        confusion,
        float(right.sum() / confusion.sum()),
        float(recall.mean()),
        tables=tables,
        first_warnings=first_warnings,
        warnings=warnings,
    )
