"""The search's grid: shortcuts that must not change what a fit is."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score

from subtyper.cluster import CENTROID_MODELS, fit, score_partitions
from subtyper.cluster.em import loop
from subtyper.cluster.fitting import screen_grid
from subtyper.cluster.scoring import score_leading

MODELS = [*CENTROID_MODELS, "agglomerative_ward", "agglomerative_average"]
SETTINGS = {"restarts": 3, "tol": 1e-4, "max_iter": 100, "threads": 1}


def bits(result):
    return result.labels.tobytes(), result.trace.tobytes(), result.log_likelihood


@pytest.mark.parametrize(("n", "prior"), [(60, 1), (60, 0), (450, 1)])
def test_a_fit_beside_wider_ones_is_the_fit_of_its_own_columns(blobs, n, prior):
    x = blobs(n, 5, separation=2)[0] * [5, 3, 2, 1, 1]
    settings = {"start": "dendrogram", "prior": prior, "tol": 0, "max_iter": 5}
    models = [model for model in MODELS if model != "tied"]
    for (model, k, d), found in screen_grid(x, models, [2, 3], [1, 2, 5], **settings).items():
        alone = fit(x[:, :d], model, k, **settings)
        assert (found.labels == alone.labels).all()
        assert found.bic == pytest.approx(alone.bic, abs=1e-7)
        np.testing.assert_allclose(np.diff(found.trace), np.diff(alone.trace), atol=1e-7)
        np.testing.assert_allclose(found.mixture.covariances, alone.mixture.covariances, atol=1e-9)


def test_single_precision_does_not_reach_the_likelihood(blobs):
    x = blobs(90, 4, separation=1)[0] * [100, 10, 1, 1] + 1e4
    for (_, _, d), found in screen_grid(x, CENTROID_MODELS, [3], [1, 2, 4], **SETTINGS).items():
        mixture = found.mixture
        parts = zip(mixture.means, mixture.covariance_matrices(), strict=True)
        densities = np.array([multivariate_normal(*part).logpdf(x[:, :d]) for part in parts])
        expected = logsumexp(densities.T + np.log(mixture.weights), axis=1).sum()
        assert found.log_likelihood == pytest.approx(expected, abs=1e-7)
        assert mixture.weights.sum() == pytest.approx(1, abs=1e-12)
        assert (found.labels == found.predict(x[:, :d])).all()


@pytest.mark.parametrize("separation", [50, 1e7])
@pytest.mark.parametrize("n", [60, 2000])
def test_tight_groups_are_found_however_far_apart(blobs, n, separation):
    x, truth = blobs(n, 3, groups=4, separation=separation)
    for (model, _, _), found in screen_grid(x, CENTROID_MODELS, [4], [3], **SETTINGS).items():
        assert adjusted_rand_score(truth, found.labels) == 1
        assert found.bic == pytest.approx(fit(x, model, 4, start=truth).bic, abs=1e-3)


@pytest.mark.parametrize(("n", "prior"), [(50, 1), (50, 0), (500, 1)])
def test_no_bit_depends_on_the_other_k_the_other_models_or_the_threads(blobs, n, prior):
    x, _ = blobs(n, 4, separation=1)
    settings = SETTINGS | {"prior": prior}
    grid = screen_grid(x, MODELS, [2, 5, 6], [2, 4], **settings | {"threads": 3})
    for model in ("kmeans", "diagonal", "tied", "agglomerative_average"):
        for cell, alone in screen_grid(x, [model], [5], [2, 4], **settings).items():
            assert bits(alone) == bits(grid[cell])


@pytest.mark.parametrize("prior", [0, 1])
def test_losing_restarts_are_dropped_and_winners_converge(blobs, monkeypatch, prior):
    x, _ = blobs(80, 3, separation=1)
    arguments = x, ["spherical", "diagonal"], [*range(2, 12)], [2, 3]
    settings = SETTINGS | {"prior": prior, "restarts": 6, "max_iter": 1000}
    raced = list(screen_grid(*arguments, **settings).values())
    monkeypatch.setattr(loop, "EARLIEST_DROP", np.inf)
    whole = list(screen_grid(*arguments, **settings).values())
    made = [pair for pair in zip(raced, whole, strict=True) if pair[1].status == "ok"]
    assert all(one.status == "ok" and one.converged for one, _ in made)
    ends = np.array([[each.restart_objectives for each in pair] for pair in made])
    assert (ends[:, 0] < ends[:, 1] - 0.01).mean() > 0.2
    assert (ends[:, 0].max(axis=1) > ends[:, 1].max(axis=1) - 1).mean() > 0.8


def test_in_one_dimension_models_share_a_fit_and_keep_their_form(blobs):
    x, _ = blobs(separation=6)
    for (model, k, _), found in screen_grid(x, CENTROID_MODELS, [2], [1], **SETTINGS).items():
        alone = screen_grid(x, [model], [k], [1], **SETTINGS)[model, k, 1]
        assert (found.model, found.n_parameters) == (model, alone.n_parameters)
        assert found.bic == pytest.approx(alone.bic, abs=1e-3)
        np.testing.assert_allclose(
            found.mixture.covariances, alone.mixture.covariances, rtol=1e-3, strict=True
        )


def test_a_full_covariance_is_fitted_only_where_the_samples_allow(blobs):
    grid = screen_grid(blobs(20, 6)[0], ["full"], [2, 3, 5], [3, 6], **SETTINGS)
    assert {cell[1:] for cell in grid} == {(2, 3), (3, 3), (5, 3), (2, 6)}


@pytest.mark.parametrize("shape", ["tied_spherical", "tied"])
def test_partitions_are_scored_on_leading_columns_as_on_those_alone(blobs, shape):
    x, truth = blobs(50, 4, groups=3)
    partitions = [truth % 2, truth]
    for labels, fits in zip(partitions, score_leading(x, partitions, shape, [1, 3]), strict=True):
        expected = [score_partitions(x[:, :d], [labels], shape)[0].bic for d in (1, 3)]
        assert [each.bic for each in fits] == pytest.approx(expected)
