"""Call every sample of several cohorts against their shared subtypes, and train a model on that."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.discriminant import (
    FEWEST_MEMBERS,
    TINY,
    factors_of,
    markers,
    whitened,
    within_groups,
)
from subtyper.classify.model import Model
from subtyper.classify.panel import Panel
from subtyper.classify.portable import FACTOR_WEIGHT, MARKERS, USUAL_RANKS, RankClassifier
from subtyper.classify.ranks import Training, ranks
from subtyper.genes.annotation import poorly_named
from subtyper.matrix import group_means
from subtyper.partition import Verdict, numbered
from subtyper.preprocess.blocks import Blocks
from subtyper.studies.comparison.matching import NEARLY_BEST, Members, Study, strengths

FITS = 0.5
"""How far a sample must lie on the way from the other samples to a shared subtype's centroid."""
ROUNDS, MOST_RESTARTS = 8, 5
FACTOR_SAMPLES = 2000


def by_study(studies: Sequence[Study], labels: np.ndarray) -> list[np.ndarray]:
    """Split the labels of the pooled samples."""
    return np.split(labels, np.cumsum([len(study.values) for study in studies])[:-1])


def without_study_effects(values: Sequence[np.ndarray], labels: np.ndarray, k: int) -> np.ndarray:
    """All cohorts' rows, with the shifts taken out that remain between samples of one label.

    Centring each cohort instead would mistake a different mix of subtypes for a shift.
    """
    parts = np.split(labels, np.cumsum([len(each) for each in values])[:-1])
    sizes = np.array([np.bincount(part[part >= 0], minlength=k) for part in parts])
    means = np.array([group_means(*each, k) for each in zip(values, parts, strict=True)])
    study, label = np.nonzero(sizes)
    weights = np.sqrt(sizes[study, label])[:, None]
    design = np.c_[np.eye(len(values))[study], np.eye(k)[label]] * weights
    shifts = (np.linalg.pinv(design) @ (means[study, label] * weights))[: len(values)]
    shifts = (shifts - shifts.mean(axis=0)).astype(np.float32)
    return np.concatenate([each - shift for each, shift in zip(values, shifts, strict=True)])


def call_samples(
    studies: Sequence[Study], shared: Sequence[Members], matches: pd.DataFrame
) -> tuple[np.ndarray, list[Members]]:
    """Return each sample's shared subtype or -1, and the shared subtypes that the calls bear out.

    Centroids are relative to their cohort, so a subtype that holds most of its cohort can match
    the wrong one, and the shifts between cohorts then confirm the mistake. So, as in k-means, there
    are restarts: each cohort's subtypes in turn call all others. The tightest result is kept.
    """

    def labels_of(groups: Sequence[Members]) -> np.ndarray:
        return np.concatenate([s.places(groups)[s.partition.labels] for s in studies])

    # A member that matches far worse than the others may be a mixture, so it teaches nothing.
    cores = [
        {
            member
            for member, value in strength.items()
            if value >= NEARLY_BEST * max(strength.values())
        }
        for strength in (strengths(matches, members) for members in shared)
    ]
    k, matched = len(shared), labels_of(shared)
    labels, squares = _refined(studies, labels_of(cores), matched, k)
    kept = [
        new if _recurs(new) else old
        for new, old in zip(_borne_out(studies, shared, labels), shared, strict=True)
    ]
    majorities = {
        (study.name, name)
        for study in studies
        for name, size in zip(study.partition.names, study.partition.sizes, strict=True)
        if size > len(study.values) / 2
    }
    centred = np.concatenate([study.standardised for study in studies])
    leaders = sorted(studies, key=lambda s: (-len(set(s.places(shared)) - {-1}), -len(s.values)))
    for leader in leaders[:MOST_RESTARTS] if k > 1 else []:
        taught = [
            {member for member in members if member[0] == leader.name} or core
            for members, core in zip(shared, cores, strict=True)
        ]
        nearest, along = _nearest(centred, labels_of(taught), k)
        start = np.where((along >= FITS) | (matched >= 0), nearest, -1)
        if np.bincount(start[start >= 0], minlength=k).min() < FEWEST_MEMBERS:
            continue
        other, other_squares = _refined(studies, start, matched, k)
        borne_out = _borne_out(studies, shared, other)
        # A restart may undo a match only if that rests on a subtype which holds most of its cohort.
        excused = (new | (old & majorities) for new, old in zip(borne_out, shared, strict=True))
        if other_squares < squares and all(map(_recurs, excused)) and any(map(_recurs, borne_out)):
            labels, squares, kept = other, other_squares, borne_out
    recurring = [index for index, members in enumerate(kept) if _recurs(members)]
    return pd.Index(recurring).get_indexer(labels), [kept[index] for index in recurring]


