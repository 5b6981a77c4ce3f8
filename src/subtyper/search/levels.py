"""The three nested levels: coarse groups of subtypes, the subtypes, and fine groups inside them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from subtyper.cluster import cut_tree, linkage_tree
from subtyper.config.settings import Settings
from subtyper.config.thresholds import THRESHOLDS
from subtyper.errors import SubtyperError
from subtyper.matrix import group_means
from subtyper.partition import LEVELS, Group, Partition, numbered
from subtyper.partition.colours import COARSE, shade
from subtyper.partition.evidence import Boundary, Evidence
from subtyper.preprocess.embedding import Embedding, VariableGenes, embed
from subtyper.preprocess.outliers import smallest_group
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.search import null_test, policy, stability
from subtyper.search.assessment import assess
from subtyper.search.boundaries import FOLDS, judge, judge_boundaries, members_of
from subtyper.search.candidates import fit_part
from subtyper.search.choice import Search, Selection
from subtyper.search.partitions import cross_tables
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


@serial_blas()
def find_levels(search: Search, selection: Selection, preprocessed: Preprocessed) -> Selection:
    """Add the coarse and the fine level. Each rare group is gathered into one subtype."""
    subtypes, embedding = selection.partitions["subtype"], search.embedding
    if not search.settings.selection.levels:
        return replace(selection, partitions=_nested(subtypes, subtypes, subtypes))
    groups = find_rare_groups(preprocessed, embedding, subtypes, search.settings)
    rare = selection.rare.copy()
    for group in groups:
        rare[group.members] = True
        subtypes = _gathered(subtypes, group.members, embedding)
    fine = _fine(search, subtypes, preprocessed, groups, rare)
    joined, joined_by = _related(search, subtypes) or (None, "")
    levels = _nested(_coarse(search, subtypes, joined), subtypes, fine)
    return replace(
        selection,
        partitions={name: replace(p, outlier=p.outlier & ~rare) for name, p in levels.items()},
        rare=rare,
        joined_by=joined_by,
        labels_by_k=selection.labels_by_k | {subtypes.k: subtypes.labels},
        warnings=selection.warnings + ([_rare_warning(fine, groups)] if groups else []),
    )


def _nested(*partitions: Partition) -> dict[str, Partition]:
    """The partitions by level, each group with its parent's id."""
    levels = [partitions[0]]
    for above, below in pairwise(partitions):
        parents = above.labels[np.unique(below.labels, return_index=True)[1]]
        groups = zip(below.groups, parents, strict=True)
        levels.append(replace(below, groups=[replace(g, parent=above.ids[p]) for g, p in groups]))
    return dict(zip(LEVELS, levels, strict=True))


def _gathered(subtypes: Partition, members: np.ndarray, embedding: Embedding) -> Partition:
    """Put a rare group into one subtype: noise scatters it over several, or it was set aside."""
    assert subtypes.evidence
    parent = np.bincount(subtypes.labels[members]).argmax()
    labels, probabilities = subtypes.labels.copy(), subtypes.probabilities.copy()
    evidence = replace(subtypes.evidence, bagged=subtypes.evidence.bagged.copy())
    labels[members] = parent
    probabilities[members] = evidence.bagged[members] = np.eye(subtypes.k)[parent]
    confidence = assess(subtypes.groups, labels, probabilities, evidence, embedding).confidence
    return replace(
        subtypes,
        labels=labels,
        probabilities=probabilities,
        confidence=confidence,
        evidence=evidence,
    )


def _rare_warning(fine: Partition, groups: list[RareGroup]) -> str:
    sizes = sorted((fine.labels[group.members[0]], len(group.members)) for group in groups)
    listed = ", ".join(f"{fine.names[label]} ({size} samples)" for label, size in sizes)
    return (
        f"Rare groups lie apart from the other samples: {listed}. Each is counted in its nearest "
        "subtype, and stands alone at the fine level (`levels.tsv`, or `selection.level: fine`). "
        "A few samples that failed in the same way would look alike too."
    )


