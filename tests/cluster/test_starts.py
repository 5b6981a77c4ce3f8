import numpy as np
import pytest
from scipy.spatial.distance import cdist

from subtyper.cluster.em.starts import _draw, pick_centres
from subtyper.cluster.models import Options


@pytest.mark.parametrize("n", [50, 1280])
def test_draws_invert_the_cumulative_weights(n):
    generator = np.random.default_rng(0)
    weights = generator.random((3, n)) * (generator.random((3, n)) < 0.5)
    uniforms = generator.random((3, 200))
    for row, draws, found in zip(weights, uniforms, _draw(weights, uniforms), strict=True):
        assert (found == np.searchsorted(row.cumsum() / row.sum(), draws)).all()


@pytest.mark.parametrize("n", [60, 700])
def test_the_farthest_start_takes_the_sample_farthest_from_those_before(blobs, n):
    x, _ = blobs(n)
    for rows in pick_centres(x, 5, Options(4, start="farthest"))[0]:
        for step in range(1, 5):
            assert rows[step] == cdist(x, x[rows[:step]]).min(axis=1).argmax()


def test_random_starts_are_distinct_and_even():
    x = np.arange(6.0)[:, None]
    rows = pick_centres(x, 3, Options(2000, start="random"))[0]
    assert (np.diff(np.sort(rows)) > 0).all()
    np.testing.assert_allclose(np.bincount(rows.ravel()), 1000, rtol=0.1)


def test_kmeans_plus_plus_seeds_each_of_many_distant_groups(blobs):
    x, truth = blobs(800, 6, groups=10, separation=30)
    for rows in pick_centres(x, 10, Options(10))[0]:
        assert len(set(truth[rows])) == 10
