from itertools import pairwise

from sklearn.cluster import BisectingKMeans
from sklearn.datasets import make_circles
from sklearn.metrics import adjusted_rand_score

from subtyper.cluster import fit, fit_grid


def test_divisive_partitions_are_nested(blobs):
    for coarse, fine in pairwise(fit_grid(blobs(separation=1)[0], ["divisive"], range(1, 8))):
        assert len(set(zip(coarse.labels, fine.labels, strict=True))) == fine.k


def test_divisive_matches_scikit_learn_on_clear_groups(blobs):
    x, _ = blobs(150, 4, groups=5, separation=6)
    for result in fit_grid(x, ["divisive"], range(2, 6)):
        peer = BisectingKMeans(result.k, n_init=20, random_state=0).fit(x)
        assert adjusted_rand_score(peer.labels_, result.labels) == 1


def test_spectral_separates_rings_that_kmeans_cannot():
    x, truth = make_circles(300, factor=0.4, noise=0.04, random_state=0)
    assert adjusted_rand_score(truth, fit(x, "spectral", 2).labels) == 1
    assert adjusted_rand_score(truth, fit(x, "kmeans", 2).labels) < 0.1
