"""From the fits and the resamples to the subtypes and the evidence for them.

The rules are in `policy.py`. This module measures what they need, and records what they decide.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from subtyper.cluster import Mixture
from subtyper.cluster.spectral import Graph, cut_graph
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError
from subtyper.partition import LEVELS, Partition, numbered
from subtyper.partition.evidence import Boundary, Evidence, distinct_groups
from subtyper.preprocess.embedding import Embedding, VariableGenes
from subtyper.search import null_test, policy, stability
from subtyper.search.assessment import assess
from subtyper.search.boundaries import judge_boundaries
from subtyper.search.candidates import Candidate, usable_dimensions
from subtyper.search.criteria import CRITERIA, criteria_by_k, preferred_ks
from subtyper.search.grid import fixed_k, grid
from subtyper.search.null_test import NullTest
from subtyper.search.partitions import adjusted_rand, cross_tables, separation
from subtyper.search.policy import Choice, Policy, ScoredFit, lowest_bic
from subtyper.search.stability import Resampled
from subtyper.threads import serial_blas

CONSENSUS_SAMPLES = 500


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """What the search found, and how it chose. Per-sample arrays are in input order."""

    partitions: dict[str, Partition]
    """By level. The subtypes are S1, S2, ... by falling size."""
    rare: np.ndarray
    """Which samples are in a rare group."""
    model: str
    dimensions: int
    """The leading principal components that the mixture covers."""
    criterion: str
    """The key of `preferred_ks` that chose K, or `fixed` when the user did."""
    decision: str
    """What decided K, in one sentence."""
    mixture: Mixture
    """Assigns samples to the subtypes by their leading components."""
    table: pd.DataFrame
    """A row per fit: model, k, log_likelihood, n_parameters, bic, status (ok, rejected or failed),
    selected, dimensions, reason (why it lost), plain_bic_choice, best_of_k, aic, smallest_subtype,
    graph_agreement, separation."""
    by_k: pd.DataFrame
    """A row per K, for its best fit: k, model, dimensions, reproducibility, and a column for each
    key of `selection.criteria.CRITERIA`; NaN where a criterion is undefined."""
    preferred_ks: dict[str, int]
    """The K that each key of `CRITERIA` prefers."""
    labels_by_k: dict[int, np.ndarray]
    """The labels of each row of `by_k`."""
    consensus: dict[int, np.ndarray]
    """For each K above 1: how often two of `consensus_samples` fall together."""
    consensus_samples: np.ndarray
    """Positions of the samples in the consensus matrices: a subset of a large cohort."""
    agreement: pd.DataFrame
    """Model x model: the adjusted Rand index of their best fits at K. Empty when K is 1."""
    trace: np.ndarray
    """The chosen fit's objective by iteration. Empty for methods that do not iterate."""
    restart_objectives: np.ndarray
    null_test: NullTest
    notes: list[str]
    """Approximations made for a large cohort."""
    warnings: list[str]
    joined_by: str = ""
    """How the coarse groups were made, if there are any."""

    @property
    def k(self) -> int:
        return self.partitions["subtype"].k


