"""The coarse and the fine level, and rare groups, on cohorts whose tree is known."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.analyses.levels.compute import tree_table

LARGE = {
    "k": "1-4",
    "embedding": {"max_samples": 200},
    "fit": {"models": ["tied", "spectral"], "dimensions": [2, 6]},
    "stability": {"subsamples": 4, "null_cohorts": 99},
}


@pytest.fixture(scope="module")
def hidden(planted):
    """Three subtypes. The first has two kinds, in genes that hardly vary in the whole cohort."""
    cohort = planted((40, 30, 24), shift=5)
    cohort.X[:24, 300:330] += 2.5
    cohort.obs["fine"] = ["S1.1"] * 24 + ["S1.2"] * 16 + list(cohort.obs["truth"][40:])
    return cohort


@pytest.fixture(scope="module")
def settings(quick):
    return quick | {"preprocess": {"variable_genes": 60}}


def assert_nested(levels):
    for child, parent in (("fine", "subtype"), ("subtype", "coarse")):
        assert (levels.groupby(child, observed=True)[parent].nunique() == 1).all()


def test_genes_chosen_afresh_split_a_subtype(hidden, settings):
    result = subtyper.discover(hidden, settings)
    assert not result.to_anndata().var["highly_variable"][300:330].any()
    assert list(result.levels["subtype"]) == list(result.labels) == list(hidden.obs["truth"])
    assert list(result.levels["fine"]) == list(hidden.obs["fine"])
    assert_nested(result.levels)
    fine = tree_table(result.subtyping.partitions).query("level == 'fine'")
    fine = fine[["name", "parent", "n", "evidence"]]
    assert fine.to_numpy().tolist() == [
        ["S1.1", "S1", 24, "gap"],
        ["S1.2", "S1", 16, "gap"],
        ["S2", "S2", 30, ""],
        ["S3", "S3", 24, ""],
    ]


def test_another_level_can_be_reported_and_called(hidden, settings):
    result = subtyper.discover(hidden, settings | {"selection": {"level": "fine"}})
    assert (result.k, result.verdict, result.subtyping.partition.n_distinct) == (4, "supported", 4)
    assert list(result.labels) == list(hidden.obs["fine"])
    np.testing.assert_allclose(result.subtypes.filter(like="probability_").sum(axis=1), 1)
    assert list(subtyper.predict(result.model, hidden)["subtype"]) == list(hidden.obs["fine"])


def test_the_levels_coincide_when_switched_off(hidden, settings):
    levels = subtyper.discover(hidden, settings | {"selection": {"levels": False}}).levels
    assert all(list(levels[level]) == list(hidden.obs["truth"]) for level in levels)


def test_the_order_of_samples_and_genes_changes_no_level(hidden, settings):
    generator = np.random.default_rng(0)
    shuffled = hidden[generator.permutation(hidden.n_obs), generator.permutation(hidden.n_vars)]
    expected, found = (
        subtyper.discover(each.copy(), settings).levels for each in (hidden, shuffled)
    )
    pd.testing.assert_frame_equal(found.loc[expected.index], expected)


def test_related_subtypes_share_a_coarse_group(planted, quick):
    cohort = planted((30, 26, 22, 18), shift=3)
    related = cohort.obs["truth"].isin(["S1", "S3"]).to_numpy()
    cohort.X[related, 200:260] += 3
    levels = subtyper.discover(cohort, quick | {"preprocess": {"normalise": "none"}}).levels
    assert list(levels["coarse"]) == list(np.where(related, "C1", "C2"))
    assert_nested(levels)


def test_subtypes_that_are_equally_far_apart_are_not_joined(planted, quick):
    levels = subtyper.discover(planted((25, 24, 23, 22), shift=5), quick).levels
    assert list(levels["coarse"]) == list(levels["subtype"])


@pytest.mark.parametrize("seed", range(2))
def test_large_subtypes_under_strong_factors_stay_whole(planted, seed):
    # Quantile normalisation bends the factors, which a test of so many samples would notice.
    cohort = planted((260, 240), seed, shift=8, factor=1, genes=1200)
    levels = subtyper.discover(cohort, LARGE).levels
    assert list(levels["fine"]) == list(cohort.obs["truth"])


@pytest.mark.parametrize("selection", [{}, {"min_subtype": 5}])
def test_a_rare_group_is_found_among_all_samples_and_is_no_outlier(planted, selection):
    cohort = planted((1200, 790, 10), shift=8)
    result, rare = subtyper.discover(cohort, LARGE | {"selection": selection}), slice(1990, None)
    assert adjusted_rand_score(cohort.obs["truth"], result.levels["fine"]) == 1
    assert not result.subtypes["outlier"][rare].any()
    assert_nested(result.levels)
    [warning] = [each for each in result.warnings if "Rare groups" in each]
    assert f'exclude_samples: ["{cohort.obs_names[1990]}", ' in warning
    assert f"{result.levels['fine'].iloc[-1]} (10 samples)" in warning


def test_a_rare_group_that_a_component_explains_is_found_by_the_fits(planted, monkeypatch):
    monkeypatch.setattr("subtyper.search.levels.find_rare_groups", lambda *_: [])
    cohort = planted((400, 394, 6), shift=6)
    result = subtyper.discover(cohort, LARGE | {"embedding": {"outliers": False}})
    assert result.k == 2 and np.flatnonzero(result.selection.rare).tolist() == [*range(794, 800)]
    assert adjusted_rand_score(cohort.obs["truth"], result.levels["fine"]) == 1


def test_a_rare_group_smaller_than_was_asked_for_is_left(planted):
    config = LARGE | {"selection": {"min_subtype": 11}}
    assert subtyper.discover(planted((300, 290, 10), shift=8), config).levels["fine"].nunique() == 2


def test_noisy_samples_and_a_long_tail_make_no_rare_group(planted):
    cohort, generator = planted((500, 400), shift=4, genes=1200), np.random.default_rng(0)
    cohort.X[::75] += generator.normal(0, 3, (12, cohort.n_vars))
    cohort.X[:, 100:140] += generator.lognormal(0, 0.7, (cohort.n_obs, 1))
    result = subtyper.discover(cohort, LARGE)
    assert not result.selection.rare.any() and result.subtypes["outlier"][::75].all()
