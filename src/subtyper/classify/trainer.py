"""Train a cohort's model from its partitions. Each part is learned when it is first needed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from subtyper.classify.discriminant import FEWEST_MEMBERS
from subtyper.classify.levels import Levels, parents_in
from subtyper.classify.mixture import Classifier
from subtyper.classify.model import CohortModel
from subtyper.classify.panel import Panel
from subtyper.classify.portable import RankClassifier
from subtyper.classify.profiles import Calibration, Profiles, centroids_of
from subtyper.classify.ranks import Training
from subtyper.classify.supervised import Logistic, held_out_log_odds
from subtyper.cluster import Mixture
from subtyper.cohort import ProcessedCohort
from subtyper.genes.annotation import poorly_named
from subtyper.matrix import blocks, group_means
from subtyper.partition import LEVELS, Group, Partition
from subtyper.preprocess.embedding import Embedding
from subtyper.threads import serial_blas

PROFILE_GENES = 2000
"""A sample of a new type also shows in genes that do not tell the known subtypes apart."""
RANKED_GENES = 10_000
# A subset is well short of its whole, so that their difference reveals no patient.
MOST_SAMPLES, SUBSET_SAMPLES = 2000, 1500
SMALL_GROUP = 20
LEAST_AGREEMENT = 0.95
"""A mixture that gives fewer training samples their subtype yields to a logistic regression."""


@serial_blas()
def train_model(
    cohort: ProcessedCohort,
    partitions: Mapping[str, Partition],
    level: str,
    method: str,
    mixture: Mixture | None = None,
    seed: int = 0,
) -> CohortModel:
    """Train the model that assigns new samples. It does not depend on the order of the samples.

    Args:
        cohort: The training cohort.
        partitions: By level. A level that is not given is the same as `subtype`. Samples with
            the label -1 are not learned from.
        level: The level that calls report.
        method: What made the subtypes, such as the clustering model.
        mixture: The search's, on the cohort's leading components, even if subtypes were merged
            since. Without one, plain calls come from a logistic regression.
        seed: Decides the folds that calibrate a logistic regression.
    """
    partitions = {each: partitions.get(each, partitions["subtype"]) for each in LEVELS}
    trainer = Trainer(cohort, partitions, level, mixture, seed)
    return CohortModel(
        method=method,
        verdict=partitions[level].verdict,
        agreement=trainer.agreement(),
        hierarchy=_hierarchy(partitions),
        level=level,
        sizes=partitions[level].sizes,
        annotation=cohort.uses_annotation,
        recipe=cohort.preprocessed.recipe,
        columns=trainer.columns,
        classifier=trainer.rule.classifier,
        portable=trainer.portable,
        panel=trainer.panel,
        levels=lambda: trainer.levels,
        deviations=trainer.deviations,
        most_gaps=trainer.most_gaps,
        profiles=trainer.profiles,
        calibration=trainer.calibration,
        level_centroids=trainer.level_centroids,
    )


def _hierarchy(partitions: Mapping[str, Partition]) -> dict[str, tuple[Group, ...]]:
    """Each level's groups with their parents, also where one partition serves several levels."""
    hierarchy, upper = {}, None
    for level, partition in partitions.items():
        parents = [upper.ids[i] for i in parents_in(upper, partition)] if upper else []
        groups = enumerate(partition.groups)
        hierarchy[level] = tuple(replace(g, parent=parents[i] if upper else "") for i, g in groups)
        upper = partition
    return hierarchy


class Rule(NamedTuple):
    """How plain calls are made."""

    classifier: Classifier
    columns: np.ndarray
    """Its genes, as columns of the cohort."""
    calls: np.ndarray
    """What it calls each training sample."""
    dimensions: int = 0
    """The principal components that a search's mixture covers; 0 for a logistic regression."""


