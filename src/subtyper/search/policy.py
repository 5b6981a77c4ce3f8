"""The rules that decide K and the verdict, in the order in which they apply.

1. The size of the cohort limits the grid of K (`grid.py`).
2. The test against one Gaussian decides between K = 1 and K above 1.
3. Rules reject the fits with too small a subtype, and those that show no groups.
4. The lowest BIC of the other fits wins.
5. Each boundary between subtypes is a gap or a gradient.
6. The test, the gaps and the reproducibility give the verdict.
7. The same evidence decides whether a subtype is split into fine groups.

docs/methods.md gives the reasons at length.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from subtyper.cluster.spectral import Graph
from subtyper.config.sections.search import SelectionSettings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.errors import SubtyperError
from subtyper.partition import Verdict
from subtyper.preprocess.embedding import FEWEST_PATIENTS
from subtyper.preprocess.outliers import smallest_group
from subtyper.search.candidates import Candidate
from subtyper.search.partitions import cross_tables

# 2. The test against one Gaussian. Its p-value is NaN when it is switched off.


def looks_gaussian(p_value: float) -> bool:
    return p_value > THRESHOLDS.none_above_p


def _against_the_test(k: int, p_value: float) -> str:
    if math.isnan(p_value) or (k == 1) == looks_gaussian(p_value):
        return ""
    found = "no subtypes" if k > 1 else "structure"
    return f"the test against one Gaussian finds {found} (p = {p_value:.2g})"


# 3. The rules


@dataclass(frozen=True, eq=False, repr=False)
class ScoredFit:
    """A fit that did not fail, with what the rules look at."""

    candidate: Candidate
    model: str
    k: int
    bic: float
    smallest: int
    """The size of its smallest subtype in the whole cohort."""
    graph_agreement: float
    separation: float

    @property
    def separated(self) -> bool:
        return self.separation >= THRESHOLDS.separated_from

    @property
    def matches_graph(self) -> bool:
        return self.graph_agreement >= THRESHOLDS.graph_agreement


Rule = Callable[[ScoredFit], str]
"""Says why a fit is rejected, or nothing if it is not."""


def min_subtype(settings: SelectionSettings, n_samples: int) -> int:
    """The fewest samples of a cohort that make a subtype."""
    return smallest_group(n_samples) if settings.min_subtype == "auto" else settings.min_subtype


class Measures(Protocol):
    """Measures that take time, so the rules ask only for those that they need."""

    def distinct(self, fit: ScoredFit) -> int:
        """The number of its distinct groups."""

    def reproducibility(self, fit: ScoredFit) -> float:
        """NaN without subsamples, like the next."""

    def graph_reproducibility(self, k: int) -> float: ...


class GroupsRule:
    """A fit must show groups, and not slices of a continuum.

    The graph's partition at its clearest K stands, unless it failed or a rival shows more.
    """

    def __init__(
        self, splits: list[ScoredFit], clearest: int, bic_of_one: float, evidence: Measures
    ) -> None:
        self.clearest, self.evidence, limits = clearest, evidence, THRESHOLDS
        self.gains = gains = {fit: bic_of_one - fit.bic for fit in splits}
        self.of_graph = _like_graph([fit for fit in splits if fit.k == clearest])
        self.graphs = lowest_bic([fit for fit in splits if fit in self.of_graph])
        gain, best = gains[self.graphs], max(gains.values())
        self.graph_shifts = evidence.graph_reproducibility(clearest) < limits.reproducible_from
        self.graph_failed = (
            best > limits.bic_margin and gain < limits.graph_fails_below_gain * best
        ) or (self.graph_shifts and gain < limits.shifting_graph_gain * max(best, 0))

        share = limits.rival_gain_alone if self.graph_failed else limits.rival_gain
        self.needed = max(gain + 1e-6, best - (1 - share) * abs(best))
        near = [fit for fit in splits if fit.separated and gains[fit] >= self.needed]
        rivals = [lowest_bic([f for f in near if f.k == k]) for k in sorted({f.k for f in near})]
        rivals = [fit for fit in rivals + self._finer(splits) if self._shows_more(fit, best)]
        self.admitted = set(splits) if self.graph_failed else self.of_graph
        if rivals and self.graph_failed:
            # The factors that misled the graph also hide gaps, so their count only settles a tie.
            rivals = [f for f in rivals if gains[f] >= limits.tie_gain * gains[lowest_bic(rivals)]]
        if rivals:
            # A cut that no gap supports costs half of what a distinct group earns.
            worth = {fit: 3 * evidence.distinct(fit) - fit.k for fit in rivals}
            self.admitted = {fit for fit in rivals if worth[fit] == max(worth.values())}
        self.decided_by = "gaps" if rivals else "bic" if self.graph_failed else "graph"

    def _finer(self, splits: list[ScoredFit]) -> list[ScoredFit]:
        """The graph's next partitions, for as long as BIC falls and every boundary is a gap."""
        found = [self.graphs]
        while self.evidence.distinct(last := found[-1]) == last.k:
            finer = [fit for fit in splits if fit.k == last.k + 1 and fit.matches_graph]
            if not finer or lowest_bic(finer).bic >= last.bic:
                return found[1:]
            found.append(lowest_bic(finer))
        return found[1:-1]

    def _shows_more(self, rival: ScoredFit, best_gain: float) -> bool:
        evidence, limits = self.evidence, THRESHOLDS
        least = 0 if self.graph_failed else evidence.distinct(self.graphs)
        # As many groups are enough for the best fit, if it does without the graph's slices.
        if rival.k < self.clearest and self.gains[rival] >= best_gain - limits.bic_margin:
            least -= rival.k == least
        least = max(least, min(int(limits.rival_distinct * rival.k), least + limits.rival_lead))
        if rival.k <= least or evidence.distinct(rival) <= least:
            return False
        if self.graph_failed or self.graph_shifts:
            return True
        return not evidence.reproducibility(rival) < limits.reproducible_from

    def at(self, k: int | None) -> Rule:
        """The rule for a fixed K, or for a free choice."""
        # Fixing the K that wins anyway must change nothing.
        admitted, at_k = self.admitted, [fit for fit in self.gains if fit.k == k]
        if at_k and admitted.isdisjoint(at_k):
            admitted = set(at_k) if self.graph_failed else _like_graph(at_k)
        # K = 1 and the fits with too small a subtype are not this rule's to judge.
        return lambda fit: self._why(fit, k) if fit in self.gains and fit not in admitted else ""

    def _why(self, fit: ScoredFit, k: int | None) -> str:
        if fit in self.of_graph:
            return "another fit has a lower BIC and shows the groups better"
        if fit.matches_graph and fit.k in (k, self.clearest):
            return "it differs from the neighbour graph's partition, and BIC is not clearly lower"
        own = "not cleanly separated"
        if fit.separated:
            behind = self.gains[fit] < self.needed
            own = "too far behind by BIC" if behind else "not better by its gaps and subsamples"
        if fit.k in (k, self.clearest):
            return f"{own}, and unlike the neighbour graph's partition"
        return f"{own}, and the neighbour graph is clearest at K = {self.clearest}"


