"""From a sample's subtype to its fine group, by markers that may be any genes of the cohort."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.special import log_softmax

from subtyper.classify.discriminant import (
    FEWEST_MEMBERS,
    Discriminant,
    factors_of,
    markers,
    probabilities,
    shrunken,
    variance_floor,
    within_groups,
)
from subtyper.classify.portable import MARKERS, PRIOR_WEIGHT, STRENGTH_SD, RankClassifier
from subtyper.classify.ranks import Training
from subtyper.matrix import blocks, group_sums
from subtyper.partition import Partition

KEPT_MARKERS = 4 * MARKERS
"""More than a portable call uses, so that another platform still has enough."""
SHRINKAGE = 3
"""The standard errors that chance gives a small group's best genes, and new members lack."""
RARE = 0.03
"""Under this share of the cohort, a fine group may have had no say in where its subtype lies."""
SURE, USUAL = 0.95, 0.1
"""The posterior and the fit that make a sample a member of a rare group, whatever its subtype."""


class GroupCalls(NamedTuple):
    ids: np.ndarray
    """Empty text for a sample without a call."""
    log_posterior: np.ndarray
    temperature: np.ndarray
    p_values: np.ndarray

    @property
    def sure(self) -> np.ndarray:
        """The ids, where no other group comes near and the sample is a usual member."""
        sure = (self.log_posterior.max(axis=1) >= np.log(SURE)) & (self.p_values > USUAL)
        return np.where(sure, self.ids, "")


@dataclass(frozen=True, eq=False)
class Split:
    """Tells some groups apart: by ranks on any platform, and by processed values on its own."""

    by_ranks: RankClassifier
    by_values: Discriminant
    shares: np.ndarray

    @classmethod
    def learn(cls, cohort: AnnData, groups: pd.Categorical, inliers: np.ndarray) -> Self:
        """Samples without a group take no part."""
        x, k = np.asarray(cohort.X), len(groups.categories)
        # The samples without a group are summed as one more, which is then dropped.
        sums, squares = (each[1:] for each in group_sums(x, groups.codes + 1, k + 1))
        sizes = np.bincount(groups.codes + 1)[1:]
        means = sums / sizes[:, None]
        variances = np.maximum(squares.sum(axis=0) - sizes @ means**2, 0) / sizes.sum()
        columns = markers((means - means.mean(axis=0)) / _spreads(variances), KEPT_MARKERS)
        training = Training.of(cohort, groups, inliers, columns)
        values = x[np.ix_(training.rows, columns)]
        centroids, residuals = within_groups(values, training.labels, len(training.ids))
        centroids = shrunken(centroids, residuals, training.labels, SHRINKAGE)
        spreads = _spreads(residuals.var(axis=0))
        return cls(
            RankClassifier.fit(training, SHRINKAGE),
            Discriminant(centroids, spreads, factors_of(residuals[training.inliers] / spreads)),
            training.shares,
        )

    def call(self, values: np.ndarray, genes: pd.Index, processed: bool) -> GroupCalls:
        """Call samples x `genes`, which are `processed` as in training, or else on any scale."""
        values = values[:, genes.get_indexer(self.by_ranks.genes)]
        scores = self.by_ranks.score(values)
        called, temperature = self.by_ranks.can_call(values, scores), np.ones(len(values))
        if processed:
            scores = self.by_values.score(values)
            # The groups were cut from these very samples: allow the doubt that ranks always get.
            temperature += (STRENGTH_SD / scores.error) ** 2
        priors = np.log(self.shares) * (1 if processed else PRIOR_WEIGHT)
        log_posterior = log_softmax(scores.log_odds + priors, axis=1)
        ids = np.where(called, self.by_ranks.ids[log_posterior.argmax(axis=1)], "")
        return GroupCalls(ids, log_posterior, temperature, self.by_ranks.p_values(scores))


