from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse.csgraph import laplacian
from sklearn.cluster import BisectingKMeans
from sklearn.datasets import make_circles
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

from subtyper.cluster import fit, fit_grid
from subtyper.cluster.spectral import laplacian_eigenpairs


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


@pytest.mark.parametrize(("n", "separation"), [(100, 1), (100, 30), (625, 1)])
def test_the_embedding_solves_the_laplacian_of_shared_neighbours(blobs, n, separation):
    x, _ = blobs(n, separation=separation)
    neighbourhoods = kneighbors_graph(x, round(n**0.5) + 1, include_self=True).toarray()
    graph = neighbourhoods @ neighbourhoods.T
    degrees = graph.sum(axis=1)
    matrix = laplacian(graph) / np.sqrt(np.outer(degrees, degrees))
    values, vectors = laplacian_eigenpairs(x, 6, seed=0)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[:6], atol=1e-9)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-9)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(6), atol=1e-9)


def test_the_embedding_of_few_samples_has_a_vector_for_each(blobs):
    values, vectors = laplacian_eigenpairs(blobs(5)[0], 10, seed=0)
    assert (values.shape, vectors.shape) == ((5,), (5, 5))