def clearest_k(ks: set[int], graph: Graph, least: float) -> int:
    """That at which the graph falls most clearly into parts of at least `least` samples."""
    cuts = {k: graph.partitions[k] for k in ks if k in graph.partitions}
    usable = [k for k, cut in cuts.items() if np.bincount(cut).min() >= least]
    return max(sorted(usable or ks), key=lambda k: graph.gaps.get(k, 0))


def _like_graph(fits: list[ScoredFit]) -> set[ScoredFit]:
    """A model that the user fixed may match the graph nowhere. The graph then says only K."""
    if not (like := [fit for fit in fits if fit.matches_graph]):
        return set(fits)
    closest = max(fit.graph_agreement for fit in like)
    own = [fit for fit in like if fit.graph_agreement == closest]
    to_beat = lowest_bic(own).bic - THRESHOLDS.graph_margin
    return {*own, *(fit for fit in like if fit.bic < to_beat)}


# 4. The choice


@dataclass(frozen=True)
class Choice:
    fit: ScoredFit
    rejected: dict[ScoredFit, str]
    """The fits that BIC did not get to compare, each with the reason."""
    waived: list[str]
    """The reasons against the chosen fit, of rules that no fit met."""


class Policy:
    """Chooses among the fits of one cohort, of which each searched sample stands for `weight`."""

    def __init__(
        self,
        fits: list[ScoredFit],
        graph: Graph,
        p_value: float,
        settings: SelectionSettings,
        least: int,
        evidence: Measures,
        weight: float = 1,
    ) -> None:
        self.fits, self.p_value, self.model, self.least = fits, p_value, settings.model, least
        self.allowed = [fit for fit in fits if self.model in (None, fit.model)]
        self.groups = None
        splits = [fit for fit in self.allowed if fit.k > 1]
        if settings.require_groups and splits:
            splits = [fit for fit in splits if fit.smallest >= least] or splits
            clear = clearest_k({fit.k for fit in splits}, graph, least / weight)
            bic_of_one = next(fit.bic for fit in self.allowed if fit.k == 1)
            self.groups = GroupsRule(splits, clear, bic_of_one, evidence)

    @property
    def decided_by(self) -> str:
        """What narrowed the fits for BIC: the `graph`, the `gaps`, or nothing but `bic`."""
        return self.groups.decided_by if self.groups else "bic"

    def choose(self, k: int | None = None) -> Choice:
        """Among the fits with this K; or, if it is None, with any K that the test allows."""
        rejected = {fit: why for fit in self.fits if (why := self._excluded(fit, k))}
        left = self._left(rejected, k)
        rules = [self._too_small, *([self.groups.at(k)] if self.groups else [])]
        for rule in rules:
            broken = {fit: why for fit in left if (why := rule(fit))}
            if len(broken) < len(left):  # a rule that no fit meets is waived
                rejected |= broken
                left = [fit for fit in left if fit not in broken]
        chosen = lowest_bic(left)
        return Choice(chosen, rejected, [why for rule in rules if (why := rule(chosen))])

    def plain_bic(self, k: int | None = None) -> Choice:
        """The textbook's choice: the lowest BIC, with no test and no rule."""
        rejected = {fit: why for fit in self.fits if (why := self._excluded(fit, k or fit.k))}
        return Choice(lowest_bic(self._left(rejected, k)), rejected, [])

    def best_of_each_k(self) -> dict[int, ScoredFit]:
        """The fit that fixing each K would report."""
        return {k: self.choose(k).fit for k in sorted({fit.k for fit in self.allowed})}

    def _excluded(self, fit: ScoredFit, k: int | None) -> str:
        if self.model not in (None, fit.model):
            return f"the model is fixed to {self.model}"
        if k:
            return "" if fit.k == k else f"K is set to {k}"
        return _against_the_test(fit.k, self.p_value)

    def _left(self, rejected: dict[ScoredFit, str], k: int | None) -> list[ScoredFit]:
        left = [fit for fit in self.fits if fit not in rejected]
        if not left:
            raise SubtyperError(
                f"No {self.model or 'model'} could be fitted with K {f'= {k}' if k else 'above 1'}"
                ": the samples are too few or too alike. Lower K, or choose other models."
            )
        return left

    def _too_small(self, fit: ScoredFit) -> str:
        if fit.smallest >= self.least:
            return ""
        return f"its smallest subtype has {fit.smallest}, not {self.least} samples"


