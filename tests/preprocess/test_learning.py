import tracemalloc

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from subtyper import SubtyperError
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.preprocess import blocks
from subtyper.preprocess.learning import learn
from subtyper.preprocess.screening import without_extreme_values

KINDS = ["counts", "cells", "linear", "log", "log-ratio", "z-score"]


def choices(done):
    return {decision.step: decision.choice for decision in done.decisions}


def test_linear_values_are_floored_and_logged_with_an_offset(simulate, wrap, run):
    values = simulate("linear", genes=30).X - 40
    offset = np.quantile(values[values > 0], 0.75)
    done = run(wrap(values))
    expected = np.log2(np.maximum(values, 0) + offset)
    assert_allclose(done.cohort.X, expected[:, values.max(axis=0) > 0], atol=0.01)


@pytest.mark.parametrize(
    ("kind", "genes", "expected"),
    [
        ("log", 49, "None"),
        ("log", 50, "Each sample centred"),
        ("log", 299, "Each sample centred"),
        ("log", 300, "Quantile"),
        ("z-score", 400, "Each sample centred"),
        ("cells", 600, "None"),
    ],
)
def test_normalisation_follows_the_genes_and_the_values(simulate, run, kind, genes, expected):
    assert choices(run(simulate(kind, genes=genes)))["Normalisation"] == expected


def test_bulk_tissue_with_many_silent_genes_is_still_normalised(simulate, run):
    adata = simulate("linear", genes=1000)
    adata.X[:, 400:] *= np.arange(600) % 24 == np.arange(24)[:, None]
    assert choices(run(adata))["Normalisation"] == "Quantile"


def test_centring_gives_samples_one_mean(simulate, run):
    adata = simulate(genes=100)
    expected = adata.X - adata.X.mean(axis=1, keepdims=True) + adata.X.mean()
    assert_allclose(run(adata).cohort.X, expected, atol=1e-5)


def test_zeros_of_shallow_counts_share_one_value(simulate, run):
    adata = simulate("cells")
    done = run(adata)
    assert len(np.unique(done.cohort.X[adata[:, done.cohort.var_names].X == 0])) == 1
    assert choices(done)["Library size"] == "Total count"


@pytest.mark.parametrize(("genes", "expected"), [(60, 60), (400, 100), (8000, 1000)])
def test_the_genes_of_highest_variance_are_marked(simulate, run, genes, expected):
    cohort = run(simulate(genes=genes)).cohort
    by_rank = np.argsort(cohort.var["variance_rank"].to_numpy())
    assert (np.diff(cohort.X.astype(float).var(axis=0)[by_rank]) < 1e-6).all()
    assert_array_equal(cohort.var["highly_variable"], np.argsort(by_rank) < expected)


def test_the_marked_genes_are_the_fewest_that_hold_half_of_the_variance(simulate, run):
    cohort = run(simulate(genes=2000)).cohort
    variances = cohort.X.astype(float).var(axis=0)
    marked = variances[cohort.var["highly_variable"]]
    assert marked.sum() - marked.min() < variances.sum() / 2 <= marked.sum()


def test_genes_of_one_variance_are_all_clustered(simulate, run):
    assert run(simulate("z-score")).cohort.var["highly_variable"].all()
    assert run(simulate("z-score"), variable_genes=7).cohort.var["highly_variable"].sum() == 7


@pytest.mark.parametrize(
    ("scale", "rule", "expected"),
    [("counts", "auto", [4, 2, 9]), ("log", "auto", [2, 2, 4.5]), ("log", "max", [3, 2, 5])],
)
def test_duplicate_genes_are_merged(wrap, run, scale, rule, expected):
    adata = wrap(np.array([[1, 7, 3, 1], [2, 8, np.nan, 2], [4, 6, 5, 3]]), ["a", "b", "a", ""])
    adata.var["symbol"] = ["A", "B", "A", "C"]
    done = run(adata, scale=scale, duplicate_genes=rule, library_size="none")
    values = done.cohort.X[:, 0]
    if scale == "counts":
        values = (2**values - done.recipe.offset) * done.recipe.depth.reference.sum() / 1e6
    assert_allclose(values, expected, rtol=1e-4)
    assert done.cohort.var["symbol"].to_dict() == {"a": "A", "b": "B"}


def test_patchy_and_constant_genes_go_and_other_gaps_get_the_mean(simulate, run):
    adata = simulate(n=10, genes=8)
    adata.X[:3, 0], adata.X[:2, 1], adata.X[:, 2] = np.nan, np.nan, 0.1
    done = run(adata)
    assert list(done.cohort.var_names) == ["g1", "g3", "g4", "g5", "g6", "g7"]
    assert_allclose(done.cohort.X[:2, 0], adata.X[2:, 1].mean(), rtol=1e-6)
    assert_allclose(done.sample_qc["missing_share"][:4], [2 / 8, 2 / 8, 1 / 8, 0])


