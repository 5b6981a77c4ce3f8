"""From the same start and with the prior off, the engine agrees with mclust and scikit-learn."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from subtyper.cluster import CENTROID_MODELS, fit, score_partitions

MCLUST = json.loads((Path(__file__).parent / "fixtures" / "mclust.json").read_text())
MCLUST_NAMES = {
    "tied_spherical": "EII",
    "spherical": "VII",
    "tied_diagonal": "EEI",
    "diagonal": "VVI",
    "tied": "EEE",
    "full": "VVV",
}
SKLEARN_NAMES = {"spherical": "spherical", "diagonal": "diag", "tied": "tied", "full": "full"}
# One block; several chunks of blocks; one dimension; LAPACK inverses; unexpanded products.
SIZES = [(150, 4), (8500, 3), (100, 1), (500, 26), (700, 42)]
assert_close = partial(np.testing.assert_allclose, rtol=0, atol=1e-6)


def matching(result, means):
    """For each of `means`, the nearest component of the fit."""
    return np.linalg.norm(means[:, None] - result.mixture.means, axis=2).argmin(axis=1)


def spoiled(truth):
    start = truth.copy()
    start[::3] = np.random.default_rng(0).permutation(start[::3])
    return start


def constrained(scatters, counts, model):
    """(k, d, d) covariances of the model's shape, from scatter matrices."""
    d = scatters.shape[1]
    if "tied" in model or model in ("kmeans", "soft_kmeans"):
        matrices = np.repeat(scatters.sum(axis=0)[None] / counts.sum(), len(counts), axis=0)
    else:
        matrices = scatters / counts[:, None, None]
    if model in ("tied", "full", "mahalanobis_kmeans"):
        return matrices
    if "diagonal" in model:
        return matrices * np.eye(d)
    return np.einsum("kii->k", matrices)[:, None, None] / d * np.eye(d)


def naive_m_step(x, responsibilities, model, prior=0.0):
    (n, d), counts = x.shape, responsibilities.sum(axis=0)
    k = len(counts)
    means = responsibilities.T @ x / counts[:, None]
    offsets = x - means[:, None]
    scatters = (offsets * responsibilities.T[:, :, None]).swapaxes(1, 2) @ offsets
    # A tied covariance gets the pseudo-samples once, and not once per component.
    each = prior / k if "tied" in model or model in ("kmeans", "soft_kmeans") else prior
    scatters += each * np.diag(x.var(axis=0)) / k ** (2 / d)
    weights = np.full(k, 1 / k) if "kmeans" in model else (counts + prior) / (n + k * prior)
    return weights, means, constrained(scatters, counts + each, model)


def naive_log_joint(x, weights, means, covariances):
    columns = [
        multivariate_normal(*pair).logpdf(x) for pair in zip(means, covariances, strict=True)
    ]
    return np.log(weights) + np.column_stack(columns)


@pytest.mark.parametrize("model", MCLUST_NAMES)
@pytest.mark.parametrize(
    ("stage", "max_iter", "tol"),
    [("early", 5, 0), ("converged", 300, 0), ("converged", 1000, 1e-16)],
)
def test_mixtures_match_mclust(model, stage, max_iter, tol):
    expected = MCLUST["fits"][MCLUST_NAMES[model]][stage]
    result = fit(MCLUST["x"], model, 3, start=MCLUST["start"], prior=0, max_iter=max_iter, tol=tol)
    order = matching(result, np.array(expected["means"]))
    assert_close(result.mixture.weights[order], expected["weights"])
    assert_close(result.mixture.means[order], expected["means"])
    assert_close(result.mixture.covariance_matrices()[order], expected["covariances"])
    assert_close(result.log_likelihood, expected["log_likelihood"])
    assert_close(result.bic, -expected["bic"])
    assert result.n_parameters == expected["n_parameters"]
    assert (result.labels == order[np.array(expected["labels"]) - 1]).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("model", SKLEARN_NAMES)