def lowest_bic(fits: list[ScoredFit]) -> ScoredFit:
    """Of fits that differ by rounding error alone, the first."""
    lowest = min(fit.bic for fit in fits)
    return next(fit for fit in fits if fit.bic <= lowest + 1e-6)


# 5. Gap or gradient


def gap_needs(control: float, closest: float) -> float:
    """The separation that a boundary's lower confidence limit must reach to be a gap.

    On a curved trajectory every cut separates well, as the `control` then shows, and the two sides
    reach towards each other: `closest`, their least distance over that of their centres, is small.
    """
    needed = max(THRESHOLDS.gap_separation, THRESHOLDS.gap_over_control * control)
    return needed / min(max(closest, 1e-3), 1)


def credibility(separation: float) -> float:
    """The factor on the confidence of a subtype whose least clear boundary has this separation.

    Refits repeat the errors of a partition, such as two subtypes merged. Those are common where
    held-out samples overlap. The curve was fitted to simulations: 0.76 at 2.5, and 0.98 at 4.
    """
    return max(0.5, math.erf((separation - 1) / 1.8))


# 6. The verdict


def too_few_patients(patients: np.ndarray, labels: np.ndarray) -> int:
    """Their number, if the subtypes may merely be patients with many samples each; else 0."""
    count = patients.max() + 1
    if len(patients) < 1.5 * count or count >= max(FEWEST_PATIENTS, 3 * (labels.max() + 1)):
        return 0
    together = cross_tables(patients, labels[None])[0].max(axis=1).sum() / len(labels)
    return int(count) if together >= THRESHOLDS.patients_together and count > 1 else 0