def _spreads(variances: np.ndarray) -> np.ndarray:
    return np.sqrt(variances + variance_floor(variances)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Levels:
    subtypes: np.ndarray
    fine: np.ndarray
    """The ids of the groups at these two levels."""
    parents: np.ndarray
    """The index of each fine group's subtype."""
    splits: dict[str, Split]
    """By subtype, for those with several fine groups."""
    rare: np.ndarray
    """The rare fine groups that are so distinct that they decide a sample's subtype."""
    beside_rare: Split | None
    """Tells rare groups from each other, and from the rest of each subtype."""

    @classmethod
    def learn(cls, cohort: AnnData, subtypes: Partition, fine: Partition) -> Self:
        parents, inliers = parents_in(subtypes, fine), ~subtypes.outlier
        ids, groups = np.array(fine.ids, object), pd.Categorical.from_codes(fine.labels, fine.ids)
        splits = {
            subtype: Split.learn(cohort, groups.set_categories(ids[parents == index]), inliers)
            for index, subtype in enumerate(subtypes.ids)
            if (parents == index).sum() > 1
        }
        levels = cls(np.array(subtypes.ids, object), ids, parents, splits, ids[:0], None)
        limits = np.minimum(RARE * len(groups), subtypes.sizes[parents] / 2)
        rare = (fine.sizes >= FEWEST_MEMBERS) & (fine.sizes < limits)
        return levels._with_rare(cohort, fine.labels, inliers, rare) if rare.any() else levels

    def _with_rare(
        self, cohort: AnnData, labels: np.ndarray, inliers: np.ndarray, rare: np.ndarray
    ) -> Self:
        """A rare group counts as distinct if it claims no training sample of another subtype."""
        # The rest of a subtype goes by the id of one of its groups, which tells its parent.
        rest = np.empty(len(self.subtypes), object)
        rest[self.parents[~rare]] = self.fine[~rare]
        groups = pd.Categorical(np.where(rare, self.fine, rest[self.parents]))
        groups = groups.take(labels, allow_fill=True)
        split = Split.learn(cohort, groups, inliers)
        genes, values = pd.Index(split.by_ranks.genes), np.asarray(cohort.X)
        columns, distinct = cohort.var_names.get_indexer(genes), self.fine[rare]
        for rows in blocks(len(labels), len(genes)):
            claimed = split.call(values[rows][:, columns], genes, processed=True).sure
            wrong = claimed[self._parents_of(claimed) != self.parents[labels[rows]]]
            distinct = distinct[~np.isin(distinct, wrong)]
        return replace(self, rare=distinct, beside_rare=split if len(distinct) else None)

    @cached_property
    def genes(self) -> pd.Series:
        """The symbols of all splits' genes, by id. The methods below take values of these genes."""
        used = [split.by_ranks for split in (*self.splits.values(), self.beside_rare) if split]
        return pd.Series({g: s for u in used for g, s in zip(u.genes, u.symbols, strict=True)})

    def _parents_of(self, ids: np.ndarray) -> np.ndarray:
        return np.append(self.parents, -1)[pd.Index(self.fine).get_indexer(ids)]

    def rare_calls(self, values: np.ndarray, processed: bool) -> GroupCalls | None:
        """The sure members of rare groups, with the log posterior of each subtype."""
        if not self.beside_rare:
            return None
        calls = self.beside_rare.call(values, self.genes.index, processed)
        by_subtype = np.full((len(self.subtypes), len(values)), -np.inf)
        parents = self._parents_of(self.beside_rare.by_ranks.ids)
        np.logaddexp.at(by_subtype, parents, calls.log_posterior.T)
        ids = np.where(np.isin(calls.sure, self.rare), calls.ids, "")
        return calls._replace(ids=ids, log_posterior=by_subtype.T)

    def fine_calls(
        self, subtypes: np.ndarray, values: np.ndarray, processed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each sample's fine group within its subtype, as an index or -1.

        Also return the raw and the calibrated probability of each fine group, given its subtype,
        in the shape (2, n_samples, n_fine_groups).
        """
        first_child = np.unique(self.parents, return_index=True)[1]
        fine, index = np.append(first_child, -1)[subtypes], pd.Index(self.fine)
        shares = np.ones((2, len(values), len(self.fine)))
        for subtype, split in self.splits.items():
            parent = list(self.subtypes).index(subtype)
            calls = split.call(values, self.genes.index, processed)
            fine = np.where(subtypes == parent, index.get_indexer(calls.ids), fine)
            shares[:, :, self.parents == parent] = 0
            shares[:, :, index.get_indexer(split.by_ranks.ids)] = [
                probabilities(calls.log_posterior, each) for each in (1, calls.temperature)
            ]
        return fine, shares


def parents_in(upper: Partition, lower: Partition) -> np.ndarray:
    """For each group of `lower`, the index of the group of `upper` that holds it."""
    parents = np.zeros(lower.k, int)
    labelled = lower.labels >= 0
    parents[lower.labels[labelled]] = upper.labels[labelled]
    return parents
