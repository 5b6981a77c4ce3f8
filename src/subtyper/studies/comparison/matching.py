"""Match the subtypes of several cohorts, and gather those that recur."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from subtyper.classify.discriminant import FEWEST_MEMBERS, TINY, unit_rows
from subtyper.errors import SubtyperError
from subtyper.genes.matching import match_genes
from subtyper.genes.names import gene_ids, gene_text
from subtyper.matrix import group_means
from subtyper.partition import Partition
from subtyper.phrases import counted

FEWEST_GENES, MOST_GENES = 50, 3000
SHRINKAGE = 2
"""The standard errors by which a centroid is shrunk, so that only its markers count."""
# Two subtypes that merely lack the same others' markers correlate too, at about 1/3. Unlike a
# true match, they raise no gene in common.
CORRELATED, RAISED_ALIKE = 0.4, 0.15
ALPHA, PERMUTATIONS = 0.05, 999
NEARLY_BEST = 0.75
"""A match under this share of either side's best is a relative, and not a part of the same."""
SAME_CUT = 0.5
"""How well the differences between two like subtypes must correlate for them to stay apart."""

Members = set[tuple[str, str]]
"""The (cohort, subtype) that make up a shared subtype."""


@dataclass(frozen=True, eq=False)
class Study:
    """A cohort on the common genes."""

    name: str
    values: np.ndarray
    """Samples x genes, processed."""
    partition: Partition

    @cached_property
    def standardised(self) -> np.ndarray:
        centred = self.values - self.values.mean(axis=0, dtype=float).astype(np.float32)
        return centred / np.maximum(centred.std(axis=0, dtype=float), TINY).astype(np.float32)

    @cached_property
    def centroids(self) -> np.ndarray:
        return group_means(self.standardised, self.partition.labels, self.partition.k)

    @cached_property
    def shrunken(self) -> np.ndarray:
        """The shrunken centroids of Tibshirani et al. (2002). Those of tiny subtypes are zero."""
        sizes, n = self.partition.sizes, self.partition.sizes.sum()
        within = np.sqrt(np.maximum(1 - sizes @ self.centroids**2 / n, 0))
        errors = np.sqrt(1 / sizes - 1 / n)[:, None] * within
        lengths = np.maximum(np.abs(self.centroids) - SHRINKAGE * errors, 0)
        usable = (sizes >= FEWEST_MEMBERS) & (sizes < n)
        return np.sign(self.centroids) * lengths * usable[:, None]

    def places(self, groups: Sequence[Members]) -> np.ndarray:
        """The group of each of the cohort's subtypes, or -1. The last is for the label -1."""
        place = {member: at for at, group in enumerate(groups) for member in group}
        return np.array([place.get((self.name, name), -1) for name in self.partition.names] + [-1])


def common_genes(
    genes: Mapping[str, pd.DataFrame], annotation: bool
) -> tuple[dict[str, np.ndarray], int]:
    """Each cohort's columns of the most variable common genes, and how many are common in all.

    `genes` has each cohort's `var`. Of a gene's several rows, the most variable stands for it.
    """
    orders = {name: np.argsort(var["variance_rank"].to_numpy()) for name, var in genes.items()}
    ids = {
        name: (gene_ids(var)[orders[name]], gene_text(var, "symbol").to_numpy()[orders[name]])
        for name, var in genes.items()
    }
    first = next(iter(genes))
    places, common = {}, np.ones(len(orders[first]), bool)
    for name in genes:
        matches = match_genes(*ids[first], *ids[name], annotation=annotation)
        places[name] = np.arange(len(common)) if name == first else matches.first
        common &= matches.found & ~pd.Index(np.where(matches.found, places[name], -1)).duplicated()
        if common.sum() < FEWEST_GENES and name != first:
            earlier = ", ".join(list(places)[:-1])
            examples = (f"{each} has {', '.join(ids[each][0][:3])}" for each in (first, name))
            raise SubtyperError(
                f"{name} has {counted(common.sum(), 'analysed gene')} in common with {earlier}, "
                f"and a comparison needs {FEWEST_GENES}. Among their ids, {'; '.join(examples)}. "
                "Leave a cohort out, or give ids or a `symbol` column that the others have too."
            )
    variance_ranks = sum(np.argsort(np.argsort(place[common])) for place in places.values())
    kept = np.flatnonzero(common)[np.argsort(variance_ranks, kind="stable")[:MOST_GENES]]
    return {name: orders[name][place[kept]] for name, place in places.items()}, int(common.sum())