def test_low_counts_go_but_a_marker_of_two_samples_stays(simulate, run):
    adata = simulate("counts")
    adata.X[:, :3] = np.arange(24)[:, None] % 3
    adata.X[:1, 1], adata.X[:2, 2] = 500, 500
    done = run(adata)
    assert [gene in done.cohort.var_names for gene in ("g0", "g1", "g2")] == [False, False, True]
    assert_array_equal(done.sample_qc["library_size"], adata.X.sum(axis=1))
    assert "g1" in run(adata, min_expressed=0.01).cohort.var_names


def test_kept_genes_are_normalised_with_the_rest(simulate, run, tmp_path):
    adata = simulate()
    adata.var_names = [f"ENSG{j:011}.3" for j in range(adata.n_vars)]
    adata.var["symbol"] = [f"GENE{j}" for j in range(adata.n_vars)]
    (tmp_path / "genes.txt").write_text("Gene5\nENSG00000000007\nGENE9\nABSENT\n")
    done = run(adata, keep_genes=str(tmp_path / "genes.txt"))
    assert_array_equal(done.cohort.X, run(adata).cohort.X[:, [5, 7, 9]])
    assert "lacks 1 gene" in done.warnings[0]
    assert "ABSENT" in done.warnings[0]


def test_excluded_genes_have_no_influence(simulate, run):
    adata = simulate()
    done = run(adata, exclude_genes=["g0", "g1"])
    assert_array_equal(done.cohort.X, run(adata[:, 2:]).cohort.X)


def test_samples_without_a_usable_batch_are_left_with_a_warning(simulate, run):
    adata = simulate()
    adata.obs["plate"] = [np.nan, 9, *adata.obs["plate"][2:]]
    done = run(adata, batch="plate")
    assert list(done.recipe.combat.batches) == ["0", "1", "2"]
    assert_array_equal(done.cohort.X[:2], run(adata).cohort.X[:2])
    assert "No batch correction for 2 samples" in done.warnings[0]


@pytest.mark.parametrize("settings", [{}, {"batch": "plate", "library_size": "median-of-ratios"}])
@pytest.mark.parametrize("kind", KINDS)
def test_order_storage_blocks_and_threads_change_nothing(
    simulate, run, monkeypatch, kind, settings
):
    adata = simulate(kind, missing=0.01 * bool(settings))
    expected = run(adata, **settings)
    rng = np.random.default_rng(1)
    other = adata[rng.permutation(adata.n_obs), :][:, rng.permutation(adata.n_vars)].copy()
    other.X = sparse.csc_matrix(other.X)
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2000)
    done = learn(other, PreprocessSettings(**settings), threads=3)
    cohort = done.cohort[adata.obs_names, expected.cohort.var_names]
    assert_array_equal(cohort.X, expected.cohort.X)
    pd.testing.assert_frame_equal(cohort.var, expected.cohort.var)
    assert (done.decisions, done.warnings) == (expected.decisions, expected.warnings)


def test_ties_in_variance_go_by_content_not_by_place_or_id(wrap, run):
    rng = np.random.default_rng(0)
    values = rng.permuted(np.tile(np.arange(12) / 4 + 5, (20, 1)), axis=1).T
    ranks = run(wrap(values), variable_genes=5).cohort.var["variance_rank"].to_numpy()
    turned = run(wrap(values[::-1, ::-1]), variable_genes=5).cohort.var["variance_rank"]
    assert_array_equal(turned.to_numpy()[::-1], ranks)


@pytest.mark.parametrize("kind", ["cells", "counts"])
def test_a_large_cohort_keeps_its_most_variable_genes(simulate, run, kind):
    adata = simulate(kind)
    whole, done = run(adata).cohort, run(adata, max_values=24 * 150)
    assert_array_equal(done.cohort.X, whole.X[:, whole.var["variance_rank"] < 150])
    assert_array_equal(done.recipe.apply(adata).cohort.X, done.cohort.X)
    assert choices(done)["Genes held"].startswith("The 150 most variable")