def _coarse(search: Search, subtypes: Partition, joined: np.ndarray | None) -> Partition:
    embedding = search.embedding
    if joined is None or not subtypes.evidence:
        return subtypes
    parents = np.argsort(-np.bincount(joined[subtypes.labels]), kind="stable").argsort()[joined]
    labels, k = parents[subtypes.labels], int(parents.max()) + 1
    searched, membership = labels[embedding.searched], np.eye(k)[parents]
    # Each cluster of a subsample stands for the coarse group that most of its members have.
    repeats = search.repeats(search.best[subtypes.k])
    if len(repeats):
        stands_for = cross_tables(searched, repeats).argmax(axis=1)
        repeats = np.where(repeats < 0, -1, np.take_along_axis(stands_for, repeats, axis=1))
    evidence = Evidence(
        judge_boundaries(search.values, labels, embedding.independent),
        stability.jaccard_scores(searched, k, repeats),
        stability.reproducibility(searched, repeats),
        subtypes.evidence.bagged @ membership,
        search.test.p_value,
    )
    probabilities = subtypes.probabilities @ membership
    return assess(numbered(k, "C", COARSE), labels, probabilities, evidence, embedding)


def _related(search: Search, subtypes: Partition) -> tuple[np.ndarray, str] | None:
    """Each subtype's coarse group and the method, if some subtypes are more alike than others.

    A wide step in the tree of their centres decides; or else the graph, at its clearest smaller K.
    """
    if subtypes.k < 3:
        return None
    graph, limits = search.graph, THRESHOLDS
    searched = subtypes.labels[search.embedding.searched]
    centres = group_means(search.embedding.points, searched, subtypes.k)
    tree = linkage_tree(centres, "average")
    steps = tree[1:, 2] / (tree[:-1, 2] + 1e-30)
    ks = [k for k, gap in graph.gaps.items() if k < subtypes.k and gap >= limits.coarse_eigengap]
    if steps.max() >= (limits.step_over_graph if ks else limits.coarse_step):
        return cut_tree(
            tree, subtypes.k - 1 - int(steps.argmax())
        ), "average linkage of their centres"
    for k in sorted(ks, key=lambda k: -graph.gaps[k]):
        [table] = cross_tables(searched, graph.partitions[k][None])
        joined = np.unique(table.argmax(axis=1), return_inverse=True)[1]
        if joined.max() > 0 and len(joined) == subtypes.k:
            return joined, "the neighbour graph's clearest cut at a smaller K"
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
        cls, own: np.ndarray, rows: np.ndarray, split: Partition | None, rare: list[RareGroup]
    ) -> "_Parts":
        """`split` divides `rows`, which are the samples of `own` that are in no rare group."""
        k = split.k if split else 1
        labels = np.full(len(own), -1)
        labels[rows] = split.labels if split else 0
        evidence = split.evidence if split else None
        inside = evidence.boundaries if evidence else []
        boundaries = [replace(each, samples=rows[each.samples]) for each in inside]
        for label, group in enumerate(rare, k):
            labels[group.members] = label
            beside = labels[np.intersect1d(group.boundary.samples, rows)]
            nearest = int(np.bincount(beside, minlength=1).argmax())
            boundaries.append(replace(group.boundary, a=nearest, b=label))
        sizes = np.bincount(labels[own])
        shares = np.where(own[:, None], np.eye(len(sizes))[labels], sizes / sizes.sum())
        probabilities, confidences = shares, shares.copy()
        scores = np.r_[evidence.stability if evidence else 1, np.full(len(rare), np.nan)]
        if split and evidence:
            probabilities[rows, :k], confidences[rows, :k] = split.probabilities, evidence.bagged
        ranking = np.argsort(-sizes, kind="stable")
        places = ranking.argsort()
        return cls(
            np.where(own, places[labels], -1),
            probabilities[:, ranking],
            confidences[:, ranking],
            scores[ranking],
            evidence.reproducibility if evidence else 1,
            [_renumbered(boundary, places) for boundary in boundaries],
        )


