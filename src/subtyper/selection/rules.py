"""Which fits may compete, and which of them BIC prefers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from subtyper.config.selection import SelectionSettings
from subtyper.embedding.outliers import smallest_group
from subtyper.selection.candidates import Candidate, usable_dimensions
from subtyper.selection.graph import Graph
from subtyper.selection.partitions import adjusted_rand, separation

# A K is among the graph's clearest from this share of the largest eigengap.
CLEAR_GAP = 0.9
# A fit matches the graph from this adjusted Rand index.
MATCHING = 0.9
# The halves of one Gaussian are 2.7 standard deviations apart, and of a uniform cloud 3.5.
SEPARATED = 6.0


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
    # Many fits find the same partition.
    known: dict[tuple[int, bytes], tuple[int, float, float]] = {}
    entries = []
    for candidate in candidates:
        if candidate.fit.status == "failed":
            continue
        k, labels = candidate.k, candidate.labels
        if (key := (k, labels.tobytes())) not in known:
            smallest = int(np.bincount(labels, minlength=k).min())
            known[key] = (
                smallest,
                adjusted_rand(labels, references[k]) if k > 1 and k in references else np.nan,
                separation(whitened, labels) if k > 1 and smallest else np.nan,
            )
        entries.append(Entry(candidate, *known[key]))
    return entries


def rules_for(entries: list[Entry], graph: Graph, settings: SelectionSettings) -> list[Rule]:
    """The rules in force, most important first. The graph's clearest K is among the entries'."""
    n = len(entries[0].candidate.labels)
    least = smallest_group(n) if settings.min_subtype == "auto" else settings.min_subtype

    def is_large_enough(entry: Entry) -> str:
        small = entry.smallest < least
        return f"too fine: a subtype has {entry.smallest} samples, not {least}" if small else ""

    gaps = {k: graph.gaps[k] for k in {e.candidate.k for e in entries} if k in graph.gaps}
    sizeable = {
        k: gap for k, gap in gaps.items() if np.bincount(graph.partitions[k]).min() >= least
    }
    widest = max((sizeable or gaps).values(), default=0)
    clear = sorted(k for k, gap in (sizeable or gaps).items() if gap >= CLEAR_GAP * widest)

    def has_clear_k(entry: Entry) -> str:
        if entry.candidate.k in (1, *clear) or entry.separated:
            return ""
        best = " or ".join(map(str, clear))
        return f"not cleanly separated, and the neighbour graph is clearest at K = {best}"

    def follows_groups(entry: Entry) -> str:
        if entry.candidate.k == 1 or entry.matches_graph or entry.separated:
            return ""
        return "not cleanly separated, and unlike the neighbour graph's partition"

    return [is_large_enough, *([has_clear_k, follows_groups] if settings.require_groups else [])]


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