def test_a_large_sparse_cohort_is_never_dense(wrap, run, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2**15)
    counts = sparse.random(1000, 12_000, 0.02, "csr", random_state=0, data_rvs=np.ones)
    tracemalloc.start()
    run(wrap(counts), max_values=100_000, variable_genes=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 12_000 * 4 / 2


@pytest.mark.parametrize("dtype", [np.float32, np.int64, np.uint32])
def test_the_input_is_untouched_and_its_notes_carried_over(simulate, run, dtype):
    adata = simulate("counts")
    expected = run(adata).cohort.X
    adata.X = adata.X.astype(dtype)
    adata.uns["read"] = {"warnings": ["a note"]}
    before = adata.copy()
    done = run(adata)
    assert_array_equal(done.cohort.X, expected)
    assert done.cohort.X.dtype == np.float32
    pd.testing.assert_frame_equal(done.cohort.obs, before.obs)
    done.cohort.obs["new"] = 1
    done.cohort.uns["read"]["warnings"].append("another")
    assert_array_equal(adata.X, before.X)
    assert (list(adata.obs), list(adata.var), adata.uns) == (["plate"], [], before.uns)


@pytest.mark.parametrize("kind", KINDS)
def test_every_decision_has_a_reason_and_a_real_setting(simulate, run, kind):
    for decision in run(simulate(kind, missing=0.01), batch="plate").decisions:
        assert decision.reason.endswith(".")
        assert decision.setting.removeprefix("preprocess.") in {
            *PreprocessSettings.model_fields,
            "",
        }


def test_methods_name_and_cite_only_what_was_done(simulate, run):
    done = run(simulate("counts"), batch="plate", normalise="none")
    assert "TMM" in done.methods
    assert "quantile" not in done.methods
    assert [reference.split()[0] for reference in done.references] == ["Robinson", "Johnson"]


@pytest.mark.parametrize(
    ("where", "value", "settings", "message"),
    [
        (np.s_[3, 5], -np.inf, {}, "'g5' is infinite, or too large, in sample 's3'"),
        (np.s_[3, 5], 1e300, {}, "'g5' is infinite"),
        (np.s_[:], np.nan, {}, "Every expression value is missing"),
        (np.s_[2:], np.nan, {}, "2 of 24 samples are left .22 mostly missing values"),
        (np.tile(np.eye(4, dtype=bool), (6, 100)), np.nan, {}, "raise preprocess.max_missing"),
        (np.s_[:], 2.5, {}, "without the constant ones"),
        (np.s_[0, 0], -1, {"scale": "counts"}, "has negative values"),
        (np.s_[0, 0], 1, {"batch": "site"}, "no such column. It has plate"),
        (np.s_[0, 0], 1, {"keep_genes": ["TP53", 7157]}, "list has 7157, TP53; the cohort has g0"),
        (np.s_[0, 0], 1, {"keep_genes": ["g1"]}, "List more genes"),
        (np.s_[0, 0], 1, {"exclude_genes": "nowhere.txt"}, "nowhere.txt"),
    ],
)
def test_bad_values_and_settings_are_named(simulate, run, where, value, settings, message):
    adata = simulate()
    adata.X[where] = value
    with pytest.raises(SubtyperError, match=message):
        run(adata, **settings)


def test_bad_cohorts_are_named(simulate, wrap, run):
    repeated = simulate()
    repeated.obs_names = ["twin", "twin", *repeated.obs_names[2:]]
    for adata, message in [
        (repeated, "more than once: twin"),
        (simulate(n=2), "2 samples and 400 genes"),
        (simulate(genes=1), "24 samples and 1 gene;"),
        (AnnData(shape=(5, 5)), "no matrix"),
        (wrap(np.full((5, 5), "1.5")), "Convert them to real numbers"),
        (simulate().to_df(), "not DataFrame"),
    ]:
        with pytest.raises(SubtyperError, match=message):
            learn(adata)
    with pytest.raises(SubtyperError, match=r"Lower preprocess\.min_count"):
        run(simulate("counts"), min_count=1e7)
    with pytest.raises(SubtyperError, match="two batches"):
        run(wrap(simulate().X, site="one"), batch="site")


@given(
    values=arrays(
        np.float32,
        array_shapes(min_dims=2, max_dims=2, min_side=3, max_side=24),
        elements=st.sampled_from([0, 1, 2, 500, np.nan]) | st.floats(-(2.0**40), 2.0**40, width=32),
    ),
    scale=st.sampled_from(["auto", "counts", "linear"]),
    normalise=st.sampled_from(["quantile", "centre", "none"]),
    batch=st.sampled_from([None, "plate"]),
)
def test_any_matrix_gives_finite_replayable_values_or_an_error(
    wrap, run, values, scale, normalise, batch
):
    adata = wrap(np.abs(values) if scale == "counts" else values, plate=np.arange(len(values)) % 2)
    try:
        done = run(adata, scale=scale, normalise=normalise, batch=batch, max_missing=0.9)
    except SubtyperError:
        return
    assert np.isfinite(done.cohort.X).all()
    screened = without_extreme_values(adata).adata[done.cohort.obs_names]
    assert_array_equal(done.recipe.apply(screened).cohort.X, done.cohort.X)
