"""The three nested levels: coarse groups of subtypes, the subtypes, and fine groups inside them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from subtyper.cluster import cut_tree, linkage_tree
from subtyper.config.settings import Settings
from subtyper.errors import SubtyperError
from subtyper.partition import Group, Partition
from subtyper.partition.colours import COARSE, SUBTYPES, colour_at, shade
from subtyper.partition.evidence import Boundary, Evidence
from subtyper.preprocess.embedding import VariableGenes, embed
from subtyper.preprocess.outliers import smallest_group
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.search import null_test, policy, stability
from subtyper.search.boundaries import FOLDS, judge, judge_boundaries, members_of
from subtyper.search.candidates import fit_part
from subtyper.search.choice import Level, Search, Selection
from subtyper.search.partitions import cluster_means, cross_tables
from subtyper.search.rare import RareGroup, find_rare_groups
from subtyper.search.stability import Resampled, resample_part
from subtyper.threads import serial_blas

INSIDE = {
    "k": "1-8",
    "embedding": {"max_samples": 300},
    "fit": {"models": ["tied_spherical", "tied", "spectral"], "dimensions": [1, 2, 4, 9]},
    "stability": {"subsamples": 10, "null_cohorts": 99},
}
"""The search inside a subtype. It runs once for each, so it is smaller than the cohort's."""


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    levels: dict[str, Level]
    """`coarse`, `subtype` and `fine`."""
    rare: np.ndarray
    """Which samples are in a rare group."""

    @property
    def labels(self) -> pd.DataFrame:
        """A row for each sample, and a column for each level."""
        return pd.DataFrame(
            {
                name: pd.Categorical.from_codes(level.labels, level.names)
                for name, level in self.levels.items()
            }
        )

    def partitions(self) -> dict[str, Partition]:
        partitions, above = {}, None
        for name, level in self.levels.items():
            firsts, groups = np.unique(level.labels, return_index=True)[1], list[Group]()
            for index, (id_, first) in enumerate(zip(level.names, firsts, strict=True)):
                parent = above.groups[above.labels[first]] if above else Group("", "", "")
                if name == "fine":
                    colour = shade(parent.colour, sum(g.parent == parent.id for g in groups))
                else:
                    is_subtype = level.k == self.levels["subtype"].k
                    colour = colour_at(index, SUBTYPES if is_subtype else COARSE)
                groups.append(Group(id_, id_, colour, parent.id))
            evidence = Evidence(level.boundaries, level.subtype_stability, level.reproducibility)
            per_sample = level.labels, level.probabilities, level.confidence, level.outlier
            above = Partition(groups, *per_sample, level.verdict, level.verdict_reason, evidence)
            partitions[name] = above
        return partitions


@serial_blas()
def find_levels(
    search: Search, selection: Selection, preprocessed: Preprocessed
) -> tuple[Selection, Tree]:
    """The tree, and the selection in which each rare group lies within one subtype."""
    rare = np.zeros(len(selection.labels), bool)
    if not search.settings.selection.levels:
        return selection, Tree(dict.fromkeys(("coarse", "subtype", "fine"), selection), rare)
    groups = find_rare_groups(preprocessed, search.embedding, selection, search.settings)
    for group in groups:
        rare[group.members] = True
        selection = _gathered(selection, group.members)
    fine = _fine(search, selection, preprocessed, groups, rare)
    if groups:
        selection = replace(selection, warnings=[*selection.warnings, _of_rare(fine, groups)])
    levels = {"coarse": _coarse(search, selection), "subtype": selection, "fine": fine}
    return selection, Tree(levels, rare)


def _gathered(selection: Selection, members: np.ndarray) -> Selection:
    """A group that is far from every subtype is scattered over them by noise, or set aside."""
    parent = np.bincount(selection.labels[members]).argmax()
    among = np.isin(np.arange(len(selection.labels)), members)
    labels, sure = np.where(among, parent, selection.labels), np.eye(selection.k)[parent]
    return replace(
        selection,
        labels=labels,
        labels_by_k=selection.labels_by_k | {selection.k: labels},
        probabilities=np.where(among[:, None], sure, selection.probabilities),
        confidences=np.where(among[:, None], sure, selection.confidences),
        outlier=selection.outlier & ~among,
    )


