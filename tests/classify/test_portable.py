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


def panel_of(cohort, named):
    return Panel.learn(
        training_of(cohort), cohort.to_df().groupby(cohort.obs["truth"]).mean().values, named
    )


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
    calls = predict(trained.model, centred, portable=True)
    assert list(calls["subtype"]) == list(new.obs["truth"]) and calls["outlier"].mean() <= 0.1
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
    panel = panel_of(planted((20, 20), shift=0, genes=3000), np.ones(3000, bool))
    assert panel.agreement.mean() < 0.65


@pytest.mark.parametrize(("n_unnamed", "needed"), [(10, False), (40, True)])
def test_unnamed_genes_enter_the_panel_only_if_they_are_needed(planted, n_unnamed, needed):
    cohort, named = planted((30, 30), shift=2), np.arange(400) >= n_unnamed
    cohort.X[:30, :10] += 3  # the best markers are among the unnamed
    panel = panel_of(cohort, named)
    assert named[cohort.var_names.get_indexer(panel.classifier.genes)].all() != needed
    assert panel.quality > 0.9


def test_a_panel_gene_is_highest_where_its_mean_expression_is(planted, quick):
    """GENE0 is far higher in a few samples of S2, so its mean rank is highest in S1."""
    cohort = planted(shift=3.0 * (np.arange(20) < 6))
    cohort.X[24:27, :6] += 22
    result = discover(cohort, quick | {"k": 3, "preprocess": {"normalise": "none"}})
    genes = result.model.panel_tables()["panel.tsv"]
    means = result.to_anndata().to_df()[genes["gene"]].groupby(result.labels, observed=True).mean()
    assert list(genes["highest_in"]) == list(means.idxmax())
    assert list(genes["lowest_in"]) == list(means.idxmin())


def test_another_tissue_is_flagged_though_a_subtype_shows_in_it(trained, new):
    """Its genes have other levels, and by chance the markers of S1 are high."""
    generator = np.random.default_rng(0)
    new.X = generator.normal(8, 4, new.n_vars) + generator.normal(size=new.shape)
    new.X[:, :20] += 3
    assert predict(trained.model, new, portable=True)["outlier"].all()


def test_no_subtypes_means_no_panel(planted, quick, new):
    model = discover(planted(), quick | {"k": 1}).model
    assert all(table.empty for table in model.panel_tables().values())
    assert set(predict(model, new, portable=True)["subtype"]) == {"S1"}