def match_subtypes(studies: Sequence[Study]) -> pd.DataFrame:
    """A row for each two subtypes of different cohorts.

    The p-value is for the best of all such pairs, had the cohorts' genes been paired at random.
    """
    pairs, tables = list(combinations(studies, 2)), []
    for one, other in pairs:
        ours, theirs = unit_rows(one.shrunken), unit_rows(other.shrunken)
        correlations = ours @ theirs.T
        raised = unit_rows(one.shrunken.clip(0)) @ unit_rows(other.shrunken.clip(0)).T
        generator, draws = np.random.default_rng(0), max(PERMUTATIONS, 100 * len(pairs))
        chance = [(generator.permutation(ours.T).T @ theirs.T).max() for _ in range(draws)]
        beaten = draws - np.searchsorted(np.sort(chance), correlations)
        p_values = np.minimum(len(pairs) * (beaten + 1) / (draws + 1), 1)
        matched = (correlations >= CORRELATED) & (raised >= RAISED_ALIKE) & (p_values <= ALPHA)
        scores = np.where(matched, correlations, -np.inf)
        mutual = (scores == scores.max(axis=0)) & (scores == scores.max(axis=1, keepdims=True))
        rows, columns = np.indices(correlations.shape).reshape(2, -1)
        table = {
            "cohort": one.name,
            "subtype": np.array(one.partition.names)[rows],
            "other_cohort": other.name,
            "other_subtype": np.array(other.partition.names)[columns],
            "correlation": correlations.ravel(),
            "raised_correlation": raised.ravel(),
            "p_value": p_values.ravel(),
            "matched": matched.ravel(),
            "mutual_best": (matched & mutual).ravel(),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def group_subtypes(studies: Sequence[Study], matches: pd.DataFrame) -> list[Members]:
    """The shared subtypes."""
    matched = matches[matches["matched"]].sort_values("correlation", ascending=False, kind="stable")
    best = [
        matched.groupby(["cohort", "other_cohort", end])["correlation"].transform("max")
        for end in ("subtype", "other_subtype")
    ]
    edges = [
        ((row.cohort, row.subtype), (row.other_cohort, row.other_subtype), row.mutual_best)
        for row in matched[matched["correlation"] >= NEARLY_BEST * np.maximum(*best)].itertuples()
    ]
    group_of: dict[tuple[str, str], Members] = {}
    for one, other, mutual in edges:
        joined = group_of.get(one, {one}) | group_of.get(other, {other})
        if mutual and len({cohort for cohort, _ in joined}) == len(joined):
            group_of |= dict.fromkeys(joined, joined)
    # A cohort may have cut in two what the others keep whole.
    cores = dict(group_of)
    for one, other, _ in edges:
        for part, core in ((one, other), (other, one)):
            if part not in group_of and core in cores:
                group_of[part] = cores[core]
                cores[core].add(part)
    # Or two cohorts may have cut it, each in its own way.
    for one, other, _ in edges:
        ours, theirs = group_of.get(one), group_of.get(other)
        if ours and theirs and ours is not theirs and not _cut_alike(studies, ours, theirs):
            joined = ours | theirs
            group_of |= dict.fromkeys(joined, joined)
    return list({id(group): group for group in group_of.values()}.values())


def _cut_alike(studies: Sequence[Study], one: Members, other: Members) -> bool:
    """Whether the difference between two groups is itself found in two cohorts."""
    differences = []
    for study in studies:
        first, second = (
            study.partition.sizes * (study.places([group])[:-1] == 0) for group in (one, other)
        )
        if first.any() and second.any():
            differences.append((first / first.sum() - second / second.sum()) @ study.centroids)
    if len(differences) < 2:
        return False
    unit = unit_rows(np.array(differences))
    return bool(np.triu(unit @ unit.T, 1).max() >= SAME_CUT)


def strengths(matches: pd.DataFrame, group: Members) -> dict[tuple[str, str], float]:
    """Each member's best correlation with another member."""
    best: dict[tuple[str, str], float] = {}
    for row in matches[matches["matched"]].itertuples():
        ends = {(row.cohort, row.subtype), (row.other_cohort, row.other_subtype)}
        if ends <= group:
            best |= {end: max(best.get(end, 0), row.correlation) for end in ends}
    return best


def repeated_samples(one: Study, other: Study) -> int:
    """How many samples seem to be in both cohorts: alike even in what their subtypes leave."""
    residuals = [
        unit_rows(
            s.standardised[:, :500] - s.centroids[s.partition.labels, :500].astype(np.float32)
        )
        for s in (one, other)
    ]
    blocks = np.array_split(residuals[0], 1 + len(one.values) // 1000)
    return sum(int(((block @ residuals[1].T).max(axis=1) > 0.85).sum()) for block in blocks)