def _of_rare(fine: Level, groups: list[RareGroup]) -> str:
    found = sorted((fine.labels[group.members[0]], len(group.members)) for group in groups)
    listed = ", ".join(f"{fine.names[label]} ({size} samples)" for label, size in found)
    return (
        f"Rare groups lie apart from the other samples: {listed}. Each is counted in its nearest "
        "subtype, and stands alone at the fine level (`levels.tsv`, or `selection.level: fine`). "
        "A few samples that failed in the same way would look alike too."
    )


def _coarse(search: Search, selection: Selection) -> Level:
    embedding, joined = search.embedding, _related(search, selection)
    if joined is None:
        return selection
    parents = np.argsort(-np.bincount(joined[selection.labels]), kind="stable").argsort()[joined]
    labels, count = parents[selection.labels], int(parents.max()) + 1
    # Each cluster of a subsample stands for the coarse group that most of its members have.
    repeats = search.repeats(search.best[selection.k])
    if len(repeats):
        stands_for = cross_tables(labels[embedding.searched], repeats).argmax(axis=1)
        repeats = np.where(repeats < 0, -1, np.take_along_axis(stands_for, repeats, axis=1))
    reproducibility = stability.reproducibility(labels[embedding.searched], repeats)
    boundaries = judge_boundaries(search.values, labels, embedding.independent)
    verdict, reason = search.verdict(labels, boundaries, reproducibility)
    return Level(
        names=[f"C{number}" for number in range(1, count + 1)],
        labels=labels,
        probabilities=selection.probabilities @ np.eye(count)[parents],
        confidences=selection.confidences @ np.eye(count)[parents],
        outlier=selection.outlier,
        subtype_stability=stability.jaccard_scores(labels[embedding.searched], count, repeats),
        reproducibility=reproducibility,
        boundaries=boundaries,
        verdict=verdict,
        verdict_reason=reason,
    )


def _related(search: Search, selection: Selection) -> np.ndarray | None:
    """Each subtype's coarse group, if some subtypes are more alike than others.

    A wide step in the tree of their centres decides; or else the graph, at its clearest smaller K.
    """
    if selection.k < 3:
        return None
    graph, limits = search.graph, policy.THRESHOLDS
    searched = selection.labels[search.embedding.searched]
    centres = cluster_means(search.embedding.points, searched[None], selection.k)[1][0]
    tree = linkage_tree(centres, "average")
    steps = tree[1:, 2] / (tree[:-1, 2] + 1e-30)
    ks = [k for k, gap in graph.gaps.items() if k < selection.k and gap >= limits.coarse_eigengap]
    if steps.max() >= (limits.step_over_graph if ks else limits.coarse_step):
        return cut_tree(tree, selection.k - 1 - int(steps.argmax()))
    for k in sorted(ks, key=lambda k: -graph.gaps[k]):
        [table] = cross_tables(searched, graph.partitions[k][None])
        joined = np.unique(table.argmax(axis=1), return_inverse=True)[1]
        if joined.max() > 0 and len(joined) == selection.k:
            return joined
    return None