def _mixture_rule(cohort: ProcessedCohort, subtypes: Partition, mixture: Mixture) -> Rule | None:
    """None if the subtypes are neither the mixture's components nor unions of them."""
    (n_components, dimensions), embedding = mixture.means.shape, cohort.embedding
    columns = cohort.adata.var_names.get_indexer(embedding.genes)
    gene_means = cohort.preprocessed.recipe.means[columns]
    loadings = embedding.projection.loadings[:, :dimensions] * _stretches(embedding, mixture)
    classifier = Classifier.of(
        mixture, replace(embedding.projection, loadings=loadings), gene_means
    )
    posterior = mixture.posterior(cohort.components[:, :dimensions])
    if n_components != subtypes.k:
        merged = group_means(posterior, subtypes.labels, subtypes.k) * subtypes.sizes[:, None]
        classifier = replace(classifier, subtypes=merged.argmax(axis=0))
        posterior = posterior @ np.eye(subtypes.k)[merged.argmax(axis=0)]
    calls = posterior.argmax(axis=1)
    returned = np.bincount(calls[calls == subtypes.labels], minlength=subtypes.k)
    fits = returned.all() and returned.sum() >= LEAST_AGREEMENT * subtypes.sizes.sum()
    # Unlike the mixture's, the partition's posterior knows of the rare groups, as calls do.
    calls = subtypes.probabilities.argmax(axis=1)
    return Rule(classifier, columns, calls, dimensions) if fits else None


def _stretches(embedding: Embedding, mixture: Mixture) -> np.ndarray:
    """For each component, the factor by which new samples lie nearer the centre than in training.

    A component is fitted to the noise of its own samples too, which new ones lack. They would
    drift into the central subtypes. The correction stops short of changing a training call.
    """
    dimensions = mixture.means.shape[1]
    points, shares = embedding.components[:, :dimensions], embedding.variance_explained[:dimensions]
    noise = max(1 - shares.sum(), 0) / max(len(embedding.searched) - 1 - dimensions, 1)
    whole, calls = 1 / np.maximum(1 - noise / shares, 0.5), mixture.predict(points)
    tried = (whole**power for power in (1, 0.5, 0))
    return next(each for each in tried if (mixture.predict(points * each) == calls).all())


def _logistic_rule(cohort: ProcessedCohort, subtypes: Partition) -> Rule:
    values = np.asarray(cohort.adata.X)
    fit = Logistic.fit(values, subtypes.labels, subtypes.k)
    at_mean = fit.log_odds(cohort.preprocessed.recipe.means[None])[0]
    calls = fit.log_odds(values).argmax(axis=1)
    return Rule(Classifier.linear(fit.coefficients, at_mean), fit.columns, calls)


