import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, squareform
from scipy.stats import spearmanr
from sklearn.metrics import adjusted_rand_score

from subtyper import SubtyperError
from subtyper.cluster import (
    DISTANCES,
    LINKAGES,
    cut_tree,
    distances,
    fit,
    fit_grid,
    linkage_tree,
)
from subtyper.cluster.distances import condensed, coordinates, nearest_rows


def pairwise_distances(x, distance):
    return squareform(condensed(coordinates(np.asarray(x), distance), distance))


def expected_distances(x, distance):
    n, r = len(x), np.corrcoef(x)
    shrunk = (n * np.cov(x.T, bias=True) + np.diag(x.var(axis=0))) / (n + 1)
    return {
        "euclidean": cdist(x, x),
        "squared_euclidean": cdist(x, x) ** 2,
        "manhattan": np.abs(x[:, None] - x).sum(axis=2),
        "mahalanobis": cdist(x, x, "mahalanobis", VI=np.linalg.inv(shrunk)),
        "pearson": 1 - r,
        "cosine": cdist(x, x, "cosine"),
        "spearman": 1 - spearmanr(x, axis=1).statistic,
        "absolute_pearson": 1 - np.abs(r),
        "squared_pearson": 1 - r**2,
    }[distance]


@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("d", [6, 40])
def test_distances_match_their_definitions(blobs, distance, d):
    x = blobs(20, d)[0].round(1)
    expected = expected_distances(x, distance)
    np.testing.assert_allclose(pairwise_distances(x, distance), expected, atol=1e-9)
    points = coordinates(x, distance)
    nearest = nearest_rows(points[:12], points[12:], distance)
    np.testing.assert_allclose(expected[range(12), 12 + nearest], expected[:12, 12:].min(axis=1))


def test_a_flat_row_is_uncorrelated_with_the_others():
    distances = pairwise_distances([[0.1, 0.1, 0.1], [1, 2, 3], [3, 2, 1]], "pearson")
    np.testing.assert_allclose(distances, [[0, 1, 1], [1, 0, 2], [1, 2, 0]])


@pytest.mark.parametrize("linkage", LINKAGES)
def test_trees_and_cuts_match_scipy(blobs, linkage):
    x, _ = blobs(40, separation=1)
    expected, tree = hierarchy.linkage(x, linkage), linkage_tree(x, linkage)
    np.testing.assert_allclose(tree, expected)
    clusters = {leaf: [leaf] for leaf in range(40)}
    fits = fit_grid(x, [f"agglomerative_{linkage}"], range(39, 0, -1))
    for step, (merge, result) in enumerate(zip(expected, fits, strict=True)):
        clusters[40 + step] = clusters.pop(int(merge[0])) + clusters.pop(int(merge[1]))
        for labels in (result.labels, cut_tree(tree, result.k)):
            found = [np.flatnonzero(labels == cluster).tolist() for cluster in range(result.k)]
            assert sorted(found) == sorted(map(sorted, clusters.values()))
            assert (np.diff(np.bincount(labels)) <= 0).all()
    for height in np.quantile(tree[:, 2], [0.1, 0.6, 0.9]):
        labels = hierarchy.fcluster(expected, height, "distance")
        result = fit(x, f"agglomerative_{linkage}", 99, height=height)
        assert adjusted_rand_score(labels, result.labels) == 1
        assert result.k == labels.max()


def test_correlation_trees_match_scipy(blobs):
    x, _ = blobs(30, 8)
    distances = squareform(1 - np.corrcoef(x), checks=False)
    average = hierarchy.linkage(distances, "average")
    np.testing.assert_allclose(linkage_tree(x, "average", "pearson"), average)
    # 1 - r is half the squared distance between centred rows of unit length.
    rows = (x - x.mean(axis=1, keepdims=True)) / (x.std(axis=1, keepdims=True) * np.sqrt(8))
    ward = hierarchy.linkage(rows, "ward")
    ward[:, 2] = ward[:, 2] ** 2 / 2
    np.testing.assert_allclose(linkage_tree(x, "ward", "pearson"), ward)


def test_a_cut_by_height_keeps_no_merge_above_a_higher_one():
    tree = linkage_tree([[0, 0], [1, 0], [0.5, 0.9]], "centroid")
    np.testing.assert_allclose(tree[:, 2], [1, 0.9])
    assert cut_tree(tree, height=0.95).tolist() == [0, 1, 2]
    assert cut_tree(tree, height=1).tolist() == [0, 0, 0]
    assert cut_tree(tree, 2).tolist() == [0, 0, 1]


def test_a_tree_of_one_leaf_has_one_cut():
    tree = linkage_tree([[1, 2]])
    assert cut_tree(tree, 1).tolist() == cut_tree(tree, height=0).tolist() == [0]
    with pytest.raises(SubtyperError, match="cannot be cut into 2"):
        cut_tree(tree, 2)
    with pytest.raises(SubtyperError, match="either k or height"):
        cut_tree(tree)


def test_new_points_go_to_the_nearest_centre(blobs):
    x, new = blobs()[0], blobs(seed=1)[0]
    result = fit(x, "agglomerative_single", 4)
    centres = [x[result.labels == cluster].mean(axis=0) for cluster in range(4)]
    assert (result.predict(new) == cdist(new, centres).argmin(axis=1)).all()


@pytest.mark.parametrize("model", ["agglomerative_average", "agglomerative_ward", "spectral"])
def test_many_samples_follow_a_subset(blobs, monkeypatch, model):
    x, truth = blobs(400, 5, separation=6)
    assert not fit(x, model, 3).approximate
    monkeypatch.setattr(distances, "MOST_PAIRED_SAMPLES", 60)
    result = fit(x + 1e9, model, 3)
    assert result.approximate
    assert adjusted_rand_score(truth, result.labels) == 1