def verdict(
    k: int,
    p_value: float,
    distinct_groups: int,
    reproducibility: float,
    chosen_by: str,
    few_patients: int = 0,
) -> tuple[Verdict, str]:
    """In a word and in a sentence. `chosen_by` says what chose K, as the subject of a sentence.

    `few_patients` is what `too_few_patients` found.
    """
    p, tested = f"p = {p_value:.2g}", not math.isnan(p_value)
    if looks_gaussian(p_value):
        smooth = f"The samples are no more clustered than simulated cohorts without subtypes ({p})."
        if k == 1:
            return "none", f"{smooth} What variation there is looks continuous."
        return "weak", f"{smooth} These groups were asked for, and may be slices of a continuum."
    if k == 1:
        other = f" The test against cohorts without subtypes disagrees ({p})."
        return "none", f"{chosen_by} chose one group.{other if tested else ''}"
    if few_patients:
        return "weak", (
            f"The samples seem to come from only {few_patients} patients, and each patient's stay "
            "together. The subtypes may be no more than those patients."
        )
    if distinct_groups == 1:
        chance = p_value > THRESHOLDS.supported_up_to_p
        return "weak", (
            "No gap was found between these subtypes. They are regions of a continuum: useful as a "
            "summary, but not distinct kinds."
            + (f" Even that structure may be chance ({p})." if chance else "")
        )
    if not tested:
        return "weak", "The test against cohorts without subtypes was switched off."
    if p_value > THRESHOLDS.supported_up_to_p:
        return "weak", (
            f"The samples are somewhat more clustered than simulated cohorts without subtypes "
            f"({p}), but chance cannot be ruled out."
        )
    clustered = (
        f"The samples are more clustered than simulated cohorts without subtypes ({p}), with "
        f"{'a gap' if distinct_groups == 2 else 'gaps'} between groups"
    )
    if math.isnan(reproducibility):
        return "weak", f"{clustered}, but subsampling was switched off."
    left_out = f"when samples are left out (agreement {reproducibility:.2f} of 1)"
    if reproducibility < THRESHOLDS.reproducible_from:
        return "weak", f"{clustered}, but the subtypes shift {left_out}."
    return "supported", f"{clustered}, and the subtypes return {left_out}."


# 7. Fine groups


def may_split(p_value: float, clearness: float) -> bool:
    """Whether the search inside a subtype found enough to be worth resampling.

    `clearness` is that of its clearest boundary: from 1, a gap.
    """
    clustered = p_value <= THRESHOLDS.supported_up_to_p
    return clearness >= 1 or (clustered and clearness >= THRESHOLDS.split_clearness)


def split_holds(clearness: float, reproducibility: float) -> bool:
    """A split without a gap must also return in subsamples."""
    return clearness >= 1 or reproducibility >= THRESHOLDS.reproducible_from


RARE_ALONE = (
    "The cohort as a whole shows no subtypes, but a gap separates a rare group from the rest."
)
"""The reason for the fine level's verdict where there is one subtype. No resampling backs it."""
