"""The alterations that the report shows. Neighbouring genes that change together are shown once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.analyses.alterations.frequencies import Recurrent
from subtyper.genes.annotation import identify
from subtyper.genes.species import human
from subtyper.phrases import counted

FDR = 0.05
SAME_EVENT = 0.7
"""Genes of one chromosome are one event from this Jaccard index of their patients."""
MOST_EVENTS = 6
"""For each chromosome and direction."""
LONGEST_NAME = 22
MOST_DRAWN = {"mutation": 20, "copy number": 14}
FEWEST_DRAWN = {"mutation": 10, "copy number": 6}
MOST_HIGHLIGHTS = {"mutation": 3, "copy number": 2}
BROAD = {"gene": 30, "region": 3}
"""An event of more features is named after its chromosome."""
COMMON, USUAL = 0.2, 0.75
"""A highlight is in so large a share of its subtype. A wild type is one if the other patients
usually have the mutation."""


@dataclass(frozen=True, eq=False, repr=False)
class Event:
    """An alteration, which may stand for its neighbours."""

    name: str
    """Such as `TP53`, `1p` or `CDKN2A/CDKN2B`."""
    source: Recurrent
    column: int
    """Its place among the features of `source`."""
    rows: pd.DataFrame
    """Its rows of alterations.tsv, by subtype."""
    extent: str = ""
    """Such as `12 genes`, if the name does not list them."""

    @property
    def block(self) -> str:
        return "mutation" if self.source.kind == "mutation" else "copy number"

    @property
    def label(self) -> str:
        text = self.name if self.block == "mutation" else f"{self.name} {self.source.kind}"
        return f"{text} ({self.extent})" if self.extent else text

    @property
    def fdr(self) -> float:
        """Of the subtype that differs most from the rest; NaN if nothing was tested."""
        return float(self.rows["fdr"].min())


def events_of(
    source: Recurrent, rows: pd.DataFrame, annotation: bool, has_arms: bool
) -> list[Event]:
    """The strongest and the commonest alterations. `rows` is indexed by the features' places.

    If the cohort `has_arms`, these stand for the broad events.
    """
    best = rows["p_value"].groupby(level=0).min().fillna(1).to_numpy()
    counts = source.altered.sum(axis=0)
    order = np.lexsort((source.features.to_numpy(str), -counts, best))
    if source.kind == "mutation" or source.calls.unit in ("arm", "lesion"):
        most = MOST_DRAWN["mutation"]
        by_subtype = rows.sort_values("p_value", kind="stable").groupby("subtype").head(most).index
        wanted = {
            *order[:most],
            *by_subtype,
            *order[np.argsort(-counts[order], kind="stable")[:most]],
        }
        named = [(source.features[column], column, "") for column in order if column in wanted]
    else:
        named = list(_neighbours(source, order, annotation, has_arms))
    return [
        Event(name, source, column, rows.loc[[column]], extent) for name, column, extent in named
    ]


def _neighbours(
    source: Recurrent, order: np.ndarray, annotation: bool, has_arms: bool
) -> Iterator[tuple[str, int, str]]:
    """For each group of features with the same patients: its name, strongest feature and extent."""
    features = source.features
    chromosomes = features.str.extract(r"^(?:chr(?=\d)|(?=\d+[pq]))(\d+)")[0].fillna("").to_numpy()
    if annotation and source.calls.unit == "gene":
        chromosomes = human().chromosome[identify(features.to_numpy(object), species="human").rows]
    for chromosome in pd.unique(chromosomes[order]):
        left, has_broad = order[chromosomes[order] == chromosome], has_arms
        for _ in range(MOST_EVENTS if chromosome else MOST_DRAWN["copy number"]):
            if not len(left):
                break
            first, others = source.altered[:, left[:1]], source.altered[:, left]
            alike = (first & others).sum(axis=0) >= SAME_EVENT * (first | others).sum(axis=0)
            group, left = left[alike], left[~alike]
            extent = counted(len(group), source.calls.unit)
            if len(group) > BROAD[source.calls.unit] and chromosome:
                if not has_broad:
                    yield f"chr{chromosome}", group[0], extent
                has_broad = True
            elif len(names := "/".join(features[group])) <= LONGEST_NAME or len(group) == 1:
                yield names, group[0], ""
            else:
                yield features[group[0]], group[0], extent


def drawn(events: list[Event]) -> list[Event]:
    """The oncoprint's rows: what differs by subtype, and if that is little, the commonest."""
    chosen = []
    for block, most in MOST_DRAWN.items():
        ours = [e for e in events if e.block == block]
        differing = sorted((e for e in ours if e.fdr <= FDR), key=lambda e: e.rows["p_value"].min())
        others = sorted(
            (e for e in ours if e not in differing), key=lambda e: -e.rows["n_altered"].sum()
        )
        chosen += [*differing[:most], *others[: max(0, FEWEST_DRAWN[block] - len(differing))]]
    return chosen


def owed_to_hypermutation(rows: pd.DataFrame) -> pd.Series:
    """For rows of alterations.tsv: whether most of the subtype's carriers are hypermutated."""
    return (rows["kind"] == "mutation") & (rows["n_hypermutated"] > rows["n_altered"] / 2)


def highlights(events: list[Event], code: int) -> list[str]:
    """The strongest alterations of the subtype with this index, such as `TP53 mutated (88%)`."""
    candidates: dict[str, list[tuple[float, str]]] = {block: [] for block in MOST_HIGHLIGHTS}
    for event in events:
        row, is_mutation = event.rows.iloc[code], event.block == "mutation"
        if not row["fdr"] <= FDR:
            continue
        if row["share"] > max(row["share_rest"], COMMON):
            if not owed_to_hypermutation(event.rows).iloc[code]:
                text = f"{event.name} {'mutated' if is_mutation else event.source.kind}"
                if event.extent:
                    place = "on" if event.name.startswith("chr") else "around"
                    text = f"{event.source.kind} {place} {event.name}"
                candidates[event.block].append((row["p_value"], f"{text} ({row['share']:.0%})"))
        elif is_mutation and row["share_rest"] >= USUAL and row["share"] < COMMON:
            text = f"{event.name} wild type ({1 - row['share']:.0%})"
            candidates[event.block].append((row["p_value"], text))
    return [
        text
        for block, most in MOST_HIGHLIGHTS.items()
        for _, text in sorted(candidates[block])[:most]
    ]
