from typing import get_args

import anndata
import numpy as np
import pandas as pd
import pytest

import subtyper
from subtyper import SubtyperError, predict
from subtyper.cluster.models import SHAPES
from subtyper.config.sections.search import ModelName


def test_new_samples_get_their_subtypes(trained, new):
    before = new.X.copy()
    calls = predict(trained.model, new)
    assert list(calls["subtype"]) == list(new.obs["truth"])
    of_the_search = list(trained.subtypes.loc[:, :"probability_S3"])
    assert list(calls.loc[:, :"coverage"]) == [*of_the_search, "fit_p_value", "coverage"]
    np.testing.assert_allclose(calls.filter(like="probability_").sum(axis=1), 1)
    np.testing.assert_array_equal(new.X, before)


@pytest.mark.parametrize("model", get_args(ModelName))
def test_every_model_gives_the_training_labels_back(planted, model):
    cohort = planted(shift=1.0, factor=0.2)
    off = {"subsamples": 0, "null_cohorts": 0}
    result = subtyper.discover(cohort, {"k": 3, "fit": {"models": [model]}, "stability": off})
    calls = predict(result.model, cohort)
    agreement = np.mean(calls["subtype"].to_numpy() == result.labels.to_numpy())
    assert agreement == result.model.agreement
    assert agreement == 1 if model in SHAPES else agreement > 0.85
    assert (agreement < 1) == any("no exact rule" in text for text in calls.attrs["warnings"])


def test_new_samples_lie_as_far_out_as_their_subtype_does(planted):
    """With many genes and few samples, plain projection puts them a quarter nearer the centre."""
    off = {"subsamples": 0, "null_cohorts": 0}
    settings = {"k": 2, "fit": {"models": ["tied"], "dimensions": [1]}, "stability": off}
    settings["preprocess"] = {"variable_genes": "all", "normalise": "none"}
    model = subtyper.discover(planted((15, 15), genes=1000), settings).model
    later = planted((50, 50), seed=1, genes=1000)[:, model.genes]
    places = (later.X - model.gene_means) @ model.classifier.axes
    assert np.ptp(places.reshape(2, 50).mean(axis=1)) == pytest.approx(
        np.ptp(model.classifier.means), rel=0.1
    )


def test_a_call_depends_on_no_other_sample_nor_on_the_genes_order(trained, new):
    together = predict(trained.model, new)
    for row in (0, 29):
        alone = predict(trained.model, new[[row], ::-1].copy())
        pd.testing.assert_frame_equal(alone, together.iloc[[row]].reset_index(drop=True))


def test_a_new_type_is_flagged_and_members_seldom(trained, planted):
    cohort = planted((100, 100, 100, 50), seed=2, factor=0.3)
    flagged = predict(trained.model, cohort)["outlier"]
    assert flagged[:300].mean() < 0.1
    assert flagged[300:].mean() > 0.9


def test_a_mixture_of_two_subtypes_is_doubted(trained, new):
    blends = [w * new.X[0] + (1 - w) * new.X[10] for w in np.linspace(0.3, 0.7, 201)]
    calls = predict(trained.model, anndata.AnnData(np.array(blends), var=new.var))
    assert calls["ambiguous"].any() and not calls["ambiguous"].iloc[[0, -1]].any()


def test_missing_genes_are_reported_and_the_rest_used(trained, new):
    kept = new[:, np.arange(new.n_vars) % 4 > 0].copy()
    calls = predict(trained.model, kept)
    assert list(calls["subtype"]) == list(new.obs["truth"])
    assert set(calls["coverage"]) == {np.isin(trained.model.genes, kept.var_names).mean()}
    assert "coverage goes down" in calls.attrs["warnings"][0]
    with pytest.raises(SubtyperError, match=r"where 50% is needed.*min_coverage.*--portable"):
        predict(trained.model, new[:, ::4].copy())


def test_one_empty_sample_costs_the_others_nothing(trained, new):
    new.X[0, 10:] = np.nan
    calls = predict(trained.model, new)
    assert pd.isna(calls["subtype"][0])
    assert list(calls["subtype"][1:]) == list(new.obs["truth"][1:])
    assert "No call for 1 sample" in " ".join(calls.attrs["warnings"])


@pytest.mark.parametrize(("old", "now"), [(".7", ""), ("", ".12"), (".7", ".12")])
def test_ensembl_versions_do_not_matter(planted, quick, new, old, now):
    cohort = planted()
    cohort.var_names = [f"ENSG{number:011}{old}" for number in range(cohort.n_vars)]
    new.var_names = [f"ENSG{number:011}{now}" for number in range(cohort.n_vars)]
    calls = predict(subtyper.discover(cohort, quick).model, new)
    assert list(calls["subtype"]) == list(new.obs["truth"])
    assert set(calls["coverage"]) == {1}


def test_another_scale_is_named_and_can_be_aligned(trained, new):
    new.X = np.round(2 ** (new.X + np.random.default_rng(0).normal(0, 1.5, new.n_vars)))
    with pytest.raises(SubtyperError, match=r"counts.*log.*--portable.*--align"):
        predict(trained.model, new)
    calls = predict(trained.model, new, align=True)
    assert list(calls["subtype"]) == list(new.obs["truth"])
    assert "depends on the other samples" in calls.attrs["warnings"][0]
    with pytest.raises(SubtyperError, match=r"at least 10 samples.*--portable"):
        predict(trained.model, new[:3].copy(), align=True)


def test_counts_are_called_alike_at_any_depth(planted, quick, new):
    def counted(cohort, depth):
        cohort.X = np.random.default_rng(0).poisson(depth * 2**cohort.X).astype(float)
        return cohort

    model = subtyper.discover(counted(planted(), 1), quick).model
    assert list(predict(model, counted(new, 10))["subtype"]) == list(new.obs["truth"])


def test_a_model_without_subtypes_says_so(planted, quick, new):
    calls = predict(subtyper.discover(planted(), quick | {"k": 1}).model, new)
    assert set(calls["subtype"]) == {"S1"}
    assert "no subtypes" in calls.attrs["warnings"][-1]


def test_wrong_arguments_are_explained(trained, new):
    with pytest.raises(SubtyperError, match="Transpose"):
        predict(trained.model, new.T.copy())
    with pytest.raises(SubtyperError, match="The model comes first"):
        predict(new, trained.model)
