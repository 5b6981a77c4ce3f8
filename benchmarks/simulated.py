"""Cohorts whose truth is known."""

import numpy as np
from anndata import AnnData


def gaussian_like(values, generator, degrees_of_freedom=None):
    """One Gaussian with the size, means and covariance of `values`; or one multivariate t."""
    n, centred = len(values), values - values.mean(axis=0)
    drawn = generator.normal(size=(n, n)) @ centred / np.sqrt(n - 1)
    if degrees_of_freedom:
        drawn /= np.sqrt(generator.chisquare(degrees_of_freedom, (n, 1)) / degrees_of_freedom)
    return AnnData(drawn + values.mean(axis=0))


def planted(sizes, generator, shift=2.0, factor_sd=0.5, heavy_tails=False, outliers=0, genes=2000):
    """Log expression with noise of one standard deviation, and each sample's subtype.

    Each subtype moves 60 genes of its own by `shift`. Three continuous factors load on every gene.
    Outliers come last, with three times the noise and the subtype -1.
    """
    truth = np.repeat(np.arange(len(sizes)), sizes)
    truth = np.r_[truth, np.full(outliers, -1)]
    shape = (len(truth), genes)
    values = (
        generator.standard_t(4, shape) / 2**0.5 if heavy_tails else generator.normal(size=shape)
    )
    values[truth < 0] *= 3
    loadings = generator.normal(size=(3, genes)) * factor_sd * np.array([[1], [0.7], [0.5]])
    values += generator.normal(size=(len(truth), 3)) @ loadings
    for subtype in range(len(sizes)):
        own = slice(60 * subtype, 60 * (subtype + 1))
        values[truth == subtype, own] += shift * generator.choice([-1, 1], 60)
    return AnnData(values + generator.normal(8, 1.5, genes)), truth
