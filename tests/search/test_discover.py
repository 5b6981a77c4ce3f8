"""The choice of K, through the public function."""

import re

import anndata
import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.search.criteria import CRITERIA
from subtyper.workflow import EXAMPLE


@pytest.fixture(scope="module")
def golub():
    return subtyper.read(EXAMPLE / "expression.tsv.gz", EXAMPLE / "samples.tsv")


def test_the_example_gives_the_published_classes(golub):
    before = golub.copy()
    result = subtyper.discover(golub)
    assert (result.k, result.verdict) == (3, "supported")
    assert adjusted_rand_score(golub.obs["class"], result.labels) >= 0.8
    assert result.labels.index.equals(golub.obs_names)
    assert result.labels.value_counts(sort=False).is_monotonic_decreasing
    np.testing.assert_array_equal(golub.X, before.X)
    pd.testing.assert_frame_equal(golub.obs, before.obs)

    table = result.model_selection
    assert table["selected"].sum() == 1
    assert (table["reason"] != "").tolist() == (~table["selected"]).tolist()
    assert table["bic"][table["plain_bic_choice"]].item() == pytest.approx(table["bic"].min())


def test_ids_order_and_metadata_change_nothing(golub, quick):
    generator = np.random.default_rng(0)
    samples, genes = generator.permutation(golub.n_obs), generator.permutation(golub.n_vars)
    shuffled = anndata.AnnData(golub.X[np.ix_(samples, genes)])
    expected = subtyper.discover(golub, quick).labels.to_numpy()[samples]
    assert list(subtyper.discover(shuffled, quick).labels) == list(expected)


@pytest.mark.parametrize(("k", "factor"), [(2, 0.7), (4, 0.7), (6, 0.3), (9, 0.3)])
def test_planted_subtypes_over_continuous_factors(planted, quick, k, factor):
    cohort = planted([30] * k, factor=factor, shift=4, genes=1200)
    result = subtyper.discover(cohort, quick | {"k": f"1-{k + 2}"})
    assert (result.k, result.verdict) == (k, "supported")
    assert adjusted_rand_score(cohort.obs["truth"], result.labels) == 1


def test_bic_overrules_a_graph_that_follows_a_factor(planted, quick):
    cohort = planted([30] * 4, factor=1.5, shift=2.2)
    result = subtyper.discover(cohort, quick | {"preprocess": {"variable_genes": "all"}})
    assert result.model_selection.query("selected")["graph_agreement"].item() < 0.5
    assert adjusted_rand_score(cohort.obs["truth"], result.labels) > 0.9


@pytest.mark.parametrize("heavy_tails", [False, True])
def test_a_continuum_has_no_subtypes(planted, quick, heavy_tails):
    # Quantile normalisation bends these strong factors, which must not pass for clusters.
    cohorts = [planted([50], seed, factor=1) for seed in range(10)]
    for seed, cohort in enumerate(cohorts if heavy_tails else []):
        stretch = (np.random.default_rng(seed).chisquare(4, (50, 1)) / 4) ** -0.5
        cohort.X = cohort.X.mean(axis=0) + stretch * (cohort.X - cohort.X.mean(axis=0))
    results = [subtyper.discover(cohort, quick) for cohort in cohorts]
    verdicts = [result.verdict for result in results]
    assert verdicts.count("none") >= 8 and "supported" not in verdicts
    for result in results:
        assert (result.verdict == "none") == (result.k == 1) == (set(result.labels) == {"S1"})


def test_a_k_forced_on_a_continuum_is_weak_and_warned_of(planted, quick):
    result = subtyper.discover(planted([50], factor=1), quick | {"k": 3})
    assert (result.k, result.verdict) == (3, "weak")
    assert "shows no sign of subtypes" in result.warnings[-1]


def test_outliers_are_flagged_and_make_no_subtype(planted, quick):
    cohort = planted((30, 25))
    cohort.X[[3, 40]] += np.random.default_rng(1).normal(0, 4, cohort.n_vars)
    result = subtyper.discover(cohort, quick)
    assert result.k == 2
    assert np.flatnonzero(result.subtypes["outlier"]).tolist() == [3, 40]
    [warning] = [each for each in result.warnings if "outlying" in each]
    assert "patient0_3, patient0_40. They were left out of the search" in warning


@pytest.mark.parametrize(("least", "k"), [(40, 3), (41, 2)])
def test_min_subtype_counts_the_cohort_and_not_the_searched_subset(planted, quick, least, k):
    config = {"embedding": {"max_samples": 80}, "selection": {"min_subtype": least}}
    assert subtyper.discover(planted((100, 100, 40)), quick | config).k == k


