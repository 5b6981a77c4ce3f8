"""Gaps and gradients, on samples whose geometry is known."""

import numpy as np
import pytest
from anndata import AnnData
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

import subtyper
from subtyper.partition.evidence import distinct_groups
from subtyper.search import boundaries
from subtyper.search.boundaries import judge_boundaries

GENES = 200


def along(places, factor=0.0, seed=0):
    """Samples at these places on one axis, under noise and a factor on another."""
    generator = np.random.default_rng(seed)
    axes = np.linalg.qr(generator.normal(size=(GENES, 2)))[0].T
    scores = np.c_[places, factor * generator.normal(size=len(places))]
    return scores @ axes + generator.normal(size=(len(places), GENES))


def judged(values, labels):
    return judge_boundaries(values, labels, np.random.default_rng(0).permutation(len(labels)))


@pytest.mark.parametrize("factor", [0, 30])
@pytest.mark.parametrize("sizes", [(20, 20), (34, 6), (2000, 10), (5000, 5000)])
def test_groups_have_a_gap_at_any_size_and_under_a_stronger_factor(sizes, factor):
    labels = np.repeat([0, 1], sizes)
    [boundary] = judged(along(16.0 * labels, factor), labels)
    assert boundary.is_gap
    assert ((boundary.scores > 0) == labels[boundary.samples]).all()


@pytest.mark.parametrize(("n", "share"), [(40, 0.5), (40, 0.15), (10_000, 0.5), (10_000, 0.002)])
@pytest.mark.parametrize("kind", ["standard_normal", "random", "standard_exponential"])
def test_a_cut_through_a_continuum_is_no_gap(kind, n, share):
    places = getattr(np.random.default_rng(1), kind)(n)
    labels = (places > np.quantile(places, 1 - share)).astype(int)
    [boundary] = judged(along(20 * places / places.std()), labels)
    assert not boundary.is_gap


@pytest.mark.parametrize(
    ("n", "distance", "kind"), [(200, 2, "gradient"), (5, 8, "undecided"), (200, 8, "gap")]
)
def test_a_gradient_needs_evidence_as_a_gap_does(n, distance, kind):
    labels = np.repeat([0, 1], n)
    assert judged(along(distance * labels), labels)[0].kind == kind


def test_samples_that_were_not_compared_are_placed_too():
    labels = np.repeat([0, 1, -1], [30, 30, 2])
    values = along(np.r_[0, 6, np.zeros(28), np.full(32, 12.0)])
    [boundary] = judge_boundaries(values, labels, np.arange(2, 62))
    assert boundary.margins[0] > 2.5 > abs(boundary.margins[1])
    assert np.isnan(boundary.margins[60:]).all()


def test_a_gap_needs_more_where_the_samples_lie_along_a_curve():
    straight = boundaries.gap_needs(control=1, closest=1.5)
    assert straight > 3.3  # the halves of a uniform cloud
    assert boundaries.gap_needs(control=5, closest=1.5) > max(straight, 5)
    assert boundaries.gap_needs(control=1, closest=0.5) > straight


def test_gradients_join_subtypes_into_distinct_groups():
    places = np.r_[np.linspace(0, 30, 90), np.full(30, 60.0)]
    found = judged(along(places), np.repeat([0, 3, 1, 2], 30))
    kinds = {(each.a, each.b): each.kind for each in found}
    assert len(kinds) == 6 and "gap" not in (kinds[0, 3], kinds[1, 3])
    assert kinds[0, 2] == kinds[1, 2] == kinds[2, 3] == "gap"
    assert distinct_groups(found, 4).tolist() == [0, 0, 1, 0]


def test_a_subtype_too_small_to_judge_links_no_others():
    labels = np.repeat([0, 1, 2], [20, 20, 1])
    found = judged(along(np.array([0.0, 30, 10])[labels]), labels)
    assert distinct_groups(found, 3).tolist() == [0, 1, 0]


@given(st.integers(0, 100), st.floats(0.01, 100))
def test_the_unit_and_the_order_of_the_sides_do_not_matter(seed, unit):
    labels = np.repeat([0, 1], [14, 9])
    values = along(8.0 * labels, seed=seed)
    [first], [second] = judged(values, labels), judged(unit * values + 5, 1 - labels)
    assert second.clearness == pytest.approx(first.clearness, rel=1e-4)


def test_the_scores_are_those_of_ridge_regression_without_the_nearest_third():
    in_b = np.repeat([False, True], [12, 6])
    values = along(6.0 * in_b)
    squares = ((values[:, None] - values) ** 2).sum(axis=2)
    scores = boundaries._held_out_scores(values @ values.T, squares, in_b, 50)[0]
    reach = np.where(in_b[:, None] != in_b, squares, np.inf).min(axis=1)
    inner = np.r_[reach[:12].argsort()[:4], 12 + reach[12:].argsort()[:2]]
    seen = np.setdiff1d(np.arange(18), inner)
    model = Ridge(50).fit(values[seen], 2 * in_b[seen] - 1, np.where(in_b[seen], 1.5, 0.75))
    np.testing.assert_allclose(scores[inner], model.predict(values[inner]))


def test_stable_slices_of_a_continuum_are_weak_and_keep_their_labels(quick):
    generator = np.random.default_rng(0)
    time = generator.random((150, 1))
    shape = 1 / (1 + np.exp(12 * (generator.random(500) - time)))
    values = 8 + 3 * shape * generator.normal(size=500) + generator.normal(size=(150, 500))
    result = subtyper.discover(AnnData(values), quick)
    assert result.k > 1 and result.subtyping.partition.evidence.reproducibility > 0.7
    assert result.verdict == "weak" and "Still, the subtypes return" in result.verdict_reason