class Search:
    """The fits as the policy sees them. The candidates may come in any order."""

    @serial_blas()
    def __init__(
        self,
        genes: VariableGenes,
        embedding: Embedding,
        candidates: list[Candidate],
        resampled: Resampled,
        settings: Settings,
    ) -> None:
        models, n = list[str](settings.fit.models), len(embedding.independent)
        self.values, self.embedding = genes.values, embedding
        self.resampled, self.settings = resampled, settings
        self._boundaries: dict[ScoredFit, list[Boundary]] = {}
        self._repeats: dict[ScoredFit, np.ndarray] = {}
        self.candidates = sorted(
            candidates, key=lambda c: (models.index(c.model), c.k, c.dimensions)
        )
        self.ks = grid(embedding, settings)
        self.graph = cut_graph(embedding.graph(), self.ks)
        least = policy.min_subtype(settings.selection, n)
        self.fits = _score(self.candidates, embedding, self.graph, least)
        simulated = resampled.null_measures(settings.stability.null_cohorts)
        self.test = null_test.compare(embedding.tested, simulated)
        weight, p_value = n / len(embedding.points), self.test.p_value
        self.policy = Policy(
            self.fits, self.graph, p_value, settings.selection, least, self, weight
        )
        splits = any(fit.k > 1 for fit in self.policy.allowed)
        self.by_bic = self.policy.choose(None if splits else 1)

    def graph_reproducibility(self, k: int) -> float:
        if k not in self.graph.partitions:
            return np.nan
        return stability.reproducibility(self.graph.partitions[k], self.resampled.labels(k))

    def boundaries(self, fit: ScoredFit) -> list[Boundary]:
        if fit not in self._boundaries:
            labels = _assign(fit.candidate, self.embedding)[0]
            self._boundaries[fit] = judge_boundaries(
                self.values, labels, self.embedding.independent
            )
        return self._boundaries[fit]

    def distinct(self, fit: ScoredFit) -> int:
        return int(distinct_groups(self.boundaries(fit), fit.k).max()) + 1

    def reproducibility(self, fit: ScoredFit) -> float:
        return stability.reproducibility(fit.candidate.labels, self.repeats(fit, favoured=True))

    def repeats(self, fit: ScoredFit, favoured: bool = False) -> np.ndarray:
        """The fit's partition of each subsample. A `favoured` fit may get more restarts."""
        if fit not in self._repeats:
            favoured = favoured or fit.k in self._favoured
            self._repeats[fit] = stability.repeat_on_subsamples(
                fit, self.embedding.points, self._masks, self.resampled, self.settings, favoured
            )
        return self._repeats[fit]

    @cached_property
    def _favoured(self) -> list[int | None]:
        ks = [self.by_bic.fit.k, fixed_k(self.settings)]
        plain = self.settings.selection.criterion == "plain_bic"
        return [*ks, self.policy.plain_bic().fit.k] if plain else ks

    @cached_property
    def _masks(self) -> np.ndarray:
        return self.resampled.masks(self.embedding, self.settings)

    @cached_property
    def best(self) -> dict[int, ScoredFit]:
        """The fit that fixing each K would report."""
        best = self.policy.best_of_each_k()
        if self.settings.selection.criterion == "plain_bic":
            return {k: self.policy.plain_bic(k).fit for k in best}
        return best

    @cached_property
    def consensus(self) -> dict[int, np.ndarray]:
        return {
            k: stability.consensus_matrix(found[:, :CONSENSUS_SAMPLES])
            for k, fit in self.best.items()
            if k > 1 and len(found := self.repeats(fit))
        }

    @cached_property
    def by_k(self) -> pd.DataFrame:
        best = {k: fit.candidate for k, fit in self.best.items()}
        repeats = {k: self.repeats(fit) for k, fit in self.best.items()}
        table = criteria_by_k(best, self.embedding.points, self.graph, repeats, self.consensus)
        return table.assign(plain_bic=[self.policy.plain_bic(k).fit.bic for k in best])

    @cached_property
    def preferred_ks(self) -> dict[str, int]:
        by_bic = {"bic": self.by_bic.fit.k, "plain_bic": self.policy.plain_bic().fit.k}
        return preferred_ks(self.by_k) | by_bic

    def choose(self) -> tuple[str, Choice]:
        """What chose K, and its choice."""
        criterion = self.settings.selection.criterion
        k = fixed_k(self.settings)
        if k and k > max(self.settings.k[-1], self.ks[-1]):
            raise SubtyperError(
                f"`selection.k` is {k}, but the grid ended at {self.ks[-1]}. Set `k` to 1-{k}."
            )
        if criterion == "plain_bic":
            return "fixed" if k else criterion, self.policy.plain_bic(k)
        if k:
            return "fixed", self.policy.choose(k)
        if criterion == "bic" or policy.looks_gaussian(self.test.p_value):
            return criterion, self.by_bic
        if criterion not in self.preferred_ks:
            raise SubtyperError(
                f"The criterion {criterion} has no value here: it needs a K above 1 and "
                "`stability.subsamples` above 0. Change those, or `selection.criterion`."
            )
        return criterion, self.policy.choose(self.preferred_ks[criterion])

    def partition(self, scored: ScoredFit, chosen_by: str = "BIC") -> Partition:
        """A fit's subtypes, with their evidence."""
        fit, embedding = scored.candidate, self.embedding
        labels, mixture, ranking = _assign(fit, embedding)
        repeats = self.repeats(scored)[: None if fit.k > 1 else 0]
        bagged = stability.bagged_probabilities(
            fit, embedding.points, repeats, embedding.components
        )
        evidence = Evidence(
            self.boundaries(scored),
            stability.jaccard_scores(fit.labels, fit.k, repeats)[ranking],
            stability.reproducibility(fit.labels, repeats),
            bagged[:, ranking],
            self.test.p_value,
        )
        posterior = mixture.posterior(embedding.components[:, : mixture.means.shape[1]])
        return assess(numbered(fit.k), labels, posterior, evidence, embedding, chosen_by)


