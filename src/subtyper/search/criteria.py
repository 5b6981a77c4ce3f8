"""The criteria that can choose K, and their values for the best fit of each K."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from subtyper.cluster import subsample_mixtures
from subtyper.cluster.spectral import Graph
from subtyper.matrix import group_means
from subtyper.search.candidates import Candidate, rest_log_likelihood
from subtyper.search.partitions import silhouette
from subtyper.search.stability import pac, reproducibility


class Criterion(NamedTuple):
    title: str
    higher_is_better: bool
    explanation: str


CRITERIA = {
    "bic": Criterion(
        "BIC", False, "How well the model fits, less a charge for each parameter that it uses."
    ),
    "simplified_bic": Criterion(
        "Simplified BIC", False, "The spread around the subtypes' centres, with a charge for each."
    ),
    "icl": Criterion("ICL", False, "BIC with a further charge for subtypes that overlap."),
    "aic": Criterion("AIC", False, "Like BIC with a lighter charge, so it leans to a larger K."),
    "held_out": Criterion(
        "Held-out log-likelihood", True, "How well the model fits samples that it did not see."
    ),
    "silhouette": Criterion(
        "Silhouette", True, "How much nearer samples are to their own subtype than to the next."
    ),
    "pac": Criterion(
        "Consensus PAC", False, "The share of pairs of samples that only sometimes fall together."
    ),
    "eigengap": Criterion(
        "Eigengap", True, "How clearly the graph of similar samples falls into K parts."
    ),
    "plain_bic": Criterion(
        "Plain BIC", False, "The lowest BIC of all fits, with no test and no rule, as in textbooks."
    ),
}


HELD_OUT_SUBSAMPLES = 10


def criteria_by_k(
    best: dict[int, Candidate],
    points: np.ndarray,
    graph: Graph,
    repeats: dict[int, np.ndarray],
    consensus: dict[int, np.ndarray],
) -> pd.DataFrame:
    """A row per K. `repeats` holds the partitions of the subsamples."""
    lengths = np.einsum("ij,ij->i", points, points)
    distances = np.sqrt(np.maximum(lengths + lengths[:, None] - 2 * points @ points.T, 0))
    np.fill_diagonal(distances, 0)
    rows = [
        {
            "k": k,
            "model": fit.model,
            "dimensions": fit.dimensions,
            "reproducibility": reproducibility(fit.labels, repeats[k]) if k > 1 else np.nan,
            "bic": fit.bic,
            "simplified_bic": simplified_bic(points, fit.labels, k),
            "icl": integrated_likelihood(fit, points),
            "aic": fit.aic,
            "held_out": held_out(fit, points, repeats[k][:HELD_OUT_SUBSAMPLES]),
            "silhouette": silhouette(distances, fit.labels) if k > 1 else np.nan,
            "pac": pac(consensus[k]) if k in consensus else np.nan,
            "eigengap": graph.gaps.get(k, np.nan),
        }
        for k, fit in best.items()
    ]
    return pd.DataFrame(rows)


def preferred_ks(by_k: pd.DataFrame) -> dict[str, int]:
    """The K that each criterion prefers, where it has a value. Of equals, the smallest K wins,
    but for PAC: every coarser split of clean subtypes can be unambiguous too."""
    preferred, indexed = {}, by_k.set_index("k")
    for name, criterion in CRITERIA.items():
        values = indexed[name].dropna()
        values = values[::-1] if name == "pac" else values
        if len(values):
            preferred[name] = int(
                values.idxmax() if criterion.higher_is_better else values.idxmin()
            )
    return preferred


def simplified_bic(points: np.ndarray, labels: np.ndarray, k: int) -> float:
    """log(SSE / (n d)) + K log(n) / n."""
    n, residuals = len(points), points - group_means(points, labels, k)[labels]
    return float(np.log(max((residuals**2).mean(), 1e-300)) + k * np.log(n) / n)


def integrated_likelihood(fit: Candidate, points: np.ndarray) -> float:
    """ICL: BIC of the samples together with their most probable components."""
    assert fit.fit.mixture is not None
    posterior = fit.fit.mixture.posterior(points[:, : fit.dimensions])
    return float(fit.bic - 2 * np.log(posterior.max(axis=1)).sum())


def held_out(fit: Candidate, points: np.ndarray, repeats: np.ndarray) -> float:
    """The log-likelihood per left-out sample, under the mixture of each subsample's partition."""
    d, scores = fit.dimensions, []
    mixtures = subsample_mixtures(points[:, :d], repeats, fit.shape)
    for kept, mixture in zip(repeats >= 0, mixtures, strict=True):
        seen, unseen = points[kept], points[~kept]
        variances = seen[:, d:].var(axis=0)
        if mixture is not None and variances.all():
            rest = rest_log_likelihood(variances, unseen[:, d:] - seen[:, d:].mean(axis=0))
            scores.append((mixture.log_density(unseen[:, :d]).sum() + rest) / len(unseen))
    return float(np.mean(scores)) if scores else np.nan
