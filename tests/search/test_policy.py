"""The rule for K and the verdict, on fits that are only numbers and lie far from any threshold."""

import math

import numpy as np
import pytest

from subtyper.cluster.spectral import Graph
from subtyper.config.sections.search import FEWEST_NULL_COHORTS, SelectionSettings
from subtyper.errors import SubtyperError
from subtyper.partition.evidence import Boundary, Evidence
from subtyper.search.assessment import verdict
from subtyper.search.policy import Policy, ScoredFit, looks_gaussian

ONE = ScoredFit(None, "tied", 1, 1000, 100, 1, math.nan, math.nan)
GRAPH = Graph({k: np.arange(100) % k for k in (2, 3, 4)}, {2: 0.1, 3: 0.5, 4: 0.2})


def fit(k, gain, agreement=0.0, separation=3.0, smallest=20, largest=0.5, model="tied"):
    return ScoredFit(None, model, k, ONE.bic - gain, smallest, largest, agreement, separation)


class Measures:
    """A fit has one distinct group, unless it is listed."""

    def __init__(self, distinct=(), clustered=False):
        self.distinct = lambda fit: dict(distinct).get(fit, 1)
        self.largest_is_clustered = lambda fit: clustered


def policy_of(fits, p=0.005, graph=GRAPH, measures=None, **settings):
    return Policy([ONE, *fits], graph, p, SelectionSettings(**settings), 5, measures or Measures())


def choose(fits, k=None, **options):
    return policy_of(fits, **options).choose(k)


def test_the_test_decides_between_one_group_and_more():
    split = fit(3, 500, agreement=1)
    choice = choose([split], p=0.5)
    assert choice.fit is ONE and "finds no subtypes" in choice.rejected[split]
    worse = fit(3, -50, agreement=1)
    choice = choose([worse], p=0.02)
    assert choice.fit is worse and "finds structure" in choice.rejected[ONE]
    assert choose([worse], p=math.nan).fit is ONE


def test_a_small_subtype_is_rejected_unless_every_fit_has_one():
    small, large = fit(3, 300, 1, smallest=4), fit(3, 200, 1, smallest=5)
    choice = choose([small, large])
    assert choice.fit is large and "has 4, not 5 samples" in choice.rejected[small]
    assert choose([small]).fit is small


@pytest.mark.parametrize(
    ("other", "distinct", "wins"),
    [
        pytest.param(fit(4, 500, separation=9), 4, True, id="more groups and a lower BIC"),
        pytest.param(fit(4, 500), 4, False, id="not well separated"),
        pytest.param(fit(4, 205, separation=9), 4, False, id="hardly a lower BIC"),
        pytest.param(fit(4, 500, separation=9), 2, False, id="no more groups"),
        pytest.param(fit(2, 500, separation=9), 2, True, id="the same groups without slices"),
        pytest.param(fit(12, 500, separation=9), 3, False, id="mostly slices"),
    ],
)
def test_when_another_fit_replaces_the_graphs_cut(other, distinct, wins):
    cut = fit(3, 200, agreement=1)
    policy = policy_of([cut, other], measures=Measures({cut: 2, other: distinct}))
    winner, loser = (other, cut) if wins else (cut, other)
    assert policy.ruling.decided_by == ("gaps" if wins else "graph")
    assert policy.choose().fit is policy.choose(winner.k).fit is winner
    assert policy.choose().rejected[loser]
    assert choose([cut, other], require_groups=False).fit is other


def test_the_cuts_slices_stay_if_bic_is_far_lower_with_more_groups():
    cut, whole, sliced = fit(3, 200, agreement=1), fit(2, 300, separation=9), fit(4, 600)
    assert choose([cut, whole, sliced], measures=Measures({cut: 2, whole: 2})).fit is cut


@pytest.mark.parametrize(("gain", "distinct", "k"), [(300, 4, 4), (100, 4, 3), (300, 3, 3)])
def test_the_graph_is_cut_further_while_bic_falls_and_gaps_part_all_groups(gain, distinct, k):
    cut, finer = fit(3, 200, agreement=1), fit(4, gain, agreement=1)
    assert choose([cut, finer], measures=Measures({cut: 3, finer: distinct})).fit.k == k


@pytest.mark.parametrize(
    ("agreement", "distinct", "wins"), [(0.95, 3, True), (0.95, 2, False), (0.5, 3, False)]
)
def test_a_fit_near_the_cut_gives_its_borders_if_they_show_more_gaps(agreement, distinct, wins):
    fits = cut, near = fit(3, 200, agreement=1), fit(3, 205, agreement)
    assert choose(fits, measures=Measures({cut: 2, near: distinct})).fit is fits[wins]