def _recurs(members: Members) -> bool:
    return len({cohort for cohort, _ in members}) > 1


def _refined(
    studies: Sequence[Study], labels: np.ndarray, matched: np.ndarray, k: int
) -> tuple[np.ndarray, float]:
    """Update the shifts and the calls in turn. Also return the sum of squares within subtypes."""
    for _ in range(ROUNDS):
        values = without_study_effects([study.standardised for study in studies], labels, k)
        nearest, along = _nearest(values, labels, k)
        called = np.where((along >= FITS) | (nearest == matched), nearest, -1)
        # A subtype that replicates is not given up.
        vanishes = np.bincount(called[called >= 0], minlength=k).min() < FEWEST_MEMBERS
        if vanishes or (called == labels).all():
            break
        labels = called
    return labels, float(np.square(within_groups(values, nearest, k)[1]).sum(dtype=float))


def _borne_out(
    studies: Sequence[Study], shared: Sequence[Members], labels: np.ndarray
) -> list[Members]:
    """The members whose commonest call is their shared subtype."""
    commonest = {
        (study.name, name): np.bincount(calls[study.partition.labels == index] + 1).argmax() - 1
        for study, calls in zip(studies, by_study(studies, labels), strict=True)
        for index, name in enumerate(study.partition.names)
    }
    return [{m for m in members if commonest[m] == index} for index, members in enumerate(shared)]


def _nearest(values: np.ndarray, labels: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's nearest label, and how far it lies on the way there from the other samples.

    Factors such as purity count for less, or a cohort that was cut along one would stay so.
    """
    centroids, rows = group_means(values, labels, k), np.flatnonzero(labels >= 0)
    sizes = np.bincount(labels[rows], minlength=k)[:, None]
    rest = values.sum(axis=0, dtype=float) - sizes * centroids
    rest /= np.maximum(len(values) - sizes, 1)
    rows = rows[np.lexsort((values[rows, 0], labels[rows]))][:: -(-len(rows) // FACTOR_SAMPLES)]
    residuals = (values[rows] - centroids[labels[rows]]).astype(np.float32)
    variances = (residuals**2).mean(axis=0)
    spreads = np.sqrt(variances + max(variances.mean() / 2, TINY))
    used = markers((centroids - rest) / spreads, MARKERS)
    points, centres, rest = whitened(
        FACTOR_WEIGHT * factors_of(residuals / spreads)[used],
        *(each[:, used] / spreads[used] for each in (values, centroids, rest)),
    )
    nearest = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
    axes = centres - rest
    along = (points @ axes.T - (rest * axes).sum(axis=1)) / np.maximum((axes**2).sum(axis=1), TINY)
    return nearest, along[np.arange(len(values)), nearest]


def shared_model(
    studies: Sequence[Study],
    labels: np.ndarray,
    k: int,
    genes: pd.DataFrame,
    annotation: bool,
    verdict: Verdict,
) -> Model:
    """A model for portable calls. With under two shared subtypes, it has nothing to tell apart."""
    groups, called = numbered(k, "R"), labels >= 0
    model = partial(
        Model,
        method="comparison",
        verdict=verdict,
        hierarchy={"subtype": groups},
        level="subtype",
        sizes=np.bincount(labels[called], minlength=k),
        annotation=annotation,
        levels=None,
    )
    if k < 2:
        return model(agreement=np.nan, portable=None, panel=None)
    ranked = [Blocks.of(s.values).then(lambda block, _: ranks(block)).collect() for s in studies]
    training = Training.of(
        AnnData(without_study_effects(ranked, labels, k), var=genes.copy()),
        pd.Categorical.from_codes(labels, [group.id for group in groups]),
        np.concatenate([~study.partition.outlier for study in studies]),
        np.arange(len(genes)),
    )
    classifier = RankClassifier.learn(training)
    calls = np.concatenate([classifier.score(each).log_odds.argmax(axis=1) for each in ranked])
    values = without_study_effects([study.standardised for study in studies], labels, k)
    panel = Panel.learn(training, group_means(values, labels, k), ~poorly_named(genes))
    return model(
        agreement=float((calls == labels)[called].mean()), portable=classifier, panel=panel
    )


def call_undivided(study: Study, classifier: RankClassifier) -> np.ndarray:
    """Calls for a cohort without subtypes. Standardised, it would be split among them all."""
    scores = classifier.score(study.values)
    fits = (scores.strength >= FITS * classifier.strength) & ~(scores.baseline < USUAL_RANKS)
    # A few samples of any cohort fit by chance.
    return np.where(fits & (fits.mean() > 0.5), scores.log_odds.argmax(axis=1), -1)
