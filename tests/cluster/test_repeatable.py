"""A result has the same bits however the work is divided."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from subtyper.cluster import CENTROID_MODELS, E_STEPS, MODELS, fit, fit_grid
from subtyper.cluster.em import batch, loop


def bits(result):
    mixture = [] if result.mixture is None else list(vars(result.mixture).values())
    arrays = [result.labels, result.responsibilities, result.trace, result.restart_objectives]
    arrays += [np.array([result.log_likelihood, result.bic, result.converged]), *mixture]
    return result.model, result.k, result.reason, [array.tobytes() for array in arrays]


@pytest.mark.parametrize(
    ("n", "d", "settings"),
    [
        *((40, 9, {"e_step": e_step}) for e_step in E_STEPS),
        (40, 1, {}),
        (30, 13, {"restarts": 1}),
        (25, 2, {"prior": 0, "start": "random"}),
        (50, 3, {"start": "dendrogram", "beta": 1e3}),
        (60, 26, {"restarts": 1}),
        (60, 42, {"restarts": 2}),
        (600, 4, {"restarts": 12}),
    ],
)
def test_a_grid_equals_its_fits_alone(blobs, n, d, settings):
    x, _ = blobs(n, d, separation=1)
    settings = {"restarts": 4, "max_iter": 8, "tol": 1e-3} | settings
    grid = fit_grid(x, MODELS, [9, 1, 3], **settings)
    assert [(one.model, one.k) for one in grid] == [(m, k) for m in MODELS for k in (9, 1, 3)]
    for result in grid:
        assert bits(result) == bits(fit(x, result.model, result.k, **settings))


@pytest.mark.parametrize(("n", "e_step"), [(900, "soft"), (9000, "soft"), (9000, "stochastic")])
def test_threads_change_no_bit(blobs, n, e_step):
    x, _ = blobs(n, 5, separation=1)
    results = []
    for threads in (1, 2, 5):
        with threadpool_limits(min(threads, 2)):
            grid = fit_grid(
                x,
                CENTROID_MODELS,
                [2, 7],
                12_000 // n + 2,
                0,
                6,
                3e-3,
                e_step=e_step,
                threads=threads,
            )
        results.append([bits(result) for result in grid])
    assert results[0] == results[1] == results[2]


def test_limits_on_memory_change_no_bit(blobs, monkeypatch):
    x, _ = blobs(2500, 3, separation=1)
    arguments = x, ["kmeans", "full"], [2, 5], 9, 0, 8
    expected = [bits(result) for result in fit_grid(*arguments)]
    monkeypatch.setattr(batch, "STORED_VALUES", 0)
    monkeypatch.setattr(loop, "BATCH_MEMBERSHIPS", 1000)
    assert [bits(result) for result in fit_grid(*arguments)] == expected


def test_the_seed_chooses_the_starts(blobs):
    x, _ = blobs(separation=0)
    first, again, other = (fit(x, "kmeans", 6, 3, seed) for seed in (1, 1, 2))
    assert bits(first) == bits(again) != bits(other)


def test_a_fit_survives_pickling(blobs):
    result = fit(blobs()[0], "tied", 3)
    assert bits(pickle.loads(pickle.dumps(result))) == bits(result)


def test_the_callers_data_and_blas_threads_are_left_alone(blobs):
    x, _ = blobs()
    x.flags.writeable = False
    with threadpool_limits(2):
        before = threadpool_info()
        fit_grid(x, MODELS, [3], 2)
        assert threadpool_info() == before


def test_fitting_a_mixture_imports_nothing_heavy():
    code = (
        "import sys, subtyper.cluster as c; c.fit([[0], [1], [5]], k=2);"
        "print(*{'scipy', 'pandas', 'anndata', 'pydantic', 'sklearn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