def test_a_sample_between_subtypes_is_the_least_confident(planted, quick):
    cohort = planted((30, 25), shift=1.5)
    cohort.X[0] = cohort.X[:30].mean(axis=0) / 2 + cohort.X[30:].mean(axis=0) / 2
    calls = subtyper.discover(cohort, quick).subtypes
    assert calls["confidence"].idxmin() == 0
    np.testing.assert_allclose(calls[["probability_S1", "probability_S2"]].sum(axis=1), 1)


def test_a_soft_boundary_flags_the_samples_near_it_and_not_all(planted, quick):
    cohort, position = planted((80,)), np.random.default_rng(1).normal(size=80)
    cohort.X[:, :60] += position[:, None] * np.repeat([1, -1], 30)
    calls = subtyper.discover(cohort, quick | {"k": 2}).subtypes
    distance = np.abs(position - np.median(position))
    assert 0.03 < calls["ambiguous"].mean() < 0.5
    assert distance[calls["ambiguous"]].mean() < 0.7 * distance[~calls["ambiguous"]].mean()
    clear = subtyper.discover(planted((40, 40)), quick | {"k": 2}).subtypes
    assert clear["confidence"].min() > 0.99


def test_the_grid_grows_to_hold_many_groups_unless_it_was_fixed(planted):
    cohort = planted([12] * 20, shift=5, genes=500)
    config = {
        "fit": {"models": ["tied", "spectral"], "dimensions": [20]},
        "stability": {"subsamples": 2, "null_cohorts": 19},
        "selection": {"levels": False},
    }
    assert adjusted_rand_score(cohort.obs["truth"], subtyper.discover(cohort, config).labels) == 1
    fixed = subtyper.discover(cohort, config | {"k": "1-6"})
    assert fixed.k <= 6 and any("6" in warning for warning in fixed.selection.warnings)


def test_many_groups_under_strong_factors_are_found_exactly(planted):
    cohort = planted([15] * 18, shift=3, factor=1, genes=400)
    config = {
        "preprocess": {"variable_genes": "all", "normalise": "none"},
        "fit": {"models": ["tied", "tied_diagonal"], "dimensions": [20]},
        "stability": {"subsamples": 0, "null_cohorts": 19},
        "selection": {"levels": False},
    }
    assert adjusted_rand_score(cohort.obs["truth"], subtyper.discover(cohort, config).labels) == 1


@pytest.mark.parametrize("criterion", CRITERIA)
def test_each_criterion_can_choose(planted, quick, criterion):
    result = subtyper.discover(planted(), quick | {"selection": {"criterion": criterion}})
    by_k = result.selection.by_k.set_index("k")[criterion]
    assert by_k[result.k] == (by_k.max() if CRITERIA[criterion].higher_is_better else by_k.min())


@pytest.mark.parametrize("seed", range(3))
def test_fixing_the_k_that_wins_changes_nothing(planted, quick, seed):
    cohort = planted((30, 20, 15, 10), seed, shift=2, factor=0.5)
    free = subtyper.discover(cohort, quick)
    fixed = subtyper.discover(cohort, quick | {"selection": {"k": free.k}})
    pd.testing.assert_frame_equal(free.subtypes, fixed.subtypes)
    assert list(free.labels_by_k[f"k{free.k}"]) == list(free.labels)


@pytest.mark.parametrize(
    "selection", [{"min_subtype": 1, "require_groups": False}, {"criterion": "plain_bic"}]
)
def test_without_the_rules_it_is_plain_bic(golub, quick, selection):
    table = subtyper.discover(golub, quick | {"selection": selection}).model_selection
    assert table["bic"][table["selected"]].item() == pytest.approx(table["bic"].min())
    assert table["selected"].equals(table["plain_bic_choice"])


@pytest.mark.parametrize(
    ("config", "k", "verdict"),
    [
        ({"k": 1}, 1, "none"),
        ({"k": "3,5,8"}, 3, "supported"),
        ({"selection": {"k": 2, "model": "kmeans"}}, 2, None),
        ({"stability": {"subsamples": 0}}, 3, "weak"),
        ({"stability": {"null_cohorts": 0}}, 3, "weak"),
        ({"fit": {"models": ["agglomerative_ward"], "height": 40}}, 3, "supported"),
        ({"fit": {"models": ["agglomerative_average"], "distance": "pearson"}}, 3, "supported"),
        ({"fit": {"models": ["full"], "e_step": "stochastic", "start": "random"}}, 3, "supported"),
        ({"fit": {"models": ["divisive"]}, "embedding": {"components": 2}}, 3, "supported"),
        ({"embedding": {"max_samples": 50}}, 3, "supported"),
    ],
)
def test_settings(planted, quick, config, k, verdict):
    cohort = planted()
    result = subtyper.discover(cohort, quick | config)
    assert result.k == k
    assert verdict in (None, result.verdict)
    assert k != 3 or list(result.labels) == list(cohort.obs["truth"])