def test_a_chance_hole_in_a_continuum_does_not_replace_the_cut():
    cut, hole, slices = fit(3, 5, agreement=1), fit(2, 80, separation=9), fit(4, 1000)
    assert choose([cut, hole, slices], measures=Measures({hole: 2})).fit is cut


@pytest.mark.parametrize(
    ("cut", "best", "by"), [(-10, 200, "bic"), (-10, 5, "graph"), (20, 200, "graph")]
)
def test_bic_alone_decides_where_the_cut_explains_nothing(cut, best, by):
    policy = policy_of(fits := [fit(3, cut, agreement=1), fit(4, best)])
    assert policy.ruling.decided_by == by and policy.choose().fit is fits[by == "bic"]


def test_an_eigengap_that_cuts_off_a_few_samples_does_not_count():
    graph = Graph(GRAPH.partitions | {3: np.r_[0, 1, np.full(98, 2)]}, GRAPH.gaps)
    assert choose([fit(k, 100, agreement=1) for k in (2, 3, 4)], graph=graph).fit.k == 4


@pytest.mark.parametrize(("clustered", "k"), [(True, 3), (False, 2)])
def test_a_small_group_does_not_end_the_search_if_the_rest_is_clustered(clustered, k):
    fits = [fit(2, 900, 1, 20, smallest=7, largest=0.93), fit(3, 950, 1), fit(4, 990, 1)]
    graph = Graph(GRAPH.partitions, GRAPH.gaps | {2: 0.8})
    policy = policy_of(fits, graph=graph, measures=Measures(clustered=clustered))
    assert policy.choose().fit.k == k and policy.choose(2).fit is fits[0]


@pytest.mark.parametrize(("eigengap", "close"), [(0.48, 4), (0.2, None)])
def test_a_second_k_that_is_about_as_good_is_named(eigengap, close):
    fits = [fit(k, 100, agreement=1) for k in (2, 3, 4)]
    ruling = policy_of(fits, graph=Graph(GRAPH.partitions, GRAPH.gaps | {4: eigengap})).ruling
    assert (ruling.runner_up and ruling.runner_up.k) == close


def test_a_fixed_k_or_model_is_obeyed_and_the_rule_picks_among_its_fits():
    fits = [fit(3, 500, agreement=1), fit(2, 90), fit(2, 50, agreement=1, model="kmeans")]
    assert choose(fits, k=2, p=0.9).fit is fits[2]
    assert choose(fits, k=2, model="tied").fit is fits[1]
    with pytest.raises(SubtyperError, match="K = 4"):
        choose(fits, k=4)


def test_plain_bic_knows_no_rule_and_no_test():
    fits = [fit(3, 200, agreement=1), fit(4, 900, smallest=1)]
    assert policy_of(fits, p=0.9).plain_bic().fit is fits[1]


GAP, GRADIENT, UNDECIDED = (8, 10), (2, 3), (2, 10)


@pytest.mark.parametrize(
    ("limits", "p", "reproducibility", "expected", "words"),
    [
        ([], 0.5, math.nan, "none", "looks continuous"),
        ([], 0.005, math.nan, "none", "disagrees"),
        ([GAP], 0.5, 1, "weak", "were asked for"),
        ([GAP], math.nan, 1, "weak", "switched off"),
        ([GAP], 0.05, 1, "weak", "chance cannot be ruled out"),
        ([GAP], 0.005, math.nan, "weak", "subsampling was switched off"),
        ([GAP], 0.005, 0.4, "weak", "shift"),
        ([GAP], 0.005, 0.95, "supported", "return"),
        ([GRADIENT], 0.005, 1, "weak", "regions of a continuum"),
        ([GRADIENT], 0.05, 1, "weak", "may be chance"),
        ([UNDECIDED], 0.005, 1, "weak", "cannot be ruled out"),
        ([GAP, GRADIENT, GRADIENT], 0.005, 1, "weak", "A gap parts some"),
    ],
)
def test_the_verdict(limits, p, reproducibility, expected, words):
    pairs = zip([(0, 1), (0, 2), (1, 2)], limits, strict=False)
    boundaries = [Boundary(*pair, low, low, high, 4, (), (), ()) for pair, (low, high) in pairs]
    k = max((boundary.b for boundary in boundaries), default=0) + 1
    word, reason = verdict(k, Evidence(boundaries, (), reproducibility, (), (), p))
    assert word == expected and words in reason
    assert ("not distinct" in reason) == (limits == [GRADIENT])


def test_the_config_refuses_just_the_null_tests_that_can_never_reject():
    assert looks_gaussian(1 / FEWEST_NULL_COHORTS)
    assert not looks_gaussian(1 / (FEWEST_NULL_COHORTS + 1))
