import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from subtyper.significance import (
    false_discovery_rates,
    independence,
    one_sided_fisher,
)


def test_false_discovery_rates_are_those_of_r_and_skip_missing_values():
    # p.adjust(c(0.01, NA, 0.04, 0.03, 0.5), "BH")
    rates = false_discovery_rates([0.01, np.nan, 0.04, 0.03, 0.5])
    np.testing.assert_allclose(rates, [0.04, np.nan, 0.16 / 3, 0.16 / 3, 0.5])
    assert not len(false_discovery_rates([]))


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
