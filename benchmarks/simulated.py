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


CONTINUA = (
    *("skewed", "uniform", "purity", "counts", "trajectory"),
    *("branching", "cycle", "three tissues", "log-normal", "degraded"),
)


def continuum(kind, n, generator, genes=3000):
    """A cohort that varies by degree alone, under four Gaussian factors and noise.

    The strength of the continuum and of the noise are drawn anew for each cohort.
    """
    strength, base = 2 ** generator.uniform(-1, 1), generator.normal(8, 1.5, genes)

    def programmes(count, share=0.2):
        loadings = generator.normal(size=(count, genes))
        return strength * loadings * (generator.random((count, genes)) < share)

    def switches(time):
        """Each gene switches on or off at its own time."""
        rise = (time[:, None] - generator.random(genes)) * generator.uniform(8, 25)
        return 2.5 * programmes(1, 0.3) / (1 + np.exp(-rise))

    def mixed(shares):
        return np.log2(shares @ 2 ** (2 * programmes(shares.shape[1], 0.3)))

    factors = generator.normal(size=(n, 4)) * [0.6, 0.5, 0.4, 0.3] @ programmes(4) / strength
    noise, time = generator.normal(0, generator.uniform(0.4, 1.1), (n, genes)), generator.random(n)
    match kind:
        case "skewed":
            signal = generator.gamma(generator.uniform(0.7, 2), size=(n, 3)) @ programmes(3)
        case "uniform":
            signal = 5 * time[:, None] * programmes(1)
        case "purity":
            purity = generator.beta(*generator.uniform(1.5, 5, 2), n)
            signal = mixed(np.c_[purity, 1 - purity])
        case "counts":
            means = 2 ** (base - 2 + factors + generator.normal(size=(n, 2)) @ programmes(2))
            means *= generator.lognormal(0, 0.6, (n, 1))
            return AnnData(generator.negative_binomial(8, 8 / (8 + means)).astype(float))
        case "trajectory":
            signal = switches(time)
        case "branching":
            late, arm = np.maximum(0, 2 * time - 1), generator.random(n) < 0.5
            signal = (
                switches(np.minimum(1, 2 * time)) + switches(late * arm) + switches(late * ~arm)
            )
        case "cycle":
            signal = 1.5 * np.c_[np.cos(2 * np.pi * time), np.sin(2 * np.pi * time)] @ programmes(2)
        case "three tissues":
            signal = mixed(generator.dirichlet([1.5, 1, 1], n))
        case "log-normal":
            signal = generator.lognormal(0, 0.7, (n, 2)) @ programmes(2)
        case "degraded":
            damage = generator.exponential(size=(n, 1))
            signal = -damage * np.abs(programmes(1)) + damage * noise / 2
    return AnnData(base + factors + signal + noise)
