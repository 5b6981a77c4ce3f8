import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from subtyper import SubtyperError
from subtyper.cluster import CENTROID_MODELS, STARTS, fit, fit_subsamples, subsample_mixtures


def random_masks(count, n):
    return np.random.default_rng(0).random((count, n)) < 0.7


@pytest.mark.parametrize("model", CENTROID_MODELS)
@pytest.mark.parametrize("n", [120, 600])
def test_each_row_is_a_fit_to_that_subsample_alone(blobs, model, n):
    x, truth = blobs(n, separation=1.5)
    masks = random_masks(4, n)
    settings = {"prior": 0, "max_iter": 6, "tol": 0}
    rows = fit_subsamples(x, masks, model, 3, start=truth, **settings)
    for mask, labels in zip(masks, rows, strict=True):
        alone = fit(x[mask], model, 3, start=truth[mask], **settings)
        assert adjusted_rand_score(alone.predict(x), labels) == 1
        assert (np.diff(np.bincount(labels)) <= 0).all()


@pytest.mark.parametrize("shape", ["tied", "full"])
def test_each_mixture_has_the_moments_of_its_subsample(blobs, shape):
    x, truth = blobs()
    masks = random_masks(3, len(x))
    masks[2, truth == 1] = False
    mixtures = subsample_mixtures(x, np.where(masks, truth, -1), shape, prior=0)
    for mask, mixture in zip(masks, mixtures, strict=True):
        parts = [x[mask & (truth == label)] for label in np.unique(truth[mask])]
        weights = [len(part) / mask.sum() for part in parts]
        covariances = [np.cov(part.T, bias=True) for part in parts]
        if shape == "tied":
            covariances = [np.average(covariances, axis=0, weights=weights)] * len(parts)
        np.testing.assert_allclose(mixture.weights, weights)
        np.testing.assert_allclose(mixture.means, [part.mean(axis=0) for part in parts])
        np.testing.assert_allclose(mixture.covariances, covariances, atol=1e-9)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("n", [90, 700])
def test_held_out_samples_seed_no_cluster(blobs, start, n):
    x, truth = blobs(n, separation=40)
    x[:5] += 1000
    masks = random_masks(6, n)
    masks[:, :5] = False
    for labels in fit_subsamples(x, masks, k=3, restarts=15, start=start):
        assert adjusted_rand_score(truth[5:], labels[5:]) == 1


@pytest.mark.parametrize("start", STARTS)
def test_a_subsample_that_cannot_be_fitted_fails_alone(blobs, start):
    x, _ = blobs()
    x[:4] = x[0]
    masks = np.arange(90) < np.array([[0], [2], [4], [90]])
    labels = fit_subsamples(x, masks, k=3, start=start)
    assert (labels[:3] == -1).all()
    assert set(labels[3]) == {0, 1, 2}


def test_threads_and_the_order_of_the_samples_change_nothing(blobs):
    x, _ = blobs(700, separation=0.5)
    masks = random_masks(20, 700)
    forwards = fit_subsamples(x, masks, k=5, threads=1)
    assert (fit_subsamples(x[::-1], masks[:, ::-1], k=5, threads=3) == forwards[:, ::-1]).all()


def test_masks_must_be_booleans_with_a_column_per_sample(blobs):
    for masks in (np.ones((2, 90), int), np.ones((2, 89), bool), np.ones(90, bool)):
        with pytest.raises(SubtyperError, match="90 columns"):
            fit_subsamples(blobs()[0], masks)
