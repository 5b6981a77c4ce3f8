"""Each branch of the policy, on fits that are only numbers."""

import math

import numpy as np
import pytest

from subtyper.cluster.spectral import Graph
from subtyper.config.sections.search import FEWEST_NULL_COHORTS, SelectionSettings
from subtyper.errors import SubtyperError
from subtyper.search import policy
from subtyper.search.policy import THRESHOLDS, Policy, ScoredFit

ONE = ScoredFit(None, "tied", 1, 1000, 100, math.nan, math.nan)
GRAPH = Graph({k: np.arange(100) % k for k in (2, 3, 4)}, {2: 0.1, 3: 0.5, 4: 0.2})


def fit(k, gain, smallest=20, agreement=0.0, separation=4.0, model="tied"):
    return ScoredFit(None, model, k, ONE.bic - gain, smallest, agreement, separation)


class Evidence:
    """A fit has one distinct group and returns in subsamples, unless it is listed."""

    def __init__(self, distinct=(), shifting=(), graph=1.0):
        self.groups, self.shifting, self.graph = dict(distinct), shifting, graph

    def distinct(self, fit):
        return self.groups.get(fit, 1)

    def reproducibility(self, fit):
        return 0.4 if fit in self.shifting else 0.95

    def graph_reproducibility(self, k):
        return self.graph


def policy_of(fits, p=0.005, graph=GRAPH, evidence=None, **settings):
    return Policy([ONE, *fits], graph, p, SelectionSettings(**settings), 5, evidence or Evidence())


def choose(fits, k=None, **options):
    return policy_of(fits, **options).choose(k)


def test_the_test_decides_between_one_group_and_more():
    split = fit(3, 500, agreement=1)
    choice = choose([split], p=0.2)
    assert choice.fit is ONE and "finds no subtypes" in choice.rejected[split]
    worse = fit(3, -50, agreement=1)
    choice = choose([worse], p=0.03)
    assert choice.fit is worse and "finds structure" in choice.rejected[ONE]
    assert choose([worse], p=math.nan).fit is ONE


def test_a_small_subtype_is_rejected_unless_every_fit_has_one():
    small, large = fit(3, 300, smallest=4, agreement=1), fit(3, 200, smallest=5, agreement=1)
    choice = choose([small, large])
    assert choice.fit is large and not choice.waived
    assert choose([small]).waived == ["its smallest subtype has 4, not 5 samples"]


@pytest.mark.parametrize(
    ("rival", "distinct", "decided_by", "reason"),
    [
        (fit(4, 900, agreement=1), 4, "graph", "clearest at K = 3"),
        (fit(3, 900, agreement=0.6), 3, "graph", "unlike the neighbour"),
        (fit(4, 201, separation=8), 3, "gaps", "shows the groups better"),
        (fit(4, 199, separation=8), 4, "graph", "too far behind"),
        (fit(4, 900, separation=8), 2, "graph", "not better by its gaps"),
        # More distinct groups than the graph, but no more than half of its own K.
        (fit(6, 900, separation=8), 3, "graph", "not better by its gaps"),
        (fit(20, 900, separation=8), 5, "graph", "not better by its gaps"),
        (fit(20, 900, separation=8), 6, "gaps", "shows the groups better"),
        # As many as the graph, without the graph's slices.
        (fit(2, 300, separation=8), 2, "gaps", "shows the groups better"),
    ],
)
def test_when_a_rival_overrules_the_graph(rival, distinct, decided_by, reason):
    graphs = fit(3, 200, agreement=1)
    rules = policy_of([graphs, rival], evidence=Evidence({graphs: 2, rival: distinct}))
    winner, loser = (rival, graphs) if decided_by == "gaps" else (graphs, rival)
    assert rules.decided_by == decided_by
    assert rules.choose().fit is winner and reason in rules.choose().rejected[loser]
    assert choose([graphs, rival], require_groups=False).fit is policy.lowest_bic([graphs, rival])


def test_the_graph_is_cut_further_while_every_boundary_is_a_gap():
    fits = three, four, five = [fit(k, 100 * k, agreement=1) for k in (3, 4, 5)]
    assert choose(fits, evidence=Evidence({three: 3, four: 4, five: 4})).fit is four
    assert choose(fits, evidence=Evidence({three: 3, four: 4, five: 5})).fit is five
    assert choose(fits, evidence=Evidence({three: 2, four: 4, five: 5})).fit is three


