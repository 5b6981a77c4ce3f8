"""From a sample's subtype to its coarse group and its fine group."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.prediction.profiles import FEWEST_MEMBERS
from subtyper.prediction.split import GroupCalls, Split
from subtyper.preprocess.blocks import spans

RARE = 0.03
"""Under this share of the cohort, a fine group may have had no say in where its subtype lies."""
SURE, USUAL = 0.95, 0.1
"""The posterior and the fit that make a sample a member of a rare group, whatever its subtype."""


@dataclass(frozen=True, eq=False)
class Levels:
    coarse: np.ndarray
    """Each subtype's coarse group."""
    fine: np.ndarray
    parents: np.ndarray
    """The fine groups, and the place of each one's subtype."""
    splits: dict[str, Split]
    """By subtype, for those with several fine groups."""
    rare: np.ndarray
    """The rare fine groups that are so distinct that they decide a sample's subtype."""
    beside_rare: Split | None
    """Tells rare groups from each other, and from the rest of each subtype."""

    @classmethod
    def learn(
        cls, cohort: AnnData, subtypes: pd.Categorical, levels: pd.DataFrame, inliers: np.ndarray
    ) -> Self:
        """`levels` has the columns `coarse` and `fine`, and the rows of `cohort`."""
        given = levels["fine"].astype(str).to_numpy(object)
        coarse, fine, parents, splits, rare = [], [], [], {}, []
        for place, name in enumerate(subtypes.categories):
            own = np.flatnonzero(subtypes.codes == place)
            groups = pd.Categorical(given[own], _in_order(given[own]))
            coarse.append(str(levels["coarse"].iloc[own[0]]))
            fine += list(groups.categories)
            parents += [place] * len(groups.categories)
            if len(groups.categories) > 1:
                splits[name] = Split.learn(cohort, groups, inliers, own)
                sizes, most = np.bincount(groups.codes), min(RARE * len(given), len(own) / 2)
                rare += list(groups.categories[(sizes >= FEWEST_MEMBERS) & (sizes < most)])
        names = np.array(coarse, object), np.array(fine, object)
        found = cls(*names, np.array(parents), splits, np.array([], object), None)
        return found._with_rare(cohort, subtypes, given, inliers, rare) if rare else found

    def _with_rare(
        self,
        cohort: AnnData,
        subtypes: pd.Categorical,
        fine: np.ndarray,
        inliers: np.ndarray,
        rare: list[str],
    ) -> Self:
        """A group counts as distinct if it claims no training sample of another subtype."""
        # The rest of a subtype goes by the name of one of its groups, which tells its parent.
        rest = np.empty(len(self.coarse), object)
        for name, parent in zip(self.fine, self.parents, strict=True):
            rest[parent] = rest[parent] if name in rare else name
        groups = pd.Categorical(np.where(np.isin(fine, rare), fine, rest[subtypes.codes]))
        split = Split.learn(cohort, groups, inliers, np.arange(len(fine)))
        genes, values = pd.Index(split.classifier.genes), np.asarray(cohort.X)
        columns, wrong = cohort.var_names.get_indexer(genes), set()
        for rows in spans(len(fine), len(genes) // 4):
            names = _sure(split.call(values[rows][:, columns], genes, replayed=True))
            wrong |= set(names[self.parents_of(names) != subtypes.codes[rows]])
        distinct = np.array([name for name in rare if name not in wrong], object)
        return replace(self, rare=distinct, beside_rare=split if len(distinct) else None)

    @cached_property
    def genes(self) -> pd.Series:
        """The symbols of all splits' genes, by id."""
        own = [each.classifier for each in (*self.splits.values(), self.beside_rare) if each]
        return pd.Series(
            {g: s for each in own for g, s in zip(each.genes, each.symbols, strict=True)}
        )

    def parents_of(self, names: np.ndarray) -> np.ndarray:
        """The places of some fine groups' subtypes; -1 for empty text."""
        return np.append(self.parents, -1)[pd.Index(self.fine).get_indexer(names)]

    def rare_calls(self, values: np.ndarray, replayed: bool) -> GroupCalls | None:
        """The sure members of rare groups, with the log posterior of each subtype."""
        if not (split := self.beside_rare):
            return None
        calls = split.call(values, self.genes.index, replayed)
        names, log_posterior = _sure(calls), np.full((len(values), len(self.coarse)), -np.inf)
        for column, parent in enumerate(self.parents_of(split.classifier.names)):
            own = log_posterior[:, parent]
            np.logaddexp(own, calls.log_posterior[:, column], out=own)
        names = np.where(np.isin(names, self.rare), names, "")
        return GroupCalls(names, log_posterior, calls.p_values)

    def assign(
        self, subtypes: pd.Categorical, values: np.ndarray, replayed: bool, rare: GroupCalls | None
    ) -> tuple[pd.Categorical, pd.Categorical]:
        """The columns `coarse` and `fine`, given samples x `genes`."""
        fine = np.full(len(subtypes), "", object)
        for place, name in enumerate(subtypes.categories):
            own = np.flatnonzero(subtypes.codes == place)
            if name not in self.splits:
                fine[own] = self.fine[self.parents == place][0]
            elif len(own):
                fine[own] = self.splits[name].call(values[own], self.genes.index, replayed).names
        if rare:
            fine = np.where((rare.names != "") & (subtypes.codes >= 0), rare.names, fine)
        coarse = np.append(self.coarse, "")[subtypes.codes]
        return (
            pd.Categorical(np.where(coarse == "", None, coarse), _in_order(self.coarse)),
            pd.Categorical(np.where(fine == "", None, fine), self.fine),
        )


def _sure(calls: GroupCalls) -> np.ndarray:
    """The names, where no other group comes near and the sample is a usual member."""
    sure = (calls.log_posterior.max(axis=1) >= np.log(SURE)) & (calls.p_values > USUAL)
    return np.where(sure, calls.names, "")


def _in_order(names: Iterable[str]) -> list[str]:
    """S1.2 comes before S1.10."""
    return sorted(set(names), key=lambda name: (len(name), name))