@dataclass(frozen=True, eq=False, repr=False)
class _Parts:
    """The fine groups of one subtype. The rows are the cohort's, and the columns the groups."""

    labels: np.ndarray
    """-1 outside the subtype."""
    probabilities: np.ndarray
    confidences: np.ndarray
    """Both given that the sample is of this subtype."""
    stability: np.ndarray
    reproducibility: float
    boundaries: list[Boundary]

    @classmethod
    def of(
        cls, own: np.ndarray, rows: np.ndarray, split: Level | None, rare: list[RareGroup]
    ) -> "_Parts":
        """`split` divides `rows`, which are the samples of `own` that are in no rare group."""
        k = split.k if split else 1
        labels = np.full(len(own), -1)
        labels[rows] = split.labels if split else 0
        boundaries = (
            [replace(b, samples=rows[b.samples]) for b in split.boundaries] if split else []
        )
        for label, group in enumerate(rare, k):
            labels[group.members] = label
            beside = labels[np.intersect1d(group.boundary.samples, rows)]
            nearest = int(np.bincount(beside, minlength=1).argmax())
            boundaries.append(replace(group.boundary, a=nearest, b=label))
        sizes = np.bincount(labels[own])
        shares = np.where(own[:, None], np.eye(len(sizes))[labels], sizes / sizes.sum())
        probabilities, confidences = shares, shares.copy()
        scores = np.r_[split.subtype_stability if split else 1, np.full(len(rare), np.nan)]
        if split:
            probabilities[rows, :k], confidences[rows, :k] = split.probabilities, split.confidences
        ranking = np.argsort(-sizes, kind="stable")
        places = ranking.argsort()
        return cls(
            np.where(own, places[labels], -1),
            probabilities[:, ranking],
            confidences[:, ranking],
            scores[ranking],
            split.reproducibility if split else 1,
            [_renumbered(boundary, places) for boundary in boundaries],
        )


def _renumbered(boundary: Boundary, numbers: np.ndarray) -> Boundary:
    return replace(boundary, a=int(numbers[boundary.a]), b=int(numbers[boundary.b]))


def _fine(
    search: Search,
    selection: Selection,
    preprocessed: Preprocessed,
    groups: list[RareGroup],
    rare: np.ndarray,
) -> Level:
    parts = []
    for label in range(selection.k):
        own = selection.labels == label
        rows = np.flatnonzero(own & ~rare)
        # The one subtype of a cohort without subtypes has been searched already.
        split = _split(search, preprocessed, rows) if selection.k > 1 else None
        parts.append(_Parts.of(own, rows, split, [g for g in groups if own[g.members[0]]]))
    counts = [len(part.stability) for part in parts]
    if max(counts) == 1:
        return selection
    firsts, parents = np.cumsum([0, *counts[:-1]]), np.repeat(np.arange(selection.k), counts)
    labels = firsts[selection.labels] + np.max([part.labels for part in parts], axis=0)
    boundaries = _between_subtypes(search, selection, np.where(rare, -1, labels), parents)
    for first, part in zip(firsts, parts, strict=True):
        numbers = first + np.arange(len(part.stability))
        boundaries += [_renumbered(boundary, numbers) for boundary in part.boundaries]
    boundaries.sort(key=lambda boundary: boundary.clearness)
    # The fine groups hold no better than the least reproducible search that made them.
    reproducibility = float(
        np.min([selection.reproducibility, *(part.reproducibility for part in parts)])
    )
    verdict, reason = (
        search.verdict(labels, boundaries, reproducibility)
        if selection.k > 1
        else policy.RARE_ALONE
    )
    probabilities, confidences, scores = (
        np.hstack([getattr(part, name) for part in parts])
        for name in ("probabilities", "confidences", "stability")
    )
    return Level(
        names=[
            f"{name}.{number}" if count > 1 else name
            for name, count in zip(selection.names, counts, strict=True)
            for number in range(1, count + 1)
        ],
        labels=labels,
        probabilities=selection.probabilities[:, parents] * probabilities,
        confidences=selection.confidences[:, parents] * confidences,
        outlier=selection.outlier,
        subtype_stability=np.minimum(selection.subtype_stability[parents], scores),
        reproducibility=reproducibility,
        boundaries=boundaries,
        verdict=verdict,
        verdict_reason=reason,
    )


