import numpy as np
import pandas as pd
import pytest
from anndata import AnnData

from subtyper import SubtyperError
from subtyper.config.sections.omics import LayerOptions
from subtyper.config.sections.preprocess import PreprocessSettings
from subtyper.preprocess import layers

SAMPLES = [f"p{number}" for number in range(24)]
OBS = pd.DataFrame({"sex": ["F", "M"] * 12, "plate": list("aabb") * 6}, SAMPLES)
PROBES = [f"cg9{number:07}" for number in range(60)]


def prepare(values, ids, name="extra", samples=SAMPLES, options=None, **settings):
    matrix = AnnData(pd.DataFrame(values, samples, ids))
    settings = PreprocessSettings(annotation=False, **settings)
    return layers.prepare_layer(name, matrix, LayerOptions(**options or {}), OBS, settings)


def table(layer):
    return pd.DataFrame(layer.values, OBS.index[layer.rows], layer.features)


@pytest.fixture
def betas():
    return np.random.default_rng(0).beta(0.5, 0.5, (24, 60))


@pytest.mark.parametrize("factor", [1, 100])
def test_beta_values_stay_as_they_are_and_follow_the_order_of_the_cohort(betas, factor):
    layer = prepare(factor * betas[:20], PROBES, samples=SAMPLES[:3:-1])
    assert (layer.kind, layer.rows.tolist()) == ("methylation", list(range(4, 24)))
    np.testing.assert_allclose(table(layer).loc[SAMPLES[:3:-1], PROBES], betas[:20], atol=1e-6)


def test_probes_of_sex_and_of_genotype_are_left_out(betas):
    ids = ["cg00011891", "rs10033147", *PROBES[2:]]
    betas[:, 2] = np.where(OBS["sex"] == "F", 0.5, 0.05) + betas[:, 2] / 10
    assert set(prepare(betas, ids).features) == set(ids[3:])
    assert set(prepare(betas, ids, cluster_sex_genes=True).features) == set(ids) - {"rs10033147"}


def test_of_a_large_array_the_most_variable_measured_probes_are_kept(betas, monkeypatch):
    monkeypatch.setattr(layers, "KEPT", 10)
    monkeypatch.setattr(layers, "BLOCK_FEATURES", 16)
    betas[:, 7] = [0, 1, 1, 0] * 2 + [np.nan] * 16
    ranking = pd.DataFrame(betas, columns=PROBES).dropna(axis=1).var().nlargest(10)
    assert list(prepare(betas, PROBES).features) == list(ranking.index)


def test_mirna_counts_are_logged_and_depth_is_removed():
    rng = np.random.default_rng(0)
    depth = np.repeat([1, 8], 12)[:, None]
    layer = prepare(
        rng.poisson(depth * rng.uniform(200, 5000, 60)), [f"miR-{i}" for i in range(60)]
    )
    assert (layer.kind, layer.preparation) == ("mirna", "counts, logged, centred by sample")
    assert layer.values.std(axis=0).max() < 0.15


def test_a_diploid_sample_is_kept_in_copy_number():
    calls = np.random.default_rng(0).integers(-2, 3, (24, 60)) * (np.arange(24) > 5)[:, None]
    layer = prepare(calls, ids := [f"gene{i}" for i in range(60)])
    assert layer.kind == "copy_number"
    np.testing.assert_array_equal(table(layer)[ids], calls)


def test_segments_become_windows():
    rows = [(s, 1, 1, 10_000_000, i / 24 - 0.5) for i, s in enumerate(SAMPLES)]
    rows += [(s, 1, 10_000_001, 249_000_000, 0) for s in SAMPLES]
    segments = pd.DataFrame(rows, columns=["ID", "chrom", "start", "end", "seg.mean"])
    layer = layers.prepare_layer("x", segments, LayerOptions(), OBS, PreprocessSettings())
    assert sorted(layer.features) == ["chr1:0-5Mb", "chr1:5-10Mb"]
    np.testing.assert_allclose(layer.values[:, 0], np.arange(24) / 24 - 0.5, atol=1e-6)


def test_the_batch_of_the_expression_is_removed_from_a_layer_too():
    values = np.random.default_rng(0).normal(size=(24, 40)) + 5 * OBS[["plate"]].eq("a").to_numpy()
    means = table(prepare(values, PROBES[:40], batch="plate")).groupby(OBS["plate"]).mean()
    assert np.abs(means.diff().iloc[1]).mean() < 0.5


@pytest.mark.parametrize(
    ("shared", "message"),
    [(0, "shares no sample.*'q0'.*'p0'"), (5, "only 5 samples.*at least 15.*'q5'.*'p5'")],
)
def test_too_few_shared_samples_get_examples_of_both_ids(betas, shared, message):
    with pytest.raises(SubtyperError, match=f"layer 'extra'.*{message}"):
        prepare(betas, PROBES, samples=SAMPLES[:shared] + [f"q{i}" for i in range(shared, 24)])
