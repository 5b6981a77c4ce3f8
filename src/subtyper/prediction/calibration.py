"""How far held-out samples lie from their subtype, and how sure a call on them may be.

When genes outnumber samples, a training sample is nearer to its centroid, and more clearly in its
subtype, than a new one can be. So both are measured on samples that were left out.
"""

from dataclasses import dataclass

import numpy as np

from subtyper.prediction.axes import leading_axes
from subtyper.prediction.classifier import Classifier, probabilities
from subtyper.prediction.profiles import TINY, Profiles

FOLDS = 5
TEMPERATURES = 2 ** np.arange(0, 8.1, 0.25)
SMALLEST_WIDTH = 0.01


@dataclass(frozen=True, eq=False)
class Calibration:
    noise: np.ndarray
    """Each gene's mean squared residual."""
    widths: np.ndarray
    """The median absolute deviations of the logs of the two distances."""
    scores: np.ndarray
    """Rising: the held-out samples' sums of those logs, each in its width."""
    temperature: float
    """Divides the log odds, for a call's confidence."""

    @classmethod
    def learn(
        cls,
        offsets: np.ndarray,
        labels: np.ndarray,
        ordinary: np.ndarray,
        confidence: np.ndarray,
        classifier: Classifier,
        dimensions: int,
    ) -> "Calibration":
        """The samples come sorted by subtype, so each fold has its share of each."""
        n, k = len(labels), len(classifier.weights)
        between, rest = np.empty(n), np.empty(offsets.shape, np.float32)
        log_odds = np.zeros((n, k))
        clustered = offsets[:, : len(classifier.axes)]
        for fold in range(min(FOLDS, n)):
            held = np.arange(n) % FOLDS == fold
            profiles = Profiles.learn(offsets[~held], labels[~held], k, ordinary[~held])
            between[held], rest[held] = profiles.misfit(offsets[held], labels[held])
            if k > 1:
                seen = _as_others_see(clustered[held], clustered[~held & ordinary], dimensions)
                log_odds[held] = classifier.log_odds(seen)
        # Outliers count here, or the gene means of the others would reveal theirs by difference.
        noise = np.maximum(rest.mean(axis=0, dtype=np.float64), TINY)
        logs = _logs(between, rest, noise, np.zeros(rest.shape, bool))[ordinary]
        deviations = np.abs(logs - np.median(logs, axis=0))
        widths = np.maximum(np.median(deviations, axis=0), SMALLEST_WIDTH)
        temperature = _temperature(log_odds[ordinary], labels[ordinary], confidence[ordinary])
        return cls(noise, widths, np.sort(logs @ (1 / widths)), temperature)

    def p_values(self, between: np.ndarray, rest: np.ndarray, absent: np.ndarray) -> np.ndarray:
        """The share of true members that fit as badly as samples with this `Profiles.misfit`."""
        scores = _logs(between, rest, self.noise, absent) @ (1 / self.widths)
        known, n = self.scores, len(self.scores)
        inside = np.interp(scores, known, np.arange(n, 0, -1) / (n + 1), left=1)
        # An exponential tail, or a model of under 20 samples could flag nothing at 5%.
        tail = max((known[n // 2 :] - np.median(known)).mean(), 1)
        return inside * np.exp(-np.maximum(scores - known[-1], 0) / tail)


def _logs(
    between: np.ndarray, rest: np.ndarray, noise: np.ndarray, absent: np.ndarray
) -> np.ndarray:
    """Samples x 2. The rest is measured against what is usual for the genes that are present."""
    present = ~absent
    usual = np.maximum(np.einsum("ij,j->i", present, noise), TINY)
    excess = rest.sum(axis=1, where=present, dtype=np.float64) / usual
    # Noise alone adds about 1 to a contrast, so a distance far below that says nothing more.
    return np.log(np.c_[between + 1, np.maximum(excess, TINY)])


def _as_others_see(held: np.ndarray, others: np.ndarray, dimensions: int) -> np.ndarray:
    """The part of some samples that the principal components of the others retain."""
    centre = others.mean(axis=0)
    axes = leading_axes(others - centre, dimensions)
    return (held - centre) @ axes @ axes.T + centre


def _temperature(log_odds: np.ndarray, labels: np.ndarray, confidence: np.ndarray) -> float:
    """Brings the probability of each sample's own subtype nearest to the discovery's confidence."""
    rows, wanted = np.arange(len(labels)), np.nan_to_num(confidence, nan=1)
    errors = [
        ((probabilities(log_odds, each)[rows, labels] - wanted) ** 2).mean()
        for each in TEMPERATURES
    ]
    return float(TEMPERATURES[np.argmin(errors)])