@dataclass(frozen=True, eq=False)
class Trainer:
    """The arguments of `train_model`. It refers to the patients' values, unlike what it learns."""

    cohort: ProcessedCohort
    partitions: Mapping[str, Partition]
    level: str
    mixture: Mixture | None
    seed: int

    @cached_property
    def rule(self) -> Rule:
        searched = self.mixture and _mixture_rule(self.cohort, self._subtypes, self.mixture)
        return searched or _logistic_rule(self.cohort, self._subtypes)

    def agreement(self) -> float:
        labels = self._subtypes.labels
        return float((self.rule.calls == labels)[labels >= 0].mean())

    @cached_property
    def columns(self) -> np.ndarray:
        return _extended(self.rule.columns, self._by_variance[:PROFILE_GENES])

    @cached_property
    def levels(self) -> Levels:
        return Levels.learn(self.cohort.adata, self._subtypes, self.partitions["fine"])

    def portable(self) -> RankClassifier:
        return RankClassifier.learn(self._ranked_subtypes)

    def panel(self) -> Panel | None:
        reported = self.partitions[self.level]
        training = self._ranked_subtypes if reported is self._subtypes else self._ranked(reported)
        if len(training.ids) == 1:
            return None
        adata = self.cohort.adata
        groups = pd.Index(reported.ids).get_indexer(training.ids)
        columns = adata.var_names.get_indexer(training.genes)
        means = group_means(np.asarray(adata.X), reported.labels, reported.k)
        return Panel.learn(
            training, means[np.ix_(groups, columns)], ~poorly_named(adata.var)[columns]
        )

    def profiles(self) -> Profiles:
        """The genes' means hold every sample, and would reveal one or two that were left out."""
        subtypes, labels = self._subtypes, self._subtypes.labels
        if (labels < 0).sum() < FEWEST_MEMBERS:
            labels = np.where(labels < 0, self.rule.calls, labels)
        rows, offsets = self._offsets(labels)
        return Profiles.learn(offsets, labels[rows], subtypes.k, ~subtypes.outlier[rows])

    def level_centroids(self) -> np.ndarray | None:
        if (reported := self.partitions[self.level]) is self._subtypes:
            return None
        rows, offsets = self._offsets(reported.labels)
        return centroids_of(offsets, reported.labels[rows], reported.k)

    def deviations(self) -> np.ndarray:
        return self._offsets(self._subtypes.labels)[1].std(axis=0, ddof=1, dtype=np.float64)

    def calibration(self) -> Calibration:
        subtypes = self._subtypes
        rows, offsets = self._offsets(np.where(self._independent, subtypes.labels, -1))
        labels, inliers = subtypes.labels[rows], ~subtypes.outlier[rows]
        if dimensions := self.rule.dimensions:
            held = offsets[inliers], labels[inliers], subtypes.confidence[rows][inliers]
            temperature = self.rule.classifier.temperature(*held, dimensions)
        else:
            temperature = held_out_log_odds(self.cohort, subtypes.labels, subtypes.k, self.seed)[1]
        return Calibration.learn(offsets, labels, subtypes.k, inliers, temperature)

    def most_gaps(self) -> int:
        """Preprocessing left exactly the gene's mean in each gap."""
        values, genes = np.asarray(self.cohort.adata.X), self.rule.columns
        means = self.cohort.preprocessed.recipe.means[genes]
        gappy = np.flatnonzero(self.cohort.preprocessed.sample_qc["missing_share"] > 0)
        parts = (values[np.ix_(gappy[rows], genes)] for rows in blocks(len(gappy), len(genes)))
        return max((int((part == means).sum(axis=1).max()) for part in parts), default=0)

    @property
    def _subtypes(self) -> Partition:
        return self.partitions["subtype"]

    @cached_property
    def _by_variance(self) -> np.ndarray:
        return np.argsort(self.cohort.adata.var["variance_rank"].to_numpy())

    @cached_property
    def _independent(self) -> np.ndarray:
        """One of each set of replicates: more would flatter every cross-validation."""
        embedding = self.cohort.embedding
        return embedding.outlier | np.isin(np.arange(len(embedding.outlier)), embedding.independent)

    @cached_property
    def _ranked_subtypes(self) -> Training:
        return self._ranked(self._subtypes)

    def _ranked(self, partition: Partition) -> Training:
        cohort, genes = self.cohort.adata, self._by_variance[:RANKED_GENES]
        if not self.rule.dimensions:
            genes = _extended(genes, self.rule.columns)
        if self.level == "fine":
            genes = _extended(genes, cohort.var_names.get_indexer(self.levels.genes.index))
        labels = np.where(self._independent, partition.labels, -1)
        groups = pd.Categorical.from_codes(labels, partition.ids)
        return Training.of(cohort, groups, ~self._subtypes.outlier, genes)

    def _offsets(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The labelled rows, sorted by group, and their values less the genes' means."""
        rows = np.lexsort((self.cohort.components[:, 0], labels))[(labels < 0).sum() :]
        if len(rows) > MOST_SAMPLES:
            rows = _subset(rows, np.bincount(labels[rows]))
        values = np.asarray(self.cohort.adata.X)[np.ix_(rows, self.columns)]
        return rows, values - self.cohort.preprocessed.recipe.means[self.columns]


def _extended(first: np.ndarray, more: np.ndarray) -> np.ndarray:
    return np.r_[first, more[~np.isin(more, first)]]


def _subset(rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """An even share of each group's rows, with small groups whole."""
    counts = np.maximum(sizes * SUBSET_SAMPLES // len(rows), SMALL_GROUP)
    counts = np.where(sizes > 1.25 * counts, counts, sizes)
    groups = zip(np.split(rows, sizes.cumsum()[:-1]), counts, strict=True)
    return np.concatenate([group[np.arange(n) * len(group) // max(n, 1)] for group, n in groups])
