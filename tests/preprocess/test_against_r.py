import numpy as np
from numpy.testing import assert_allclose

from subtyper.preprocess.blocks import Blocks
from subtyper.preprocess.normalisation.depth import Depth, tmm_factor
from subtyper.preprocess.normalisation.quantiles import Quantiles


def relative(values):
    return values / np.exp(np.log(values).mean())


def test_tmm_of_two_libraries_is_edgers(from_r):
    counts = from_r["counts"]
    factors = [tmm_factor(sample, counts[0]) for sample in counts]
    assert_allclose(factors, from_r["tmm_against_first"], atol=1e-5)


def test_library_sizes_are_edgers_against_the_average_library(from_r):
    counts = from_r["counts"].astype(np.float32)
    factors = Depth.learn(Blocks.of(counts), "tmm").sizes(counts) / counts.sum(axis=1)
    assert_allclose(factors, from_r["tmm_against_average"], atol=2e-5)
    # By default edgeR compares with one of the samples, whose noise shows in so few genes.
    assert np.corrcoef(factors, from_r["tmm_default"])[0, 1] > 0.95


def test_log_cpm_is_edgers(from_r, wrap, run):
    done = run(
        wrap(from_r["counts"]),
        library_size="total",
        prior_count=2,
        min_count=0,
        min_expressed=0,
        normalise="none",
    )
    assert_allclose(done.cohort.X, from_r["log_cpm"], atol=1e-3)


def test_median_of_ratios_is_deseq2s(from_r):
    counts = from_r["counts"][:, (from_r["counts"] > 0).all(axis=0)].astype(np.float32)
    sizes = Depth.learn(Blocks.of(counts), "median-of-ratios").sizes(counts)
    assert_allclose(relative(sizes), relative(from_r["size_factors"]), atol=2e-5)


def test_quantile_normalisation_with_ties_is_limmas(from_r, wrap, run):
    done = run(wrap(from_r["logs"]), normalise="quantile")
    assert_allclose(done.cohort.X, from_r["quantiles"], atol=2e-5)


def test_quantile_normalisation_with_values_missing_at_random_is_limmas(from_r, wrap, run):
    gaps, expected = from_r["gaps"].astype(np.float32), from_r["quantiles_with_gaps"]
    plain = Quantiles.learn(Blocks.of(gaps))(gaps)
    assert np.array_equal(np.isnan(plain), np.isnan(expected))
    # A tie falls between two interpolated values, where limma interpolates once.
    assert np.nanmedian(np.abs(plain - expected)) < 1e-5
    assert_allclose(plain, expected, atol=0.02)
    done = run(wrap(gaps), normalise="quantile", max_missing=0.9)
    assert np.nanmean(np.abs(done.cohort.X - expected)) < 0.05


def test_combat_is_svas(from_r, wrap, run):
    done = run(wrap(from_r["batched"], site=from_r["batch"]), batch="site", normalise="none")
    assert_allclose(done.cohort.X, from_r["combat"], atol=3e-4)
    assert_allclose(done.cohort.X[:, 0], from_r["batched"][:, 0], atol=1e-6)


def test_combat_with_covariates_is_svas(from_r, wrap, run):
    sheet = {name: from_r[name] for name in ("batch", "kind", "purity")}
    adata = wrap(from_r["batched"], **sheet)
    done = run(adata, batch="batch", protect=["kind", "purity"], normalise="none")
    assert_allclose(done.cohort.X, from_r["combat_protected"], atol=3e-4)


def test_adjustment_with_missing_values_is_limmas(from_r, wrap, run):
    adata = wrap(from_r["gaps"], kind=from_r["kind"], purity=from_r["purity"])
    done = run(adata, adjust=["purity"], protect=["kind"], normalise="none", max_missing=0.9)
    known = ~np.isnan(from_r["gaps"])
    assert_allclose(done.cohort.X[known], from_r["adjusted"][known], atol=1e-4)
