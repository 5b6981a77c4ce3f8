import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from sklearn.metrics import adjusted_rand_score

import subtyper
from subtyper.cluster.fused import FusedGraph, LayerViews
from subtyper.cluster.jaccard import JaccardGraph
from subtyper.preprocess.embedding import VariableGenes
from subtyper.preprocess.layers import Layer
from subtyper.search.fusion import fuse

N = 72
TRUTH, BATCH = np.arange(N) % 3, np.arange(N) // 3 % 2


def matrix(seed, groups=TRUTH, strength=0.6, batch=0.0):
    """Samples x 120 features, in which `groups` and perhaps `BATCH` differ."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(N, 120)) + strength * rng.normal(size=(4, 120))[groups]
    values += batch * rng.normal(size=(2, 120))[BATCH] + rng.normal(8, 1, 120)
    return pd.DataFrame(values, [f"p{i}" for i in range(N)], [f"f{i}" for i in range(120)])


def fused(expression, values):
    ids = np.array(values.columns, object)
    layer = Layer("x", "other", np.arange(N), values.to_numpy(), ids, ids, 120, 120, "", None, [])
    genes, [weight] = fuse(VariableGenes(ids, expression.to_numpy()), [layer])
    return genes, weight


@pytest.fixture
def discover(quick):
    def run(expression, **layers):
        settings = quick | {"selection": {"levels": False}}
        return subtyper.discover(AnnData(expression), settings, layers=layers)

    return run


def test_a_link_is_the_weighted_mean_over_the_layers_that_have_both_samples():
    first, second = np.random.default_rng(0).normal(size=(2, 20, 3))
    present, everyone = np.arange(20) >= 5, np.ones(20, bool)
    graph = FusedGraph([LayerViews([first], everyone, 1), LayerViews([second[5:]], present, 0.5)])
    a, b = (JaccardGraph([x]).weights(everyone[: len(x)])[0] for x in (first, second[5:]))
    np.fill_diagonal(a, 0), np.fill_diagonal(b, 0)
    expected = a / a.mean()
    expected[5:, 5:] = (expected[5:, 5:] + 0.5 * b / b.mean()) / 1.5
    np.testing.assert_allclose(graph.weights(everyone)[0], expected, rtol=1e-5)


def test_noise_seldom_gets_a_weight_even_with_heavy_tails():
    expression, rng = matrix(0), np.random.default_rng(1)
    noise = (pd.DataFrame(rng.standard_t(2, (N, 120))) for _ in range(60))
    assert sum(fused(expression, values)[1].value > 0 for values in noise) <= 2


def test_a_batch_gets_no_weight_and_is_taken_out_of_a_layer_with_subtypes():
    assert fused(matrix(0), matrix(1, strength=0, batch=1))[1].value == 0
    genes, weight = fused(matrix(0), matrix(1, batch=0.7))
    added = pd.DataFrame(genes.values[:, 120:])
    between = [added.groupby(by).mean().var(ddof=0).sum() for by in (TRUTH, BATCH)]
    assert 0.5 < weight.value < 0.9 and between[1] < between[0] / 10


def test_layers_that_each_show_one_split_give_all_subtypes_in_any_order_of_samples(discover):
    expression, other = matrix(0, TRUTH.clip(0, 1)), matrix(1, TRUTH // 2)
    result = discover(expression, other=other)
    assert (result.verdict, adjusted_rand_score(TRUTH, result.labels)) == ("supported", 1)
    again = discover(expression[::-1], other=other.sample(frac=1, random_state=0))
    assert again.labels[result.labels.index].equals(result.labels)


def test_useless_layers_change_nothing(discover):
    alone = discover(matrix(0))
    result = discover(matrix(0), noise=matrix(1, strength=0), batch=matrix(2, BATCH, 1))
    pd.testing.assert_frame_equal(result.subtypes, alone.subtypes)
    assert any("'batch' falls into 2 distinct groups" in warning for warning in result.warnings)


def test_many_layers_of_nothing_give_none(discover):
    layers = {f"noise{seed}": matrix(seed, strength=0)[seed * 5 :] for seed in range(1, 5)}
    assert discover(matrix(0, strength=0), **layers).verdict == "none"


def test_the_samples_that_lack_a_layer_are_kept_and_make_no_subtype(discover):
    result = discover(matrix(0, strength=0.45), other=matrix(1, strength=1)[30:])
    assert result.k == 3 and adjusted_rand_score(TRUTH, result.labels) > 0.9


def test_a_subtype_that_lacks_a_layer_gets_a_warning(discover):
    result = discover(matrix(0), other=matrix(1)[TRUTH > 0])
    assert adjusted_rand_score(TRUTH, result.labels) == 1
    assert "24 of the 24 samples" in result.warnings[0] and "lack the layer" in result.warnings[0]


def test_subtypes_of_one_layer_count_where_the_expression_has_none_but_with_a_warning(discover):
    result = discover(matrix(0, strength=0), other=matrix(1))
    assert adjusted_rand_score(TRUTH, result.labels) == 1
    assert "rest on the layer 'other'" in result.warnings[0]
    assert any("calls on new patients will often be wrong" in each for each in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("strength", [0, 0.25])
def test_a_batch_does_not_spoil_what_other_layers_show_beside_a_weak_expression(discover, strength):
    layers = {"a": matrix(1), "b": matrix(2), "batch": matrix(3, BATCH, 1)}
    result = discover(matrix(0, strength=strength), **layers)
    assert adjusted_rand_score(TRUTH, result.labels) == 1


def test_a_weight_lets_unconfirmed_groups_count_at_the_fine_level_too(quick):
    halves = np.arange(N) % 2
    layers = {"other": {"file": matrix(1, np.arange(N) // 2 % 2, 1), "weight": 1}}
    settings = quick | {"selection": {"k": 2}}
    result = subtyper.discover(AnnData(matrix(0, halves, 1)), settings, layers=layers)
    assert adjusted_rand_score(np.arange(N) % 4, result.levels["fine"]) == 1