@pytest.mark.parametrize(("n", "d"), SIZES)
def test_mixtures_match_scikit_learn(blobs, model, n, d):
    x, truth = blobs(n, d, separation=2 / np.sqrt(d))
    start = spoiled(truth)
    weights, means, covariances = naive_m_step(x, np.eye(3)[start], model)
    precisions = np.linalg.inv(covariances)
    precisions = {
        "spherical": precisions[:, 0, 0],
        "diagonal": np.einsum("kii->ki", precisions),
        "tied": precisions[0],
        "full": precisions,
    }[model]
    peer = GaussianMixture(
        3,
        covariance_type=SKLEARN_NAMES[model],
        weights_init=weights,
        means_init=means,
        precisions_init=precisions,
        init_params="random",
        reg_covar=0,
        tol=0,
        max_iter=7,
    ).fit(x)
    # Our first iteration makes the parameters that scikit-learn is given.
    result = fit(x, model, 3, start=start, prior=0, max_iter=8, tol=0)
    order = matching(result, peer.means_)
    covariances = result.mixture.covariances[order]
    assert_close(covariances[0] if model == "tied" else covariances, peer.covariances_)
    assert_close(result.mixture.weights[order], peer.weights_)
    assert_close(result.mixture.means[order], peer.means_)
    assert_close(result.responsibilities[:, order], peer.predict_proba(x))
    assert_close(result.log_likelihood, n * peer.score(x))
    assert_close(result.trace[-1], n * peer.score(x))
    assert_close(result.bic, peer.bic(x))
    assert_close(result.mixture.log_density(x + 1), peer.score_samples(x + 1))


@pytest.mark.parametrize("iterations", [2, 300])
@pytest.mark.parametrize(("n", "d"), SIZES)
def test_kmeans_matches_scikit_learn(blobs, n, d, iterations):
    x, truth = blobs(n, d, groups=4, separation=1.5 / np.sqrt(d))
    start = spoiled(truth)
    means = naive_m_step(x, np.eye(4)[start], "kmeans")[1]
    peer = KMeans(4, init=means, n_init=1, tol=0, max_iter=iterations).fit(x)
    result = fit(x, "kmeans", 4, start=start, prior=0, max_iter=iterations + 1, tol=0)
    order = matching(result, peer.cluster_centers_)
    assert_close(result.mixture.means[order], peer.cluster_centers_)
    assert (result.labels == order[peer.labels_]).all()
    if iterations == 300:
        assert_close(result.mixture.covariances * n * d, peer.inertia_)


@pytest.mark.parametrize("model", CENTROID_MODELS)
@pytest.mark.parametrize(
    ("e_step", "prior", "n"), [("soft", 2.5, 90), ("hard", 0, 90), ("hard", 1, 500)]
)
def test_every_model_matches_the_formulas(blobs, model, e_step, prior, n):
    x, truth = blobs(n, separation=1.5)
    x *= [1, 2, 0.5]
    responsibilities = np.eye(3)[spoiled(truth)]
    for _ in range(4):
        parameters = naive_m_step(x, responsibilities, model, prior)
        joint = naive_log_joint(x, *parameters)
        hard = e_step == "hard" or model in ("kmeans", "mahalanobis_kmeans")
        responsibilities = np.eye(3)[joint.argmax(axis=1)] if hard else softmax(joint, axis=1)
    result = fit(x, model, 3, 1, 0, 4, 0, start=spoiled(truth), e_step=e_step, prior=prior)
    order = matching(result, parameters[1])
    assert_close(result.mixture.weights[order], parameters[0])
    assert_close(result.mixture.means[order], parameters[1])
    assert_close(result.mixture.covariance_matrices()[order], parameters[2])
    assert_close(result.responsibilities[:, order], responsibilities)
    assert_close(result.log_likelihood, logsumexp(joint, axis=1).sum())


@pytest.mark.parametrize("model", CENTROID_MODELS)
def test_a_partition_is_scored_by_the_mixture_estimated_from_it(blobs, model):
    x, truth = blobs(separation=1)
    [result] = score_partitions(x, [np.array(["b", "c", "a"])[truth]], model)
    joint = naive_log_joint(x, *naive_m_step(x, np.eye(3)[truth], model, prior=1))
    assert_close(result.log_likelihood, logsumexp(joint, axis=1).sum())
    assert_close(result.bic, -2 * result.log_likelihood + result.n_parameters * np.log(90))
    assert len(set(zip(truth, result.labels, strict=True))) == 3


def test_soft_kmeans_with_a_given_beta_is_a_softmax_of_distances(blobs):
    x, _ = blobs()
    result = fit(x, "soft_kmeans", 3, beta=0.3)
    squares = np.square(x[:, None] - result.mixture.means).sum(axis=2)
    assert_close(result.responsibilities, softmax(-0.3 * squares, axis=1))
    assert_close(result.mixture.covariances, 1 / 0.6)
    assert_close(result.trace[-1], result.log_likelihood)


def test_parameters_of_the_kmeans_family_are_counted(blobs):
    x, _ = blobs(d=4)
    assert fit(x, "kmeans", 3).n_parameters == 12 + 1
    assert fit(x, "soft_kmeans", 3).n_parameters == 12 + 1
    assert fit(x, "soft_kmeans", 3, beta=1).n_parameters == 12
    assert fit(x, "mahalanobis_kmeans", 3).n_parameters == 12 + 30