@serial_blas()
def select(search: Search) -> Selection:
    """Choose the fit to report. Its partition stands for all three levels, until `find_levels`."""
    embedding, settings, test = search.embedding, search.settings, search.test
    criterion, choice = search.choose()
    fit, mixture = choice.fit.candidate, _assign(choice.fit.candidate, embedding)[1]
    chosen_by = "The settings" if criterion == "fixed" else CRITERIA[criterion].title
    subtypes, decision = (
        search.partition(choice.fit, chosen_by),
        _decision(search, criterion, fit.k),
    )
    return Selection(
        partitions=dict.fromkeys(LEVELS, subtypes),
        rare=np.zeros(len(subtypes.labels), bool),
        model=fit.model,
        dimensions=fit.dimensions,
        criterion=criterion,
        decision=decision,
        mixture=mixture,
        table=_table(search, choice),
        by_k=search.by_k,
        preferred_ks=search.preferred_ks,
        labels_by_k={k: _assign(best.candidate, embedding)[0] for k, best in search.best.items()},
        consensus=search.consensus,
        consensus_samples=embedding.searched[:CONSENSUS_SAMPLES],
        agreement=_agreement(search.fits, choice.fit),
        trace=fit.fit.trace,
        restart_objectives=fit.fit.restart_objectives,
        null_test=test,
        notes=_notes(embedding, search.ks, settings),
        warnings=_warnings(choice, search.ks, embedding.most_groups, criterion, test),
    )


def _decision(search: Search, criterion: str, k: int) -> str:
    p_value = search.test.p_value
    if criterion == "fixed":
        return f"K = {k} was fixed in the settings."
    if criterion == "plain_bic":
        return f"K = {k} has the lowest BIC of all fits; no test or rule had a say."
    if policy.looks_gaussian(p_value):
        return (
            "The test against one Gaussian decided on K = 1: it found no structure "
            f"(p = {p_value:.2g})."
        )
    if criterion != "bic":
        return f"K = {k} is the choice of {CRITERIA[criterion].title}, among each K's best fit."
    match search.policy.decided_by if k > 1 else "bic":
        case "graph":
            return (
                f"The graph of similar samples decided on K = {k}: it falls most clearly into "
                f"{k} parts. BIC chose only among the fits with that K."
            )
        case "gaps":
            return (
                f"Gaps decided on K = {k}: this fit has a lower BIC than the clearest partition of "
                "the graph of similar samples, and shows the distinct groups better."
            )
    left = len(search.fits) - len(search.by_bic.rejected)
    return f"K = {k} has the lowest BIC of the {left:,} fits that the test and the rules left."


def _score(
    candidates: list[Candidate], embedding: Embedding, graph: Graph, least: int
) -> list[ScoredFit]:
    """Measure each fit that did not fail."""
    points = embedding.points
    leading = points[:, : usable_dimensions([points.shape[1]], points)[0]]
    whitened = leading / leading.std(axis=0)
    references = graph.partitions | {c.k: c.labels for c in candidates if c.model == "spectral"}
    made = [candidate for candidate in candidates if candidate.fit.status != "failed"]
    scored = {}
    for k in {candidate.k for candidate in made}:
        fits = [candidate for candidate in made if candidate.k == k]
        stack = np.array([fit.labels for fit in fits])
        agreements = separations = np.full(len(fits), np.nan)
        if k > 1:
            separations = separation(whitened, stack, k)
        if k > 1 and k in references:
            agreements = adjusted_rand(cross_tables(references[k], stack))
        for fit, *measures in zip(fits, agreements.tolist(), separations.tolist(), strict=True):
            smallest = _smallest(fit, embedding, least)
            scored[fit] = ScoredFit(fit, fit.model, k, fit.bic, smallest, *measures)
    return [scored[candidate] for candidate in made]


def _smallest(fit: Candidate, embedding: Embedding, least: int) -> int:
    """The size of the smallest subtype in the cohort: counted if near `least`, else estimated."""
    smallest, ordinary = int(np.bincount(fit.labels, minlength=fit.k).min()), embedding.independent
    weight = len(ordinary) / len(fit.labels)
    if weight > 1 and abs(smallest - least / weight) < 3 * (least / weight) ** 0.5:
        return int(np.bincount(_assign(fit, embedding)[0][ordinary], minlength=fit.k).min())
    return round(smallest * weight)


