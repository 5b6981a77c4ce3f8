"""Each branch of the policy, on fits that are only numbers."""

import math

import numpy as np
import pytest

from subtyper.cluster.spectral import Graph
from subtyper.config.settings import FEWEST_NULL_COHORTS, SelectionSettings
from subtyper.errors import SubtyperError
from subtyper.selection import policy
from subtyper.selection.policy import THRESHOLDS, Policy, ScoredFit

ONE = ScoredFit(None, "tied", 1, 1000, 100, math.nan, math.nan)
GRAPH = Graph({k: np.arange(100) % k for k in (2, 3, 4)}, {2: 0.1, 3: 0.5, 4: 0.2})


def fit(k, gain, smallest=20, agreement=0.0, separation=4.0, model="tied"):
    return ScoredFit(None, model, k, ONE.bic - gain, smallest, agreement, separation)


def choose(fits, k=None, p=0.005, graph=GRAPH, **settings):
    return Policy([ONE, *fits], graph, p, SelectionSettings(**settings), least=5).choose(k)


def test_the_test_decides_between_one_group_and_more():
    split = fit(3, 500, agreement=1)
    choice = choose([split], p=0.2)
    assert choice.fit is ONE and "finds no subtypes" in choice.rejected[split]
    worse = fit(3, -50, agreement=1)
    choice = choose([worse], p=0.1)
    assert choice.fit is worse and "finds structure" in choice.rejected[ONE]
    assert choose([worse], p=math.nan).fit is ONE


def test_a_small_subtype_is_rejected_unless_every_fit_has_one():
    small, large = fit(3, 300, smallest=4, agreement=1), fit(3, 200, smallest=5, agreement=1)
    choice = choose([small, large])
    assert choice.fit is large and not choice.waived
    assert choose([small]).waived == ["its smallest subtype has 4, not 5 samples"]


@pytest.mark.parametrize(
    ("graphs", "rival", "wins", "reason"),
    [
        (fit(3, 200, agreement=0.9), fit(4, 900, agreement=1), False, "clearest at K = 3"),
        (fit(3, 200, agreement=0.9), fit(3, 900, agreement=0.89), False, "unlike the neighbour"),
        (fit(3, 200, agreement=1), fit(4, 230, separation=6), True, "far behind"),
        (fit(3, 200, agreement=1), fit(4, 229, separation=6), False, "not far enough ahead"),
        # The graph's partition is slices, or explains next to nothing.
        (fit(3, 200, agreement=1, separation=3), fit(4, 185, separation=6), True, "far behind"),
        (fit(3, 9, agreement=1), fit(4, 100), True, None),
    ],
)
def test_when_a_fit_overrules_the_graph(graphs, rival, wins, reason):
    choice = choose([graphs, rival])
    assert choice.fit is (rival if wins else graphs)
    assert reason is None or reason in choice.rejected[graphs if wins else rival]
    assert choose([graphs, rival], require_groups=False).fit is policy.lowest_bic([graphs, rival])


def test_a_separated_side_issue_does_not_overrule_the_graph():
    graphs = fit(3, 200, agreement=1)
    assert choose([graphs, fit(2, 400, separation=9), fit(4, 1000)]).fit is graphs


def test_bic_decides_among_k_that_are_nearly_as_clear():
    fits = [fit(3, 200, agreement=1), fit(4, 250, agreement=1)]
    assert choose(fits, graph=Graph(GRAPH.partitions, {3: 0.5, 4: 0.46})).fit.k == 4
    assert choose(fits, graph=Graph(GRAPH.partitions, {3: 0.5, 4: 0.44})).fit.k == 3


def test_an_eigengap_that_cuts_off_a_few_samples_does_not_count():
    graph = Graph(GRAPH.partitions | {3: np.r_[0, 1, np.full(98, 2)]}, GRAPH.gaps)
    assert policy.clearest_ks({2, 3, 4}, graph, least=5) == [4]


def test_a_fixed_k_or_model_is_obeyed_and_the_rules_pick_among_its_fits():
    fits = [fit(3, 500, agreement=1), fit(2, 90), fit(2, 50, agreement=1, model="kmeans")]
    assert choose(fits, k=2, p=0.9).fit is fits[2]
    assert choose(fits, k=2, model="tied").fit is fits[1]
    with pytest.raises(SubtyperError, match="K = 4"):
        choose(fits, k=4)


@pytest.mark.parametrize(
    ("k", "p", "reproducibility", "verdict", "words"),
    [
        (1, 0.5, math.nan, "none", "looks continuous"),
        (1, 0.005, math.nan, "none", "disagrees"),
        (3, 0.5, 1, "weak", "were asked for"),
        (3, math.nan, 1, "weak", "switched off"),
        (3, 0.02, 1, "weak", "chance cannot be ruled out"),
        (3, 0.01, math.nan, "weak", "subsampling was switched off"),
        (3, 0.01, 0.69, "weak", "shift"),
        (3, 0.01, 0.7, "supported", "return"),
    ],
)
def test_the_verdict(k, p, reproducibility, verdict, words):
    found, reason = policy.verdict(k, p, min(k, 2), reproducibility, "BIC")
    assert found == verdict and words in reason


@pytest.mark.parametrize(("p", "chance"), [(0.005, False), (0.05, True)])
def test_stable_subtypes_without_a_gap_are_regions_of_a_continuum(p, chance):
    found, reason = policy.verdict(3, p, 1, 1.0, "BIC")
    assert found == "weak" and "regions of a continuum" in reason
    assert ("chance" in reason) == chance


@pytest.mark.parametrize(
    ("control", "closest", "needed"), [(2, 1.5, 4), (4, 1, 6.4), (2, 0.5, 8), (4, 0.8, 8)]
)
def test_a_gap_needs_more_where_the_samples_lie_along_a_curve(control, closest, needed):
    assert policy.gap_needs(control, closest) == pytest.approx(needed)


def test_plain_bic_knows_no_rule_and_no_test():
    fits = [ONE, fit(3, 200, agreement=1), fit(4, 900, smallest=1)]
    assert Policy(fits, GRAPH, 0.9, SelectionSettings(), least=5).plain_bic().fit is fits[2]


def test_the_config_refuses_just_the_null_tests_that_can_never_reject():
    assert 1 / (FEWEST_NULL_COHORTS + 1) <= THRESHOLDS.none_above_p < 1 / FEWEST_NULL_COHORTS
