"""Learn each part of a cohort's model, when it is first needed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from subtyper.classify.classifier import Classifier
from subtyper.classify.levels import Levels, in_order
from subtyper.classify.panel import Panel
from subtyper.classify.portable import MOST_GENES, RankClassifier, Training
from subtyper.classify.profiles import Calibration, Profiles, pooled_centroids
from subtyper.cluster import Mixture
from subtyper.preprocess.blocks import spans
from subtyper.preprocess.embedding import Embedding
from subtyper.preprocess.preprocessed import Preprocessed
from subtyper.search.choice import Selection

# A sample of a new type also shows in genes that do not tell the known subtypes apart.
PROFILE_GENES = 2000
# A subset is well short of its whole, so that their difference is no patient either.
MOST_SAMPLES, SUBSET_SAMPLES = 2000, 1500
SMALL_GROUP = 20


@dataclass(frozen=True, eq=False)
class Trainer:
    """The arguments of `train_model`. It refers to the patients' values, unlike what it learns."""

    preprocessed: Preprocessed
    embedding: Embedding
    selection: Selection
    levels: pd.DataFrame | None
    level: str

    @cached_property
    def subtypes(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.selection.labels, self.selection.names)

    @cached_property
    def reported(self) -> pd.Categorical:
        if self.levels is None or self.level == "subtype":
            return self.subtypes
        given = self.levels[self.level].astype(str).to_numpy(object)
        return pd.Categorical(given, in_order(given))

    @cached_property
    def clustered(self) -> np.ndarray:
        return self.preprocessed.cohort.var_names.get_indexer(self.embedding.genes)

    @cached_property
    def columns(self) -> np.ndarray:
        return _extended(self.clustered, self._by_variance[:PROFILE_GENES])

    @cached_property
    def classifier(self) -> Classifier:
        mixture = Mixture(self.selection.weights, self.selection.means, self.selection.covariances)
        means = self.preprocessed.recipe.means[self.clustered]
        return Classifier.of(mixture, self.embedding.projection, means)

    @cached_property
    def tree(self) -> Levels | None:
        if self.levels is None:
            return None
        cohort, inliers = self.preprocessed.cohort, ~self.selection.outlier
        return Levels.learn(cohort, self.subtypes, self.levels, inliers)

    def portable(self) -> RankClassifier:
        return RankClassifier.learn(self._ranked)

    def panel(self) -> Panel | None:
        training = self._ranked if self.level == "subtype" else self._training(self.reported)
        return Panel.learn(training) if len(training.names) > 1 else None

    def profiles(self) -> Profiles:
        """Of replicates too: the genes' means hold them, and would reveal one that was left out."""
        rows, offsets = self._offsets(self.subtypes)
        labels, inliers = self.selection.labels[rows], ~self.selection.outlier[rows]
        return Profiles.learn(offsets, labels, self.selection.k, inliers)

    def level_centroids(self) -> np.ndarray | None:
        if self.level == "subtype":
            return None
        rows, offsets = self._offsets(self.reported)
        labels, k = self.reported.codes[rows], len(self.reported.categories)
        return pooled_centroids(offsets, labels, k)[0]

    def deviations(self) -> np.ndarray:
        return self._offsets(self.subtypes)[1].std(axis=0, ddof=1, dtype=np.float64)

    def calibration(self) -> Calibration:
        chosen, (rows, offsets) = self.selection, self._offsets(self.subtypes, self._counted)
        by_sample = chosen.labels[rows], ~chosen.outlier[rows], chosen.confidence[rows]
        return Calibration.learn(offsets, *by_sample, self.classifier, chosen.means.shape[1])

    def most_gaps(self) -> int:
        """Preprocessing left exactly the gene's mean in each gap."""
        values, genes = np.asarray(self.preprocessed.cohort.X), self.clustered
        means = self.preprocessed.recipe.means[genes]
        gappy = np.flatnonzero(self.preprocessed.sample_qc["missing_share"] > 0)
        blocks = (values[np.ix_(gappy[rows], genes)] for rows in spans(len(gappy), len(genes)))
        return max((int((block == means).sum(axis=1).max()) for block in blocks), default=0)

    @cached_property
    def _by_variance(self) -> np.ndarray:
        return np.argsort(self.preprocessed.cohort.var["variance_rank"].to_numpy())

    @cached_property
    def _counted(self) -> np.ndarray:
        """Without a patient's replicates, which would flatter every cross-validation."""
        return np.union1d(self.embedding.independent, np.flatnonzero(self.embedding.outlier))

    @cached_property
    def _ranked(self) -> Training:
        return self._training(self.subtypes)

    def _training(self, groups: pd.Categorical) -> Training:
        cohort, genes = self.preprocessed.cohort, self._by_variance[:MOST_GENES]
        if self.level == "fine" and self.tree:
            genes = _extended(genes, cohort.var_names.get_indexer(self.tree.genes.index))
        rows = self._counted
        return Training.of(cohort, groups[rows], ~self.selection.outlier, rows, genes)

    def _offsets(
        self, groups: pd.Categorical, rows: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Rows, sorted by group, and their values less the genes' means."""
        rows = np.arange(len(groups)) if rows is None else rows
        rows = rows[np.lexsort((self.embedding.components[rows, 0], groups.codes[rows]))]
        if len(rows) > MOST_SAMPLES:
            rows = _subset(rows, np.bincount(groups.codes[rows]))
        values = np.asarray(self.preprocessed.cohort.X)[np.ix_(rows, self.columns)]
        return rows, values - self.preprocessed.recipe.means[self.columns]


def _extended(first: np.ndarray, more: np.ndarray) -> np.ndarray:
    return np.r_[first, more[~np.isin(more, first)]]


def _subset(rows: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """An even share of each run of rows, with small runs whole."""
    counts = np.maximum(sizes * SUBSET_SAMPLES // len(rows), SMALL_GROUP)
    counts = np.where(sizes > 1.25 * counts, counts, sizes)
    runs = zip(np.split(rows, sizes.cumsum()[:-1]), counts, strict=True)
    return np.concatenate([own[np.arange(n) * len(own) // max(n, 1)] for own, n in runs])
