"""The search's graph, of a cohort and of its subsamples."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

from subtyper.cluster import spectral
from subtyper.cluster.jaccard import JaccardGraph
from subtyper.cluster.spectral import cut_graph, cut_subsamples


def random_masks(count, n):
    return np.random.default_rng(0).random((count, n)) < 0.8


@pytest.mark.parametrize("n", [30, 400])
@pytest.mark.parametrize("kept", ["all", "random", "the rim"])
def test_the_weights_are_the_jaccard_indices_of_the_kept_samples(blobs, n, kept):
    x, _ = blobs(n, 4, groups=1, separation=0)
    radii = np.linalg.norm(x, axis=1)
    # The samples at the rim lose most of their neighbours.
    mask = {"all": radii > 0, "random": random_masks(1, n)[0], "the rim": radii > 2.3}[kept]
    count, expected = max(3, round(mask.sum() ** 0.5)), 0
    for view in (x, x / np.sqrt(x.std(axis=0))):
        for metric in ("euclidean", "cosine"):
            chosen = kneighbors_graph(view[mask], count, metric=metric, include_self=True)
            shared = (chosen @ chosen.T).toarray()
            expected = expected + shared / (2 * count - shared)
    np.fill_diagonal(expected, 0)
    expected /= np.sqrt(np.outer(expected.sum(axis=0), expected.sum(axis=0)))
    weights, lowest = JaccardGraph([x]).normalised(mask)
    np.testing.assert_allclose(weights, expected, atol=1e-6)
    assert np.linalg.eigvalsh(expected)[0] >= lowest - 1e-6


@pytest.mark.parametrize("n", [60, 300])
def test_a_subsample_is_cut_as_if_it_were_the_cohort(blobs, n):
    x, masks = blobs(n, 6, groups=4, separation=2)[0], random_masks(3, n)
    for mask, cuts in zip(masks, cut_subsamples(JaccardGraph([x]), masks, [1, 4]), strict=True):
        assert list(cuts) == [4]
        assert (cuts[4][~mask] == -1).all()
        alone = cut_graph(JaccardGraph([x[mask]]), [4]).partitions[4]
        assert adjusted_rand_score(alone, cuts[4][mask]) > 0.97


@pytest.mark.parametrize("n", [40, 200])
def test_no_label_depends_on_the_other_subsamples_or_the_threads(blobs, n):
    x, masks, ks = blobs(n, 5, separation=0.5)[0], random_masks(5, n), [*range(1, 10)]
    for mask, cuts in zip(
        masks, cut_subsamples(JaccardGraph([x]), masks, ks, threads=2), strict=True
    ):
        np.testing.assert_equal(cut_subsamples(JaccardGraph([x]), mask[None], ks), [cuts])


def test_a_subsample_has_no_cut_into_as_many_parts_as_samples(blobs):
    masks = np.arange(12) < np.array([[4], [10]])
    assert [[*cuts] for cuts in cut_subsamples(JaccardGraph([blobs(12)[0]]), masks, [3, 4])] == [
        [3],
        [3, 4],
    ]


@pytest.mark.parametrize("copies", [3, 60])
def test_a_graph_of_copies_falls_into_its_distinct_samples(blobs, copies):
    truth = np.arange(4).repeat(copies)
    x, masks = blobs(4, groups=4)[0][truth], random_masks(2, len(truth))
    assert adjusted_rand_score(truth, cut_graph(JaccardGraph([x]), [2, 4, 9]).partitions[4]) == 1
    for mask, cuts in zip(masks, cut_subsamples(JaccardGraph([x]), masks, [2, 4, 6]), strict=True):
        assert all(set(cuts[k][mask]) <= set(range(k)) for k in (2, 4, 6))


@pytest.mark.parametrize(("groups", "separation"), [(1, 0), (4, 1), (6, 20), (20, 1.5)])
def test_the_partial_solver_cuts_the_graph_as_the_full_one(blobs, monkeypatch, groups, separation):
    views, ks = [blobs(330, 10, groups=groups, separation=separation)[0]], [*range(1, 21)]
    partial = spectral.cut_graph(JaccardGraph(views), ks)
    without_larger_k = spectral.cut_graph(JaccardGraph(views), ks[:15])
    assert without_larger_k.gaps.items() <= partial.gaps.items()
    for setting in (("MOST_FILTERS", 1), ("PARTIAL_SIZES", ())):
        monkeypatch.setattr(spectral, *setting)
        full = spectral.cut_graph(JaccardGraph(views), ks)
        assert partial.gaps == pytest.approx(full.gaps, abs=1e-6)
        # Without a gap, as for fewer K than the graph has parts, any vectors are as good.
        for k in (k for k, gap in full.gaps.items() if gap > 1e-3):
            assert adjusted_rand_score(full.partitions[k], partial.partitions[k]) > 0.99
