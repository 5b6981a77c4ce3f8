import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from subtyper import matrix
from subtyper.analyses.markers import contrasts as markers
from subtyper.analyses.markers.contrasts import areas_under_curve, find_markers, top_markers
from subtyper.config.sections.describe import DescribeSettings


def find(x, codes, k=None, **settings):
    names = [f"S{number + 1}" for number in range(k or max(codes) + 1)]
    symbols = pd.Series("", [f"g{number:03}" for number in range(x.shape[1])])
    subtypes = pd.Categorical.from_codes(codes, names)
    return find_markers(x, subtypes, symbols, DescribeSettings(**settings), x.sum(axis=1))


@pytest.mark.parametrize("case", ["unequal_variances", "equal_variances", "a_flat_gene"])
def test_moderated_t_is_limmas(oracle, case):
    stored = oracle["markers"][case]
    found = find(np.array(stored["x"]), np.array(stored["group"]) - 1)
    for (_, own), fit in zip(found.groupby("subtype"), stored["fits"], strict=True):
        own = own.sort_values("gene")
        ours = own[["log_fold_change", "t", "p_value", "fdr"]].to_numpy().T
        theirs = [fit[name] for name in ("logFC", "t", "P.Value", "adj.P.Val")]
        np.testing.assert_allclose(ours[:2], theirs[:2], rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(ours[2:], theirs[2:], rtol=1e-5)


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 30))
def test_auc_is_mann_whitneys_with_ties(seed, k, distinct):
    rng = np.random.default_rng(seed)
    codes = np.r_[np.arange(k), rng.integers(k, size=20)]
    x = rng.integers(distinct, size=(len(codes), 7)).astype(np.float32)
    for group, ours in enumerate(areas_under_curve(x, codes, x[:, 0])):
        inside, rest = x[codes == group].astype(float), x[codes != group].astype(float)
        u = stats.mannwhitneyu(inside, rest, method="asymptotic").statistic
        np.testing.assert_allclose(ours, u / len(inside) / len(rest), atol=1e-12)


def test_auc_from_a_subset_weighs_each_subtype_by_its_size(monkeypatch):
    rng = np.random.default_rng(0)
    codes = np.repeat([0, 1, 2], [3000, 300, 40])
    x = rng.normal(size=(len(codes), 5)) + np.array([0, 4, 2])[codes, None]
    exact = areas_under_curve(x, codes, x[:, 0])
    monkeypatch.setattr(markers, "MOST_RANKED", 600)
    estimate = areas_under_curve(x, codes, x[:, 0])
    assert 0 < np.abs(estimate - exact).max() < 0.05  # unweighted, S3 would be off by 0.3


def test_blocks_and_the_order_of_samples_change_nothing(monkeypatch):
    rng = np.random.default_rng(1)
    x, codes = rng.normal(size=(40, 30)), rng.integers(3, size=40)
    whole, order = find(x, codes), rng.permutation(40)
    monkeypatch.setattr(matrix, "BLOCK_VALUES", 100)
    pd.testing.assert_frame_equal(find(x[order], codes[order]), whole)


def test_planted_genes_lead_in_their_direction():
    codes = np.repeat([0, 1, 2], 20)
    x = np.random.default_rng(2).normal(size=(60, 50))
    x[codes == 2, :4] += [3, 6, -3, -6]
    top = top_markers(find(x, codes), 2).query("subtype == 'S3'")
    assert list(top["gene"]) == ["g001", "g000", "g003", "g002"]
    assert list(top["marker"]) == ["up", "up", "down", "down"]
    np.testing.assert_allclose(top["effect_size"], [6, 3, -6, -3], rtol=0.2)
    assert not find(x, codes, marker_effect=10)["marker"].any()


def test_a_gene_that_few_members_express_ranks_below_one_that_all_do():
    codes = np.repeat([0, 1], [300, 6])
    x = np.random.default_rng(3).normal(size=(306, 60)) * np.geomspace(0.02, 3, 60)[::-1]
    x[-2:, 59] += 10
    x[-6:, 12] += 4
    assert top_markers(find(x, codes), 1).query("subtype == 'S2'")["gene"].iloc[0] == "g012"


def test_noise_and_flat_genes_are_no_markers():
    x = np.random.default_rng(4).normal(size=(30, 200)).astype(np.float32)
    x[:, :120] = 7.3
    found = find(x, np.arange(30) % 2)
    assert not found["marker"].any()
    assert np.isfinite(found.select_dtypes("number")).all(axis=None)


def test_a_subtype_that_no_sample_has_is_passed_over():
    x = np.random.default_rng(5).normal(size=(10, 4))
    assert set(find(x, np.repeat([0, 2], 5), k=3)["subtype"]) == {"S1", "S3"}
    alone = find(x, np.zeros(10, dtype=int), k=3)
    assert alone.empty
    assert top_markers(alone, 3).empty


@given(st.lists(st.integers(1, 400), min_size=1, max_size=15), st.integers(50, 300))
def test_drawn_samples_fill_the_limit_and_keep_every_subtype(sizes, most):
    rng = np.random.default_rng(0)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    key, order = rng.normal(size=len(codes)), rng.permutation(len(codes))
    drawn = matrix.drawn_samples(codes, key, most)
    assert len(set(drawn)) == len(drawn) == min(most, len(codes))
    assert set(codes[drawn]) == set(codes)
    assert list(order[matrix.drawn_samples(codes[order], key[order], most)]) == list(drawn)