def _between_subtypes(
    search: Search, selection: Selection, labels: np.ndarray, parents: np.ndarray
) -> list[Boundary]:
    """Each boundary of two subtypes, as that of their nearest fine groups. -1 labels the rare."""
    members, found = members_of(labels, search.embedding.independent), []
    for boundary in selection.boundaries:
        sides = [
            [at for at in np.flatnonzero(parents == parent).tolist() if (labels == at).any()]
            for parent in (boundary.a, boundary.b)
        ]
        pairs = [(a, b) for a in sides[0] for b in sides[1]]
        if len(pairs) == 1:
            found.append(replace(boundary, a=pairs[0][0], b=pairs[0][1]))
            continue
        centres = {at: search.values[members[at]].mean(axis=0) for side in sides for at in side}
        a, b = min(pairs, key=lambda pair: np.linalg.norm(centres[pair[0]] - centres[pair[1]]))
        found.append(judge(search.values, a, b, members))
    return found


def _split(search: Search, preprocessed: Preprocessed, rows: np.ndarray) -> Level | None:
    """The groups that a search among `rows` finds, if the policy accepts them."""
    independent = search.embedding.independent[np.isin(search.embedding.independent, rows)]
    least = search.settings.selection.min_subtype
    least = max(FOLDS, smallest_group(len(independent)) if least == "auto" else least)
    if len(independent) < max(policy.THRESHOLDS.split_from, 2 * least):
        return None
    settings = Settings.model_validate(
        INSIDE | {"seed": search.settings.seed, "selection": {"min_subtype": least}}
    )
    genes = _genes_afresh(
        preprocessed, rows, independent[: settings.embedding.max_samples], search.values.shape[1]
    )
    if (unnormalised := search.embedding.unnormalised) is not None and unnormalised.size:
        genes = replace(genes, before_quantiles=unnormalised[rows])
    try:
        return _search_inside(genes, settings, least)
    except SubtyperError:  # the samples are too few or too alike, so the subtype stays whole
        return None


def _search_inside(genes: VariableGenes, settings: Settings, least: int) -> Level | None:
    """Most subtypes are whole, so each step runs only if the quicker ones found something."""
    both = embed(genes, settings)
    # The cohort's components without quantile normalisation may miss what the fresh genes show,
    # so they have a say only where there is no gap.
    embedding = replace(both, tested=both.tested[:1])
    nulls = resample_part(embedding, _without(settings, "subsamples"))
    simulated = nulls.null_measures(settings.stability.null_cohorts)
    if policy.looks_gaussian(null_test.compare(embedding.tested, simulated).p_value):
        return None
    p_value = null_test.compare(both.tested, simulated).p_value
    search = Search(genes, embedding, fit_part(embedding, settings), nulls, settings)
    fit = search.by_bic.fit
    clearness = max((boundary.clearness for boundary in search.boundaries(fit)), default=0)
    if fit.smallest < least or not policy.may_split(p_value, clearness):
        return None
    only_k = _without(settings, "null_cohorts").model_copy(update={"k": [fit.k]})
    search.resampled = Resampled.join([nulls, resample_part(embedding, only_k)])
    level = search.level(fit)
    few = policy.too_few_patients(embedding.patients, level.labels[embedding.independent])
    return level if policy.split_holds(clearness, level.reproducibility) and not few else None


def _without(settings: Settings, key: str) -> Settings:
    return settings.model_copy(update={"stability": settings.stability.model_copy(update={key: 0})})


def _genes_afresh(
    preprocessed: Preprocessed, rows: np.ndarray, reference: np.ndarray, count: int
) -> VariableGenes:
    """The genes that vary most among `reference`, for `rows`."""
    cohort, repeats = preprocessed.cohort, preprocessed.repeats
    values = np.asarray(cohort.X)
    variances = values[reference].var(axis=0)
    if preprocessed.of_sex is not None:
        variances[preprocessed.of_sex] = 0
    top = np.lexsort((cohort.var["variance_rank"].to_numpy(), -variances))[:count]
    top = top[variances[top] > 0] if variances.any() else top
    return VariableGenes(
        cohort.var_names[top].to_numpy(object),
        values[np.ix_(rows, top)],
        patients=repeats.patients[rows],
        replicates=repeats.replicates[rows],
    )
