"""Which samples are analysed, and the sheet's columns that are corrected for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from subtyper import SubtyperError
from subtyper.preprocess.recipe import Recipe

TYPES = np.tile(["Primary Tumor", "Primary Tumor", "Metastatic", "Solid Tissue Normal"], 6)


@pytest.fixture
def adata(simulate):
    adata = simulate(genes=60)
    adata.obs = adata.obs.assign(
        sample_type=TYPES, histology=np.repeat(["A", "B"], 12), purity=np.cos(np.arange(24))
    )
    return adata


def test_normal_tissue_leaves_no_trace_in_the_result(adata, run):
    normal = TYPES == "Solid Tissue Normal"
    done, alone = run(adata), run(adata[~normal].copy())
    assert_array_equal(done.cohort.X, alone.cohort.X)
    assert list(done.samples["left_out"]) == list(np.where(normal, "normal tissue", ""))
    assert "Left out 6 samples of normal tissue" in done.warnings[0]
    assert run(adata[normal].copy()).cohort.n_obs == 6


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ({"keep_normals": True}, 24),
        ({"keep_samples": {"sample_type": "primary"}}, 12),
        ({"keep_samples": {"sample_type": ["metastatic", "normal"]}}, 12),
        ({"keep_samples": {"histology": "a"}}, 9),
        ({"keep_samples": {"histology": "A", "plate": [0, 1.0]}}, 6),
    ],
)
def test_settings_choose_the_samples(adata, run, settings, kept):
    assert run(adata, **settings).cohort.n_obs == kept


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"keep_samples": {"histology": ["A", "C"]}}, "'C' in the column 'histology'.*A, B"),
        ({"keep_samples": {"histology": "A", "plate": 0, "sample_type": "primary"}}, "Only 2 of"),
        ({"patient": "plat"}, "Did you mean 'plate'"),
        ({"adjust": ["age"]}, "preprocess.adjust names 'age'"),
        ({"protect": ["histology"]}, "no use without"),
        ({"batch": "histology", "protect": ["histology"]}, "confounded"),
        ({"adjust": ["purity"], "protect": ["purity"]}, "cannot be told"),
    ],
)
def test_mistaken_settings_are_named(adata, run, settings, message):
    with pytest.raises(SubtyperError, match=message):
        run(adata, **settings)


def test_adjustment_and_batch_correction_are_stored_and_replayed_on_one_sample(adata, run):
    adata.X += np.outer(adata.obs["purity"], np.linspace(-2, 2, 60))
    done = run(adata, batch="plate", adjust=["purity"], keep_normals=True)
    centred = adata.obs["purity"] - adata.obs["purity"].mean()
    assert_allclose(centred.to_numpy() @ done.cohort.X, 0, atol=1e-3)
    recipe = Recipe.from_dict(done.recipe.to_dict())
    assert_allclose(recipe.apply(adata[5:6].copy()).cohort.X, done.cohort.X[5:6], atol=1e-5)

    adata.obs["purity"] = [np.nan, *100 * adata.obs["purity"][1:]]
    warnings = " ".join(recipe.apply(adata).warnings)
    assert "No adjustment of 'purity' for 1 sample (s0)" in warnings
    assert "Check that the units" in warnings
    del adata.obs["purity"]
    with pytest.raises(SubtyperError, match=r"'purity' regressed out.*Give a sample sheet"):
        recipe.apply(adata)


def test_a_batch_that_coincides_with_a_class_is_warned_of_and_the_advice_works(adata, run):
    adata.obs["site"] = np.repeat([0, 1, 0, 1], [11, 1, 1, 11])

    def correct(**settings):
        done = run(adata, keep_normals=True, normalise="none", **settings)
        marked = done.cohort.X[:, :6]
        return done, marked[:12].mean() - marked[12:].mean()

    done, gap = correct(batch="site")
    assert "coincides with 'histology'" in done.warnings[0]
    assert "list 'histology' in preprocess.protect" in done.warnings[0]
    assert gap < 1.25
    done, gap = correct(batch="site", protect=["histology"])
    assert (done.warnings, gap > 1.5) == ([], True)
    done, _ = correct(batch="plate")
    assert (done.warnings, done.removed_groups) == ([], [])
    assert "removed the groups" in correct(batch="histology")[0].removed_groups[0]