def _renumbered(boundary: Boundary, numbers: np.ndarray) -> Boundary:
    return replace(boundary, a=int(numbers[boundary.a]), b=int(numbers[boundary.b]))


def _fine(
    search: Search,
    subtypes: Partition,
    preprocessed: Preprocessed,
    groups: list[RareGroup],
    rare: np.ndarray,
) -> Partition:
    parts = []
    for label in range(subtypes.k):
        own = subtypes.labels == label
        rows = np.flatnonzero(own & ~rare)
        # The one subtype of a cohort without subtypes has been searched already.
        split = _split(search, preprocessed, rows) if subtypes.k > 1 else None
        parts.append(_Parts.of(own, rows, split, [g for g in groups if own[g.members[0]]]))
    counts = [len(part.stability) for part in parts]
    if max(counts) == 1 or not subtypes.evidence:
        return subtypes
    firsts, parents = np.cumsum([0, *counts[:-1]]), np.repeat(np.arange(subtypes.k), counts)
    labels = firsts[subtypes.labels] + np.max([part.labels for part in parts], axis=0)
    boundaries = _between_subtypes(
        search, subtypes.evidence.boundaries, np.where(rare, -1, labels), parents
    )
    for first, part in zip(firsts, parts, strict=True):
        numbers = first + np.arange(len(part.stability))
        boundaries += [_renumbered(boundary, numbers) for boundary in part.boundaries]
    boundaries.sort(key=lambda boundary: boundary.clearness)
    # The fine groups hold no better than the least reproducible search that made them.
    reproducibility = np.min(
        [subtypes.evidence.reproducibility, *(p.reproducibility for p in parts)]
    )
    evidence = Evidence(
        boundaries,
        np.minimum(subtypes.evidence.stability[parents], np.hstack([p.stability for p in parts])),
        float(reproducibility),
        subtypes.evidence.bagged[:, parents] * np.hstack([part.confidences for part in parts]),
        search.test.p_value,
    )
    shares = np.hstack([part.probabilities for part in parts])
    probabilities = subtypes.probabilities[:, parents] * shares
    children = [
        Group(id_, id_, shade(parent.colour, number))
        for parent, count in zip(subtypes.groups, counts, strict=True)
        for number in range(count)
        for id_ in [f"{parent.id}.{number + 1}" if count > 1 else parent.id]
    ]
    fine = assess(children, labels, probabilities, evidence, search.embedding)
    return (
        fine if subtypes.k > 1 else replace(fine, verdict="weak", verdict_reason=policy.RARE_ALONE)
    )


def _between_subtypes(
    search: Search, boundaries: list[Boundary], labels: np.ndarray, parents: np.ndarray
) -> list[Boundary]:
    """Each boundary of two subtypes, as that of their nearest fine groups. -1 labels the rare."""
    members, found = members_of(labels, search.embedding.independent), []
    for boundary in boundaries:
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


def _split(search: Search, preprocessed: Preprocessed, rows: np.ndarray) -> Partition | None:
    """The groups that a search among `rows` finds, if the policy accepts them."""
    independent = search.embedding.independent[np.isin(search.embedding.independent, rows)]
    least = search.settings.selection.min_subtype
    least = max(FOLDS, smallest_group(len(independent)) if least == "auto" else least)
    if len(independent) < max(THRESHOLDS.split_from, 2 * least):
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


def _search_inside(genes: VariableGenes, settings: Settings, least: int) -> Partition | None:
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
    split = search.partition(fit)
    few = policy.too_few_patients(embedding.patients, split.labels[embedding.independent])
    return split if policy.split_holds(clearness, search.reproducibility(fit)) and not few else None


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