@pytest.mark.parametrize("sizes", [(3, 3), (4, 4), (6, 5)])
def test_clear_groups_are_found_in_tiny_cohorts(planted, sizes):
    cohort = planted(sizes, shift=6)
    result = subtyper.discover(cohort)
    assert result.k == 2
    assert adjusted_rand_score(cohort.obs["truth"], result.labels) == 1
    assert any("very small" in each for each in result.warnings) == (result.verdict == "supported")


def test_copies_of_a_few_samples_are_not_an_error(planted, quick):
    cohort = anndata.AnnData(np.repeat(planted((1, 1, 1)).X, 10, axis=0))
    result = subtyper.discover(cohort, quick)
    assert result.labels.value_counts().tolist() == [10, 10, 10]
    assert "failed" in set(result.model_selection["status"])


@pytest.mark.parametrize(
    ("sizes", "config", "message"),
    [
        ((2, 2), {}, "4 samples are too few for K = 2"),
        ((8, 8), {"selection": {"k": 9}}, "K = 9"),
        ((20, 20), {"selection": {"criterion": "pac"}, "stability": {"subsamples": 0}}, "pac"),
        ((20, 20), {"stability": {"null_cohorts": 8}}, "null_cohorts.*always be `none`"),
        ((20, 20), {"sead": 1}, "seed"),
    ],
)
def test_what_cannot_be_done_is_explained(planted, sizes, config, message):
    with pytest.raises(subtyper.SubtyperError, match=message):
        subtyper.discover(planted(sizes), config)


def test_the_seed_changes_no_level(planted, quick):
    cohort = planted((30, 20, 15, 10), shift=1.5, factor=0.5)
    first, second = (subtyper.discover(cohort, quick | {"seed": seed}) for seed in (0, 5))
    pd.testing.assert_frame_equal(first.levels, second.levels)
    assert first.selection.null_test.p_value == second.selection.null_test.p_value
    assert not first.subtypes["confidence"].equals(second.subtypes["confidence"])


def pasted(warning):
    """The config that a warning gives to paste."""
    return yaml.safe_load(re.search("`(preprocess: .*?)`", warning)[1])


def test_samples_that_resemble_nothing_are_left_out_and_the_rest_is_searched(planted, quick):
    cohort, odd = planted((40, 30), shift=2), [2, 9, 20, 41, 55, 60]
    cohort.X += np.random.default_rng(0).normal(0, 2, cohort.n_vars)
    cohort.X[odd] = np.roll(cohort.X[odd], 1, axis=1)  # as if their gene ids had shifted by a row
    result = subtyper.discover(cohort, quick)
    assert np.flatnonzero(result.labels.isna()).tolist() == odd
    assert list(result.labels.dropna()) == list(cohort.obs["truth"].drop(cohort.obs_names[odd]))
    [warning] = [each for each in result.warnings if "probably technical" in each]
    assert pasted(warning) == {"preprocess": {"exclude_samples": list(cohort.obs_names[odd])}}
    kept = subtyper.discover(cohort, quick | {"preprocess": {"keep_unrelated": True}})
    assert kept.labels.notna().all()


@pytest.mark.parametrize("sizes", [(50, 40, 8), (90, 8)])
def test_a_small_far_group_is_reported_beside_the_subtypes_of_the_rest(planted, quick, sizes):
    cohort = planted(sizes, shift=0.9)
    cohort.X[-8:, 100:200] += 2
    result = subtyper.discover(cohort, quick | {"preprocess": {"normalise": "none"}})
    assert result.k == len(sizes) and adjusted_rand_score(cohort.obs["truth"], result.labels) > 0.8
    assert ("passed over" in result.selection.decision) == (len(sizes) == 3)
    [warning] = [each for each in result.warnings if "small group" in each]
    assert pasted(warning)["preprocess"]["exclude_samples"] == list(cohort.obs_names[-8:])


@pytest.mark.parametrize("genes", [2, 5, 10])
def test_a_plain_gap_in_one_of_very_few_genes_is_found(quick, genes):
    values, truth = np.random.default_rng(genes).normal(8, 0.5, (100, genes)), np.arange(100) % 2
    values[:, 0] += 5 * truth
    result = subtyper.discover(anndata.AnnData(values), quick)
    assert result.verdict == "supported" and adjusted_rand_score(truth, result.labels) == 1