@pytest.mark.parametrize(("gain", "wins"), [(202, False), (230, True)])
def test_a_near_copy_of_the_graphs_partition_needs_a_clearly_lower_bic(gain, wins):
    fits = fit(3, 200, agreement=1), fit(3, gain, agreement=0.95)
    assert choose(fits).fit is fits[wins]


def test_a_rival_must_return_in_subsamples_if_the_graph_does():
    fits = graphs, rival = fit(3, 200, agreement=1), fit(4, 300, separation=8)
    assert choose(fits, evidence=Evidence({rival: 4}, [rival])).fit is graphs
    assert choose(fits, evidence=Evidence({rival: 4}, [rival], graph=0.4)).fit is rival


def test_of_two_rivals_the_one_with_fewer_cuts_without_a_gap_wins():
    fits = _, clean, sliced = fit(3, 90, agreement=1), fit(4, 290, 20, 0, 8), fit(5, 300, 20, 0, 8)
    assert choose(fits, evidence=Evidence({clean: 4, sliced: 4})).fit is clean
    assert choose(fits, evidence=Evidence({clean: 4, sliced: 5})).fit is sliced


@pytest.mark.parametrize(
    ("gain", "best", "graph_reproducibility", "decided_by"),
    [
        (3, 100, 1, "bic"),
        (40, 100, 1, "graph"),
        (1, 15, 1, "graph"),
        (5, 20, 0.4, "bic"),
        (15, 20, 0.4, "graph"),
        (5, 20, math.nan, "graph"),
    ],
)
def test_bic_decides_where_the_graph_explains_little(gain, best, graph_reproducibility, decided_by):
    fits = fit(3, gain, agreement=1), fit(4, best)
    rules = policy_of(fits, evidence=Evidence(graph=graph_reproducibility))
    assert rules.decided_by == decided_by
    assert rules.choose().fit is fits[decided_by == "bic"]


def test_where_the_graph_failed_a_separated_fit_beats_slices_and_gaps_settle_ties():
    graphs, slices, apart = fit(3, 1, agreement=1), fit(4, 100), fit(2, 50, separation=8)
    assert choose([graphs, slices, apart], evidence=Evidence({apart: 2})).fit is apart
    for gain, wins in ((99.5, True), (85, False)):
        clean, best = fit(4, gain, separation=8), fit(5, 100, separation=8)
        choice = choose([graphs, clean, best], evidence=Evidence({clean: 4, best: 4}))
        assert choice.fit is (clean if wins else best)


def test_a_separated_side_issue_does_not_overrule_the_graph():
    graphs, side = fit(3, 200, agreement=1), fit(2, 400, separation=9)
    assert choose([graphs, side, fit(4, 1000)], evidence=Evidence({side: 2})).fit is graphs


def test_an_eigengap_that_cuts_off_a_few_samples_does_not_count():
    graph = Graph(GRAPH.partitions | {3: np.r_[0, 1, np.full(98, 2)]}, GRAPH.gaps)
    assert policy.clearest_k({2, 3, 4}, graph, least=5) == 4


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
        (3, 0.05, 1, "weak", "chance cannot be ruled out"),
        (3, 0.005, math.nan, "weak", "subsampling was switched off"),
        (3, 0.005, 0.4, "weak", "shift"),
        (3, 0.005, 0.95, "supported", "return"),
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


def test_a_gap_needs_more_where_the_samples_lie_along_a_curve():
    straight = policy.gap_needs(control=1, closest=1.5)
    assert straight > 3.3  # the halves of a uniform cloud
    assert policy.gap_needs(control=5, closest=1.5) > max(straight, 5)
    assert policy.gap_needs(control=1, closest=0.5) > straight


def test_plain_bic_knows_no_rule_and_no_test():
    fits = [fit(3, 200, agreement=1), fit(4, 900, smallest=1)]
    assert policy_of(fits, p=0.9).plain_bic().fit is fits[1]


@pytest.mark.parametrize(
    ("p", "clearness", "reproducibility", "splits"),
    [
        (0.5, 1, 0, True),
        (0.005, 0.8, 0.95, True),
        (0.05, 0.8, 1, False),
        (0.005, 0.2, 1, False),
        (0.005, 0.8, 0.4, False),
    ],
)
def test_when_a_subtype_is_split(p, clearness, reproducibility, splits):
    assert (
        policy.may_split(p, clearness) and policy.split_holds(clearness, reproducibility)
    ) == splits


def test_the_config_refuses_just_the_null_tests_that_can_never_reject():
    assert 1 / (FEWEST_NULL_COHORTS + 1) <= THRESHOLDS.none_above_p < 1 / FEWEST_NULL_COHORTS