def _assign(fit: Candidate, embedding: Embedding) -> tuple[np.ndarray, Mixture, np.ndarray]:
    """Every sample's label and the mixture, numbered by falling size; and the fit's numbers."""
    mixture = fit.assigner
    assert mixture is not None
    labels = np.empty(len(embedding.components), np.intp)
    labels[embedding.searched] = fit.labels
    others = np.setdiff1d(np.arange(len(labels)), embedding.searched)
    if len(others):
        labels[others] = mixture.predict(embedding.components[others, : mixture.means.shape[1]])
    # Equal sizes are ordered along the first component, which no seed or sample order changes.
    ranking = np.lexsort((mixture.means[:, 0], -np.bincount(labels, minlength=fit.k)))
    ranked = Mixture(mixture.weights[ranking], mixture.means[ranking], mixture.covariances[ranking])
    return np.argsort(ranking)[labels], ranked, ranking


def _table(search: Search, choice: Choice) -> pd.DataFrame:
    """A row per fit, with the reason why it lost."""
    by_candidate = {scored.candidate: scored for scored in search.fits}
    plain, winner, rows = search.policy.plain_bic().fit, choice.fit, []
    for fit in search.candidates:
        scored = by_candidate.get(fit)
        if scored is None:
            status, reason = "failed", fit.fit.reason
        elif scored in choice.rejected:
            status, reason = "rejected", choice.rejected[scored]
        else:
            behind = fit.bic - winner.bic
            lost = f"BIC is higher by {behind:.3g}" if behind > 1e-6 else "BIC is the same"
            status, reason = "ok", "" if scored is winner else lost
        rows.append(
            {
                "model": fit.model,
                "k": fit.k,
                "log_likelihood": fit.log_likelihood,
                "n_parameters": fit.n_parameters,
                "bic": fit.bic,
                "status": status,
                "selected": scored is winner,
                "dimensions": fit.dimensions,
                "reason": reason,
                "plain_bic_choice": scored is plain,
                "best_of_k": scored is not None and scored is search.best.get(fit.k),
                "aic": fit.aic,
                "smallest_subtype": scored.smallest if scored else 0,
                "graph_agreement": scored.graph_agreement if scored else np.nan,
                "separation": scored.separation if scored else np.nan,
            }
        )
    return pd.DataFrame(rows)


def _agreement(fits: list[ScoredFit], winner: ScoredFit) -> pd.DataFrame:
    by_model: dict[str, list[ScoredFit]] = {}
    for fit in fits:
        if fit.k == winner.k > 1:
            by_model.setdefault(fit.model, []).append(fit)
    best = {model: lowest_bic(rivals).candidate.labels for model, rivals in by_model.items()}
    if best:
        best[winner.candidate.model] = winner.candidate.labels
    stack = np.array(list(best.values()))
    scores = [adjusted_rand(cross_tables(labels, stack)) for labels in stack]
    return pd.DataFrame(scores, index=list(best), columns=list(best))


def _notes(embedding: Embedding, ks: list[int], settings: Settings) -> list[str]:
    n, searched = len(embedding.components), len(embedding.searched)
    notes = []
    if ks[-1] < settings.k[-1]:
        notes.append(f"With {n} samples, K was tried up to {ks[-1]}, not {settings.k[-1]}.")
    if ks[-1] > settings.k[-1]:
        notes.append(f"The cohort showed many groups, so the grid of K grew to {ks[-1]}.")
    if searched < len(embedding.independent):
        notes.append(
            f"The subtypes were found in a random subset of {searched:,} of the {n:,} samples "
            "(`embedding.max_samples`), and the model then assigned the others. Trees, the "
            "neighbour graph and BIC are those of the subset."
        )
    if searched > CONSENSUS_SAMPLES:
        notes.append(
            f"The consensus matrices hold {CONSENSUS_SAMPLES} random samples, and the test against "
            f"one Gaussian uses {len(embedding.tested[0])}."
        )
    return notes


def _warnings(
    choice: Choice, ks: list[int], seen: int, criterion: str, test: NullTest
) -> list[str]:
    k = choice.fit.k
    warnings = [f"No fit meets every rule. Against the chosen one: {why}." for why in choice.waived]
    if k > 1 and policy.looks_gaussian(test.p_value):
        how = f"K was fixed to {k}" if criterion == "fixed" else f"Plain BIC chose K = {k}"
        warnings.append(f"{how}, but the cohort shows no sign of subtypes.")
    if criterion != "fixed" and k == ks[-1] > 2:
        warnings.append(f"K = {k} is the largest that was tried, so there may be more subtypes.")
    elif criterion != "fixed" and seen > ks[-1]:
        warnings.append(
            f"K was tried up to {ks[-1]}, but the cohort seems to hold about {seen} groups. Widen "
            "`k`, or leave it unset."
        )
    return warnings
