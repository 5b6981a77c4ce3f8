"""Empirical Bayes moderation of the genes' variances (Smyth 2004)."""

import numpy as np
from scipy import special


def variance_prior(variances: np.ndarray, df: float) -> tuple[float, float]:
    """The prior variance and its degrees of freedom, from the moments of the log variances."""
    typical = float(np.median(variances)) or 1.0
    if len(variances) < 2:
        return typical, 0.0
    # The log of a flat gene's variance would be infinite.
    floored = np.maximum(variances, 1e-5 * typical)
    logs = np.log(floored) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2)
    if excess <= 1e-9:
        return float(floored.mean()), np.inf
    half = _inverse_trigamma(float(excess))
    return float(np.exp(logs.mean() + special.digamma(half) - np.log(half))), 2 * half


def moderated(variances: np.ndarray, df: float, prior: float, prior_df: float) -> np.ndarray:
    if np.isinf(prior_df) or df + prior_df == 0:
        return np.full_like(variances, prior)
    return (df * variances + prior_df * prior) / (df + prior_df)


def _inverse_trigamma(value: float) -> float:
    """By bisection on the log scale, which spares the import of scipy.optimize."""
    low, high = -20.0, 30.0
    for _ in range(55):
        middle = (low + high) / 2
        is_above = special.polygamma(1, np.exp(middle)) > value
        low, high = (middle, high) if is_above else (low, middle)
    return float(np.exp(low))
