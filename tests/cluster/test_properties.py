"""What must hold for any data."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

from subtyper.cluster import CENTROID_MODELS, E_STEPS, MODELS, STARTS, fit, fit_grid

seeds = st.integers(0, 10_000)
ks = st.integers(1, 6)
few = settings(max_examples=12)


@st.composite
def matrices(draw):
    """Overlapping groups in correlated columns of unequal spread."""
    generator = np.random.default_rng(draw(seeds))
    n, d = draw(st.integers(12, 80)), draw(st.integers(1, 6))
    x = 2 * generator.normal(size=(3, d))[generator.integers(3, size=n)]
    return (x + generator.normal(size=(n, d))) @ generator.normal(size=(d, d))


@given(
    matrices(),
    ks,
    st.sampled_from(["soft", "hard"]),
    st.sampled_from([0, 0.1, 1, 5]),
    st.sampled_from([0, 1e-7]),
    st.sampled_from([None, 0.5]),
)
def test_the_objective_never_gets_worse(x, k, e_step, prior, tol, beta):
    for result in fit_grid(
        x, CENTROID_MODELS, [k], 2, 0, 25, tol, e_step=e_step, prior=prior, beta=beta
    ):
        if result.status == "ok":
            assert np.diff(result.trace).min(initial=0) > -1e-7
            assert result.trace[-1] == pytest.approx(result.restart_objectives.max(), abs=1e-8)


@few
@given(matrices(), ks, seeds, st.sampled_from(STARTS), st.sampled_from(E_STEPS))
def test_more_restarts_never_do_worse(x, k, seed, start, e_step):
    grids = [
        fit_grid(x, CENTROID_MODELS, [k], restarts, seed, 20, start=start, e_step=e_step)
        for restarts in (1, 3, 7)
    ]
    for fewer, more in pairwise(grids):
        for one, other in zip(fewer, more, strict=True):
            shared = len(one.restart_objectives)
            np.testing.assert_allclose(other.restart_objectives[:shared], one.restart_objectives)
            if one.status == "ok":
                assert other.trace.max() >= one.trace.max() - 1e-7


@given(matrices(), ks, st.sampled_from([1e-6, 0.37, 1e8]), st.sampled_from([0, -3.3, 1000]))
def test_shifting_and_rescaling_change_no_label(x, k, factor, shift):
    moved = (x + shift * np.arange(1, x.shape[1] + 1)) * factor
    for one, other in zip(*(fit_grid(y, MODELS, [k], 3) for y in (x, moved)), strict=True):
        assert (one.labels == other.labels).all(), one.model
        expected = one.log_likelihood - x.size * np.log(factor)
        assert other.log_likelihood == pytest.approx(expected, abs=1e-5, nan_ok=True)


@few
@given(matrices(), ks, st.sampled_from(E_STEPS), st.booleans())
def test_the_order_of_the_samples_changes_nothing(x, k, e_step, with_ties):
    x = x.round() if with_ties else x
    order = np.random.default_rng(0).permutation(len(x))
    grids = [fit_grid(y, MODELS, [k], 2, 0, 20, e_step=e_step) for y in (x, x[order])]
    for one, other in zip(*grids, strict=True):
        np.testing.assert_array_equal(one.labels[order], other.labels, one.model)
        np.testing.assert_array_equal(one.bic, other.bic)


@few
@given(matrices(), ks, st.sampled_from(E_STEPS))
def test_a_fit_agrees_with_its_own_mixture(x, k, e_step):
    for result in fit_grid(x, MODELS, [k], 3, 0, 30, e_step=e_step):
        if result.status == "failed":
            continue
        np.testing.assert_allclose(result.responsibilities.sum(axis=1), 1)
        assert result.responsibilities.min() >= 0
        own = result.responsibilities[np.arange(len(x)), result.labels]
        np.testing.assert_allclose(own, result.responsibilities.max(axis=1))
        assert (np.diff(np.bincount(result.labels, minlength=k)) <= 0).all()
        assert result.mixture.weights.sum() == pytest.approx(1)
        assert result.log_likelihood == pytest.approx(result.mixture.log_density(x).sum())
        if result.model in CENTROID_MODELS:
            assert (result.predict(x) == result.labels).all()


def test_every_model_fits_one_cluster(blobs):
    for result in fit_grid(blobs(separation=1)[0], MODELS, [1]):
        assert result.status == "ok", result.model
        assert (result.labels == 0).all()


def test_soft_kmeans_tends_to_kmeans_as_beta_grows(blobs):
    x, truth = blobs(separation=1.5)
    hard = fit(x, "kmeans", 3, start=truth)
    soft = [fit(x, "soft_kmeans", 3, start=truth, beta=beta, tol=0) for beta in (0.3, 3, 1e4, 1e9)]
    gaps = [np.abs(one.responsibilities - hard.responsibilities).mean() for one in soft]
    assert gaps[0] > gaps[1] > 1e-4
    assert max(gaps[2:]) < 1e-9
    np.testing.assert_allclose(soft[-1].mixture.means, hard.mixture.means)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("e_step", E_STEPS)
def test_every_start_and_e_step_finds_clear_groups(blobs, start, e_step):
    x, truth = blobs(d=4, separation=8)
    for result in fit_grid(x, CENTROID_MODELS, [3], 10, max_iter=20, start=start, e_step=e_step):
        assert adjusted_rand_score(truth, result.labels) == 1, result.model


def test_stochastic_em_returns_the_best_state_it_saw(blobs):
    x, _ = blobs(separation=1)
    result = fit(x, "spherical", 2, 3, max_iter=30, e_step="stochastic", prior=0)
    assert result.trace[-1] < result.trace.max()
    assert result.log_likelihood == pytest.approx(result.trace.max())
    assert not result.converged


@pytest.mark.parametrize("model", CENTROID_MODELS)
def test_a_tol_of_zero_gives_every_iteration(blobs, model):
    assert len(fit(blobs(separation=8)[0], model, 3, max_iter=40, tol=0).trace) == 40


def test_converged_says_whether_max_iter_cut_the_run_short(blobs):
    x, _ = blobs(separation=1)
    assert not fit(x, "diagonal", 3, max_iter=3).converged
    assert fit(x, "diagonal", 3).converged


@pytest.mark.parametrize("model", ["spherical", "tied", "full"])
def test_momentum_reaches_the_optimum_of_plain_em_in_fewer_iterations(blobs, model):
    x, truth = blobs(400, 2, groups=2, separation=0)
    x[:, 0] += 2.5 * truth
    plain = fit(x, model, 2, start=truth, max_iter=1000, tol=0)
    quick = fit(x, model, 2, start=truth, max_iter=1000, tol=1e-10)
    assert quick.trace[-1] == pytest.approx(plain.trace[-1], abs=1e-4)
    assert len(quick.trace) < np.argmax(plain.trace >= quick.trace[-1])
