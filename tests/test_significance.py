import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from subtyper.significance import (
    false_discovery_rates,
    independence,
    kruskal_wallis,
    one_sided_fisher,
)


@given(st.lists(st.sampled_from([0.0, 0.01, 1.0]) | st.floats(0, 1), min_size=1, max_size=30))
def test_false_discovery_rates_are_scipys(p_values):
    np.testing.assert_allclose(
        false_discovery_rates(p_values), stats.false_discovery_control(p_values), atol=1e-300
    )


@given(st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=8), min_size=1, max_size=4))
def test_kruskal_wallis_is_scipys_with_ties(lists):
    parts = [np.array(part, float) for part in [[0, 1], *lists]]
    h, p_value = kruskal_wallis(parts)
    assert h == pytest.approx(stats.kruskal(*parts).statistic, abs=1e-9)
    assert p_value == pytest.approx(stats.chi2.sf(h, len(lists)))


@given(st.tuples(st.integers(1, 4), st.integers(0, 4), st.integers(0, 30), st.integers(1, 30)))
def test_fishers_test_is_scipys(cells):
    table = np.reshape(cells, (2, 2))
    sides = [stats.fisher_exact(table, side).pvalue for side in ("less", "greater", "two-sided")]
    assert one_sided_fisher(table) == pytest.approx(min(sides[:2]))
    assert independence(table)[::2] == ("Fisher's exact", pytest.approx(sides[2]))


def test_the_permutation_test_agrees_with_scipys_simulation():
    table = np.array([[5, 1, 0], [2, 4, 1], [1, 1, 3], [1, 0, 0]])
    method = stats.MonteCarloMethod(n_resamples=5000, rng=np.random.default_rng(0))
    theirs = stats.chi2_contingency(table, correction=False, method=method)
    assert independence(table) == (
        "permutation",
        pytest.approx(theirs.statistic),
        pytest.approx(theirs.pvalue, abs=0.015),
    )
    assert independence(6 * np.eye(4, dtype=int))[2] == 1e-4
