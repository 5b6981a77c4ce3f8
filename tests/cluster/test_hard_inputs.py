"""Awkward data gives a right result or a failed fit with its reason; a mistake gives a message."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn.metrics import adjusted_rand_score

from subtyper import SubtyperError
from subtyper.cluster import CENTROID_MODELS, MODELS, Mixture, fit, fit_grid, score_partitions


def assert_failed(result, reason):
    assert result.status == "failed"
    assert reason in result.reason
    assert (result.labels == -1).all()
    assert np.isnan(result.bic)
    assert result.mixture is None


@pytest.mark.parametrize("dtype", [np.float32, np.float16, np.int16, np.uint8])
def test_narrow_types_give_the_result_of_their_values(blobs, dtype):
    x = (100 + 9 * blobs()[0]).astype(dtype)
    for one, other in zip(
        *(fit_grid(y, MODELS, [3], 3) for y in (x, x.astype(float))), strict=True
    ):
        assert one.bic == other.bic


def test_a_tiny_spread_far_from_zero_loses_nothing(blobs):
    x = 1e6 + 1e-5 * blobs(separation=5)[0]
    plain = (x - 1e6) * 1e5
    for far, near in zip(*(fit_grid(y, MODELS, [3], 3) for y in (x, plain)), strict=True):
        assert (far.labels == near.labels).all()
        np.testing.assert_allclose(far.mixture.covariances * 1e10, near.mixture.covariances, 1e-6)
        assert (far.predict(x) == near.predict(plain)).all()


def test_columns_of_very_different_spread_do_not_look_collapsed(blobs):
    x, truth = blobs(separation=8)
    for model in ("tied_diagonal", "diagonal", "tied", "full"):
        plain, skewed = (fit(y, model, 3, start=truth) for y in (x, x * [1e7, 1, 1e-7]))
        assert skewed.log_likelihood == pytest.approx(plain.log_likelihood)


@pytest.mark.parametrize("prior", [0, 1e-3])
def test_clusters_a_thousand_widths_apart_neither_overflow_nor_underflow(blobs, prior):
    x, truth = blobs(separation=1000)
    for result in fit_grid(x, CENTROID_MODELS, [3], prior=prior):
        assert adjusted_rand_score(truth, result.labels) == 1
        assert result.log_likelihood == pytest.approx(result.mixture.log_density(x).sum())
        if prior == 0:
            assert result.trace[-1] == pytest.approx(result.log_likelihood)


def test_a_far_outlier_keeps_its_true_density(blobs):
    x, _ = blobs(2000, 2)
    x[0] = 1e4
    result = fit(x, "full", 1, prior=0)
    assert result.mixture.log_density(x)[0] < -900
    assert result.trace[-1] == pytest.approx(result.mixture.log_density(x).sum())


def test_copies_of_a_sample_stay_together(blobs):
    x = np.tile(blobs(15, separation=1)[0], (5, 1))
    for result in fit_grid(x, MODELS, [2, 4, 7], 3):
        assert result.status == "ok"
        assert (result.labels.reshape(5, 15) == result.labels[:15]).all(), result.model


def test_ties_on_a_lattice_give_each_sample_one_cluster_in_any_unit():
    x = np.indices((6, 6)).reshape(2, -1).T
    for k in (2, 3, 4):
        result = fit(x, "kmeans", k)
        means = [x[result.labels == cluster].mean(axis=0) for cluster in range(k)]
        np.testing.assert_allclose(result.mixture.means, means)
        assert (fit(0.1 * x + 7.7, "kmeans", k).labels == result.labels).all()


def test_fewer_distinct_points_than_k_fail_alone():
    x = np.repeat([[0.0, 1], [2, 0], [5, 5]], [6, 5, 4], axis=0)
    for result in fit_grid(x, MODELS, [3, 4, 99]):
        if result.k == 3:
            assert (result.labels == np.repeat([0, 1, 2], [6, 5, 4])).all(), result.model
        else:
            assert_failed(result, "more than the 3 distinct samples")


@pytest.mark.parametrize("n", [1, 5])
def test_identical_samples_fail(n):
    for result in fit_grid(np.full((n, 2), 0.1), MODELS, [1]):
        assert_failed(result, "all samples are identical")


@pytest.mark.parametrize("d", [20, 30, 120])
def test_more_dimensions_than_samples_need_the_prior_for_full_covariances(blobs, d):
    x, truth = blobs(16, d, groups=2, separation=5)
    for result in fit_grid(x, MODELS, [2], 3, start="dendrogram"):
        assert adjusted_rand_score(truth, result.labels) == 1, result.model
        assert result.log_likelihood == pytest.approx(result.mixture.log_density(x).sum())
    for result in fit_grid(x, CENTROID_MODELS, [2], 3, prior=0):
        if result.model in ("mahalanobis_kmeans", "tied", "full"):
            assert_failed(result, "switch the prior on")
        else:
            assert result.status == "ok"


def test_a_constant_column_fails_only_the_models_that_give_it_a_variance(blobs):
    x, _ = blobs()
    x[:, 1] = 0.3
    spherical, diagonal, full = fit_grid(x, ["spherical", "diagonal", "full"], [2])
    assert spherical.status == "ok"
    assert_failed(diagonal, "column 1 is constant")
    assert_failed(full, "column 1 is constant")


def test_collinear_columns_need_the_prior(blobs):
    x, _ = blobs()
    x[:, 2] = x[:, 0] - 2 * x[:, 1]
    assert fit(x, "full", 2).status == "ok"
    assert_failed(fit(x, "full", 2, prior=0), "collapsed")


def test_a_cluster_that_empties_fails_the_fit_and_cannot_predict():
    # The third cluster's mean lies between the other two, which take both its samples.
    x = np.array([[0.0], [0.1], [0.2], [9.8], [9.9], [10]])
    result = fit(x, "kmeans", 3, start=[0, 0, 2, 2, 1, 1])
    assert_failed(result, "lost all its samples")
    with pytest.raises(SubtyperError, match="cannot predict"):
        result.predict(x)


def test_a_collapsed_restart_never_wins(blobs):
    result = fit(blobs(30, 2, separation=1)[0], "full", 5, 30, prior=0)
    assert np.isinf(result.restart_objectives).any()
    assert np.linalg.eigvalsh(result.mixture.covariances).min() > 1e-9
    assert result.log_likelihood == pytest.approx(result.restart_objectives.max())


def test_a_partition_with_a_lone_sample_needs_the_prior(blobs):
    x, labels = blobs()
    labels[0] = 3
    assert score_partitions(x, [labels], "diagonal")[0].status == "ok"
    assert_failed(score_partitions(x, [labels], "diagonal", prior=0)[0], "collapsed")


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([[1, 2], [3, np.nan]], r"x\[1, 1\] is nan"),
        ([[np.inf, 2]], r"x\[0, 0\] is inf"),
        ([1, 2, 3], "reshape"),
        (np.empty((0, 3)), "at least one"),
        ([["a", "b"]], "matrix of numbers"),
        ([[1, 2], [3]], "matrix of numbers"),
        (csr_array(np.eye(3)), "dense"),
        ([[1j]], "complex"),
        (np.ma.masked_equal(np.eye(2), 0), "masked"),
        ([[1e200], [0]], "Rescale"),
        ([[1e-200], [0]], "Rescale"),
    ],
)
def test_a_bad_matrix_is_refused(x, message):
    with pytest.raises(SubtyperError, match=message):
        fit(x, k=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "gmm"}, "Unknown model 'gmm'. Choose from: kmeans"),
        ({"k": 0}, "k is 0"),
        ({"k": 2.5}, "k is 2.5"),
        ({"restarts": True}, "restarts is True"),
        ({"seed": -1}, "seed is -1"),
        ({"max_iter": 0}, "max_iter is 0"),
        ({"tol": np.nan}, "tol is nan"),
        ({"prior": -1}, "prior is -1"),
        ({"beta": 0}, "beta is 0"),
        ({"model": "soft_kmeans", "beta": 1e305}, "out of all proportion"),
        ({"threads": 0}, "threads is 0"),
        ({"e_step": "firm"}, "Unknown e_step"),
        ({"start": "best"}, "Unknown start"),
        ({"start": [0, 1]}, "each of 4 rows"),
        ({"start": [0, 1, None, 1]}, "missing labels"),
        ({"start": [0, 1, 2, 1]}, "3 clusters, but k is 2"),
        ({"model": "agglomerative_ward", "distance": "manhattan"}, "Euclidean geometry"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(SubtyperError, match=message):
        fit(np.eye(4), **{"k": 2} | settings)


@pytest.mark.parametrize(
    ("weights", "covariances", "x", "message"),
    [
        ([0.5, 0.6], [1, 1], [[0, 0]], "sum to 1"),
        ([1], [1, 1], [[0, 0]], "cannot have weights"),
        ([0.5, 0.5], [1, np.nan], [[0, 0]], "finite"),
        ([0.5, 0.5], [1, 0], [[0, 0]], "must be positive"),
        ([0.5, 0.5], np.ones((2, 2, 2)), [[0, 0]], "positive definite"),
        ([0.5, 0.5], [1, 1], [[0, 0, 0]], "3 columns"),
    ],
)
def test_a_bad_mixture_or_point_is_refused(weights, covariances, x, message):
    with pytest.raises(SubtyperError, match=message):
        Mixture(weights, np.eye(2), covariances).posterior(x)
