"""From a sample's subtype to its coarse group and its fine group."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.prediction.portable import MARKERS, RankClassifier, Training, markers


@dataclass(frozen=True, eq=False)
class Levels:
    coarse: np.ndarray
    """Each subtype's coarse group."""
    fine: np.ndarray
    """Each subtype's fine group; empty text for one that is split."""
    splits: dict[str, RankClassifier]
    """For each split subtype: the classifier of its fine groups, on their markers."""

    @classmethod
    def learn(
        cls, cohort: AnnData, subtypes: pd.Categorical, levels: pd.DataFrame, inliers: np.ndarray
    ) -> Self:
        """`levels` has the columns `coarse` and `fine`, and the rows of `cohort`."""
        coarse, fine, splits = [], [], {}
        for name in subtypes.categories:
            own = np.asarray(subtypes == name)
            groups = pd.Categorical(levels["fine"][own].astype(str))
            coarse.append(str(levels["coarse"][own].iloc[0]))
            fine.append(groups[0] if len(groups.categories) == 1 else "")
            if not fine[-1]:
                training = Training.of(cohort, groups, inliers, np.flatnonzero(own))
                centroids, _, spreads = training.centroids()
                # More than a call uses, so that another platform still has enough.
                kept = markers((centroids - centroids.mean(axis=0)) / spreads, 4 * MARKERS)
                splits[name] = RankClassifier.fit(training.with_genes(kept))
        return cls(np.array(coarse, object), np.array(fine, object), splits)

    @cached_property
    def genes(self) -> pd.Series:
        """The symbols of all splits' genes, by id."""
        splits = self.splits.values()
        return pd.Series(
            {g: s for each in splits for g, s in zip(each.genes, each.symbols, strict=True)}
        )

    def assign(
        self, subtypes: pd.Categorical, values: np.ndarray
    ) -> tuple[pd.Categorical, pd.Categorical]:
        """The columns `coarse` and `fine`, given samples x `genes` on any scale."""
        coarse, fine = (np.append(each, "")[subtypes.codes] for each in (self.coarse, self.fine))
        names = []
        for name, whole in zip(subtypes.categories, self.fine, strict=True):
            split, own = self.splits.get(name), np.flatnonzero(subtypes == name)
            names += list(split.names) if split else [whole]
            if split and len(own):
                given = values[np.ix_(own, self.genes.index.get_indexer(split.genes))]
                scores = split.score(given)
                called = split.names[scores.log_odds.argmax(axis=1)]
                fine[own] = np.where(split.can_call(given, scores), called, "")
        return (
            pd.Categorical(np.where(coarse == "", None, coarse), pd.unique(self.coarse)),
            pd.Categorical(np.where(fine == "", None, fine), names),
        )
