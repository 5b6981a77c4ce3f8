"""Which fits may compete, and which of them BIC prefers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from subtyper.cluster.spectral import Graph
from subtyper.config.settings import SelectionSettings
from subtyper.preprocess.outliers import smallest_group
from subtyper.selection.candidates import Candidate, usable_dimensions
from subtyper.selection.partitions import adjusted_rand, cross_tables, separation

# A K is among the graph's clearest from this share of the largest eigengap.
CLEAR_GAP = 0.9
# A fit matches the graph from this adjusted Rand index.
MATCHING = 0.9
# The halves of one Gaussian are 2.7 standard deviations apart, and of a uniform cloud 3.5.
SLICES, SEPARATED = 3.5, 6.0
# To overrule the graph, a fit's BIC must be lower by this: three times "very strong" evidence.
MARGIN = 30.0
# Shares of the best fit's gain in BIC over one Gaussian. A graph with less than the last missed the
# structure. A separated fit needs the second to overrule such a graph, or else it is a side issue,
# such as a split by sex; and the first to overrule a sound one, or else the seed would decide.
BEST, NEARLY_BEST, NEGLIGIBLE = 0.99, 0.9, 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Entry:
    """A fit that did not fail, with what the rules look at."""

    candidate: Candidate
    smallest: int
    graph_agreement: float
    separation: float

    @property
    def separated(self) -> bool:
        return self.separation >= SEPARATED

    @property
    def matches_graph(self) -> bool:
        return self.graph_agreement >= MATCHING


Rule = Callable[[Entry], str]
"""Says why a fit may not compete, or nothing if it may."""


def measure(candidates: list[Candidate], points: np.ndarray, graph: Graph) -> list[Entry]:
    """An entry for each fit that did not fail."""
    leading = points[:, : usable_dimensions([points.shape[1]], points)[0]]
    whitened = leading / leading.std(axis=0)
    references = graph.partitions | {c.k: c.labels for c in candidates if c.model == "spectral"}
    made = [candidate for candidate in candidates if candidate.fit.status != "failed"]
    entries = {}
    for k in {candidate.k for candidate in made}:
        fits = [candidate for candidate in made if candidate.k == k]
        stack = np.array([fit.labels for fit in fits])
        smallest = [int(np.bincount(labels, minlength=k).min()) for labels in stack]
        agreements = separations = np.full(len(fits), np.nan)
        if k > 1:
            separations = separation(whitened, stack, k)
        if k > 1 and k in references:
            agreements = adjusted_rand(cross_tables(references[k], stack))
        for row in zip(fits, smallest, agreements.tolist(), separations.tolist(), strict=True):
            entries[row[0]] = Entry(*row)
    return [entries[candidate] for candidate in made]


class Rules:
    """The rules in force for some entries, which have every K even if the user fixed one."""

    def __init__(self, entries: list[Entry], graph: Graph, settings: SelectionSettings) -> None:
        n = len(entries[0].candidate.labels)
        self.least = smallest_group(n) if settings.min_subtype == "auto" else settings.min_subtype
        self.groups = None
        splits = [entry for entry in entries if entry.candidate.k > 1]
        if settings.require_groups and splits:
            splits = [entry for entry in splits if entry.smallest >= self.least] or splits
            single = next(entry.candidate.bic for entry in entries if entry.candidate.k == 1)
            self.groups = _Groups(splits, _clearest(splits, graph, self.least), single)

    def at(self, k: int | None) -> list[Rule]:
        """For a fixed K, or for a free choice. The most important comes first."""
        return [self._is_large_enough, *([self.groups.at(k)] if self.groups else [])]

    def _is_large_enough(self, entry: Entry) -> str:
        if entry.smallest >= self.least:
            return ""
        return f"its smallest subtype has {entry.smallest}, not {self.least} samples"


def _clearest(entries: list[Entry], graph: Graph, least: int) -> list[int]:
    """Of the entries' K, those at which the graph falls apart most clearly."""
    gaps = {k: graph.gaps.get(k, 0) for k in {entry.candidate.k for entry in entries}}
    sizeable = {
        k: gap
        for k, gap in gaps.items()
        if k in graph.partitions and np.bincount(graph.partitions[k]).min() >= least
    }
    gaps = sizeable or gaps
    return sorted(k for k, gap in gaps.items() if gap >= CLEAR_GAP * max(gaps.values()))


class _Groups:
    """A fit must show groups, and not slices of a continuum: by the graph, or by its own gaps."""

    def __init__(self, entries: list[Entry], clear: list[int], single: float) -> None:
        self.clear = clear
        self.gains = gains = {entry: single - entry.candidate.bic for entry in entries}
        self.backed = _like_graph([entry for entry in entries if entry.candidate.k in clear])
        graphs_fit = lowest_bic([entry for entry in entries if entry in self.backed])
        best, of_graph = max(gains.values()), gains[graphs_fit]
        self.graph_failed = best > MARGIN and of_graph < NEGLIGIBLE * best
        needed = max(of_graph + MARGIN, BEST * best)
        if self.graph_failed or graphs_fit.separation < SLICES:
            needed = max(0, NEARLY_BEST * best)
        clean = {entry for entry in entries if entry.separated and gains[entry] >= needed}
        self.admitted = clean or (set(entries) if self.graph_failed else self.backed)

    def at(self, k: int | None) -> Rule:
        # Fixing the K that wins anyway must change nothing.
        admitted, at_k = self.admitted, [entry for entry in self.gains if entry.candidate.k == k]
        if at_k and admitted.isdisjoint(at_k):
            admitted = set(at_k) if self.graph_failed else _like_graph(at_k)
        # K = 1 and the fits that are too fine are not this rule's to judge.
        return lambda entry: (
            self._objection(entry, k) if entry in self.gains and entry not in admitted else ""
        )

    def _objection(self, entry: Entry, k: int | None) -> str:
        if entry in self.backed:
            return "not cleanly separated, or far behind a fit that is"
        own = "not far enough ahead by BIC" if entry.separated else "not cleanly separated"
        if entry.candidate.k in (k, *self.clear):
            return f"{own}, and unlike the neighbour graph's partition"
        clear = " or ".join(map(str, self.clear))
        return f"{own}, and the neighbour graph is clearest at K = {clear}"


def _like_graph(entries: list[Entry]) -> set[Entry]:
    """A model that the user fixed may match the graph nowhere. The graph then says only K."""
    return {entry for entry in entries if entry.matches_graph} or set(entries)


def compete(entries: list[Entry], rules: list[Rule]) -> tuple[Entry, dict[Entry, str]]:
    """The admitted fit of lowest BIC, and the reasons against the fits that were not admitted.

    A rule that no fit meets is waived.
    """
    rejected: dict[Entry, str] = {}
    for rule in rules:
        broken = {entry: reason for entry in entries if (reason := rule(entry))}
        if len(broken) < len(entries):
            rejected |= broken
            entries = [entry for entry in entries if entry not in broken]
    return lowest_bic(entries), rejected


def lowest_bic(entries: list[Entry]) -> Entry:
    """Of fits that differ by rounding error alone, the first."""
    lowest = min(entry.candidate.bic for entry in entries)
    return next(entry for entry in entries if entry.candidate.bic <= lowest + 1e-6)
