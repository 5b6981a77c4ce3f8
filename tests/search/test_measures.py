"""Each measure against scikit-learn, scipy or its definition."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, mahalanobis
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score, silhouette_score

from subtyper.cluster.jaccard import JaccardGraph
from subtyper.cluster.spectral import cut_graph
from subtyper.config.loading import analysis_settings
from subtyper.preprocess.embedding import VariableGenes, embed
from subtyper.search import null_test, stability
from subtyper.search.candidates import fit_part
from subtyper.search.grid import usable_ks
from subtyper.search.partitions import adjusted_rand, cross_tables, separation, silhouette

LABELS = st.lists(st.integers(0, 3), min_size=12, max_size=12).map(np.array)


@given(LABELS, LABELS, LABELS)
def test_adjusted_rand_leaves_out_the_samples_that_were_not_drawn(labels, whole, drawn):
    drawn[:3] = -1
    expected = [adjusted_rand_score(labels, whole), adjusted_rand_score(labels[3:], drawn[3:])]
    assert adjusted_rand(cross_tables(labels, np.array([whole, drawn]))) == pytest.approx(expected)


@given(LABELS.filter(lambda labels: len(set(labels)) > 1))
def test_silhouette(labels):
    points = np.random.default_rng(0).normal(size=(12, 3))
    expected = silhouette_score(points, labels)
    assert silhouette(cdist(points, points), labels) == pytest.approx(expected)


def test_separation_is_the_least_mahalanobis_distance():
    labels = np.repeat([0, 1, 2], 30)
    points = np.random.default_rng(0).normal(size=(90, 4)) + np.eye(4)[labels] * [9, 4, 5, 0]
    means = np.array([points[labels == label].mean(axis=0) for label in range(3)])
    residuals = points - means[labels]
    precision = np.linalg.inv(residuals.T @ residuals / (90 - 3 - 4 - 1))
    expected = min(mahalanobis(a, b, precision) for a, b in combinations(means, 2))
    whitened = np.linalg.qr(points - points.mean(axis=0))[0] * 90**0.5
    found = separation(whitened, np.array([labels, 2 - labels, labels % 2]), 3)
    np.testing.assert_allclose(found, [expected, expected, np.nan], rtol=1e-6)


def test_consensus_pac_and_jaccard_by_hand():
    repeats = np.array([[0, 0, 1, -1], [1, 0, 0, 0], [0, 0, -1, 1]])
    consensus = stability.consensus_matrix(repeats)
    np.testing.assert_allclose(consensus[np.triu_indices(4, 1)], [2 / 3, 0, 0, 0.5, 0.5, 1])
    assert stability.pac(consensus) == 0.5
    scores = stability.jaccard_scores(np.array([0, 0, 1, 1]), 2, repeats)
    np.testing.assert_allclose(scores, [(1 + 1 / 2 + 1) / 3, (1 + 2 / 3 + 1) / 3])


def test_every_fit_is_a_likelihood_of_all_components(planted):
    settings = analysis_settings({"k": "1-3", "fit": {"models": ["tied", "full"], "tol": 1e-9}})
    embedding = embed(VariableGenes(np.arange(100), planted().X[:, :100]), settings)
    points = embedding.points
    for fit in fit_part(embedding, settings):
        mixture, rest = fit.fit.mixture, points[:, fit.dimensions :]
        parts = zip(mixture.weights, mixture.means, mixture.covariance_matrices(), strict=True)
        leading = points[:, : fit.dimensions]
        density = sum(w * multivariate_normal(m, c).pdf(leading) for w, m, c in parts)
        trailing = multivariate_normal(rest.mean(axis=0), np.cov(rest.T, bias=True)).logpdf(rest)
        assert fit.log_likelihood == pytest.approx(np.log(density).sum() + trailing.sum())


def test_the_graph_is_clearest_at_the_true_k():
    labels = np.repeat(np.arange(5), 20)
    points = np.random.default_rng(0).normal(size=(100, 6)) + 10 * np.eye(6)[labels]
    graph = cut_graph(JaccardGraph([points - points.mean(axis=0)]), list(range(1, 10)))
    assert max(graph.gaps, key=graph.gaps.get) == 5
    assert adjusted_rand_score(labels, graph.partitions[5]) == 1


def test_p_values_of_correlated_gaussians_are_uniform():
    generator, shape = np.random.default_rng(0), np.empty((50, 8))
    simulated = np.vstack([null_test.simulate_batch(shape, batch) for batch in range(40)])
    p_values = []
    for _ in range(300):
        cohort = generator.normal(size=(50, 30)) * 0.7 ** np.arange(30)
        left, lengths, _ = np.linalg.svd(cohort - cohort.mean(axis=0), full_matrices=False)
        p_values.append(null_test.compare([(left * lengths)[:, :8]], simulated).p_value)
    assert np.mean(p_values) == pytest.approx(0.5, abs=0.06)
    assert np.mean(np.array(p_values) <= 0.1) == pytest.approx(0.1, abs=0.05)


@pytest.mark.parametrize(
    ("asked", "n", "fitted"),
    [([1, 2, 3, 4, 5], 17, [1, 2, 3, 4]), ([3, 5, 8], 100, [1, 3, 5, 8]), ([4], 12, [1, 4])],
)
def test_the_grid_is_capped_by_the_cohorts_size(asked, n, fitted):
    assert usable_ks(asked, n) == fitted
