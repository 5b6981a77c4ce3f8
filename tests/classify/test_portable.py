import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from subtyper import SubtyperError, discover, predict
from subtyper.classify.panel import Panel
from subtyper.classify.portable import RankClassifier
from subtyper.classify.ranks import Training, ranks


def elsewhere(cohort, seed=0, shift=1.0, share=0.6):
    """The cohort on another platform: some of the genes, each shifted, and unlogged."""
    generator = np.random.default_rng(seed)
    cohort = cohort[:, generator.random(cohort.n_vars) < share].copy()
    cohort.X = 2 ** (cohort.X + generator.normal(0, shift, cohort.n_vars))
    return cohort


def training_of(cohort):
    groups, inliers = pd.Categorical(cohort.obs["truth"]), np.ones(cohort.n_obs, bool)
    return Training.of(cohort, groups, inliers, np.arange(cohort.n_vars))


@given(arrays(float, st.tuples(st.integers(1, 4), st.integers(1, 9)), elements=st.integers(0, 4)))
def test_a_rank_is_the_share_of_lower_genes_with_ties_counted_half(values):
    expected = (np.sign(values[:, :, None] - values[:, None]).mean(axis=2) + 1) / 2
    np.testing.assert_allclose(ranks(values), expected, rtol=1e-6)


def test_another_platform_is_called(trained, new):
    calls = predict(trained.model, elsewhere(new), portable=True)
    assert list(calls["subtype"]) == list(new.obs["truth"])
    assert list(calls) == list(predict(trained.model, new))
    assert not calls.attrs["warnings"] and calls["outlier"].mean() <= 0.1


def test_a_call_is_the_same_alone_and_on_any_scale(trained, new):
    new.X[0, ::3] = np.nan
    together = predict(trained.model, new, portable=True)
    for row in (0, 29):
        alone = new[[row], ::-1].copy()
        alone.X = 7 * 2**alone.X - 100
        expected = together.iloc[[row]].reset_index(drop=True)
        pd.testing.assert_frame_equal(predict(trained.model, alone, portable=True), expected)


def test_confidence_is_the_share_right(planted):
    classifier = RankClassifier.learn(training_of(planted((40, 40, 40), shift=1.0)))
    later, confidence, right = planted((20, 20, 20), seed=1, shift=1.0), [], []
    for seed in range(30):
        values = elsewhere(later, seed).to_df().reindex(columns=classifier.genes).to_numpy()
        odds = np.exp(classifier.score(values).log_odds / classifier.temperature)
        confidence += list(odds.max(axis=1) / odds.sum(axis=1))
        right += list(classifier.ids[odds.argmax(axis=1)] == later.obs["truth"])
    bands = pd.DataFrame({"said": confidence, "right": right})
    bands = bands.groupby(np.digitize(confidence, [0.6, 0.8])).mean()
    assert len(bands) == 3
    np.testing.assert_allclose(bands["said"], bands["right"], atol=0.1)


def test_too_little_shared_gets_no_call(trained, new):
    for genes in (slice(0, 400, 40), slice(100, 160)):  # too few; and none that marks a subtype
        with pytest.raises(SubtyperError, match=r"shares \d+ genes.*panel\.tsv"):
            predict(trained.model, new[:, genes].copy(), portable=True)
    new.X[0, 8:], new.X[1], new.X[2] = np.nan, 5, np.nan
    calls = predict(trained.model, new, portable=True)
    assert calls.loc[:2, ["subtype", "confidence"]].isna().all(axis=None)
    assert list(calls["subtype"][3:]) == list(new.obs["truth"][3:])
    assert "No call for 3 samples" in calls.attrs["warnings"][0]


def test_a_new_type_is_flagged_far_more_often_than_members(trained, planted):
    cohort = elsewhere(planted((0, 0, 0, 40), seed=2, factor=0.3), shift=0.5)
    assert predict(trained.model, cohort, portable=True)["outlier"].mean() > 0.25


def test_centred_genes_are_called_and_wrong_ids_are_suspected(trained, new):
    centred = anndata.AnnData(new.X - new.X.mean(axis=0), var=new.var)
    assert list(predict(trained.model, centred, portable=True)["subtype"]) == list(new.obs["truth"])
    new.var_names = np.random.default_rng(0).permutation(new.var_names)
    warnings = predict(trained.model, new, portable=True).attrs["warnings"]
    assert "check the gene ids" in warnings[0]


def test_portable_calls_are_not_aligned(trained, new):
    with pytest.raises(SubtyperError, match="cannot be aligned"):
        predict(trained.model, new, portable=True, align=True)


def test_training_ignores_the_order_and_keeps_no_lone_patient(planted):
    cohort = planted((500, 30, 1), genes=100)
    shuffled = cohort[np.random.default_rng(0).permutation(cohort.n_obs)].copy()
    first, second = training_of(cohort), training_of(shuffled)
    np.testing.assert_array_equal(first.ranks, second.ranks)
    assert list(first.ids) == ["S1", "S2"] and len(first.labels) < 400


@pytest.mark.parametrize("portable", [False, True])
def test_the_panel_alone_is_called(trained, planted, portable):
    genes, curve = trained.model.panel_tables().values()
    [chosen] = curve[curve["selected"]].itertuples()
    assert chosen.n_genes == len(genes) <= 16
    later = planted((100, 100, 100), seed=1, factor=0.3)
    assay = later[:, genes["gene"]].copy()
    assay.X = 2**assay.X
    calls = predict(trained.model, assay, portable=portable)
    right = np.mean(calls["subtype"].to_numpy() == later.obs["truth"])
    assert right > 0.88 and abs(right - chosen.agreement) < 0.1
    assert "panel" in calls.attrs["warnings"][0]


def test_the_curve_of_random_labels_stays_at_chance(planted):
    """Genes chosen outside the folds would reach over 90% here."""
    panel = Panel.learn(training_of(planted((20, 20), shift=0, genes=3000)))
    assert panel.agreement.mean() < 0.65


def test_no_subtypes_means_no_panel(planted, quick, new):
    model = discover(planted(), quick | {"k": 1}).model
    assert all(table.empty for table in model.panel_tables().values())
    assert set(predict(model, new, portable=True)["subtype"]) == {"S1"}
