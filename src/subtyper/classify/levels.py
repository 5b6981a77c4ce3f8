"""From a sample's subtype to its coarse group and its fine group."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.classify.classifier import probabilities
from subtyper.classify.profiles import FEWEST_MEMBERS
from subtyper.classify.split import GroupCalls, Split
from subtyper.preprocess.blocks import spans

RARE = 0.03
"""Under this share of the cohort, a fine group may have had no say in where its subtype lies."""
SURE, USUAL = 0.95, 0.1
"""The posterior and the fit that make a sample a member of a rare group, whatever its subtype."""


@dataclass(frozen=True, eq=False)
class Levels:
    subtypes: np.ndarray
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
            groups = pd.Categorical(given[own], in_order(given[own]))
            coarse.append(str(levels["coarse"].iloc[own[0]]))
            fine += list(groups.categories)
            parents += [place] * len(groups.categories)
            if len(groups.categories) > 1:
                splits[name] = Split.learn(cohort, groups, inliers, own)
                sizes, most = np.bincount(groups.codes), min(RARE * len(given), len(own) / 2)
                rare += list(groups.categories[(sizes >= FEWEST_MEMBERS) & (sizes < most)])
        middle, above, below = (np.array(n, object) for n in (subtypes.categories, coarse, fine))
        found = cls(middle, above, below, np.array(parents), splits, np.array([], object), None)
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
        return calls._replace(names=names, log_posterior=log_posterior)

    def fine_calls(
        self, subtypes: np.ndarray, values: np.ndarray, replayed: bool, rare: GroupCalls | None
    ) -> np.ndarray:
        """The places among `fine`, or -1, given those among `subtypes` and samples x `genes`."""
        fine = np.full(len(subtypes), "", object)
        for place, name in enumerate(self.subtypes):
            own = np.flatnonzero(subtypes == place)
            if name not in self.splits:
                fine[own] = self.fine[self.parents == place][0]
            elif len(own):
                fine[own] = self.splits[name].call(values[own], self.genes.index, replayed).names
        if rare:
            fine = np.where((rare.names != "") & (subtypes >= 0), rare.names, fine)
        return pd.Index(self.fine).get_indexer(fine)

    def within_subtypes(self, values: np.ndarray, replayed: bool) -> np.ndarray:
        """Twice samples x `fine`: the posterior given the subtype, as it is and tempered."""
        shares = np.ones((2, len(values), len(self.fine)))
        for name, split in self.splits.items():
            calls = split.call(values, self.genes.index, replayed)
            shares[:, :, self.subtypes[self.parents] == name] = 0
            shares[:, :, pd.Index(self.fine).get_indexer(split.classifier.names)] = [
                probabilities(calls.log_posterior, each) for each in (1, calls.temperature)
            ]
        return shares

    def columns(self, level: str, places: np.ndarray) -> dict[str, pd.Categorical]:
        """`coarse` and `fine`, as far as they follow from places among the groups of a level."""
        coarse = pd.Categorical(self.coarse, in_order(self.coarse))
        above = coarse.codes[self.parents]
        own = {"coarse": above, "subtype": self.parents, "fine": np.arange(len(above))}[level]
        first = np.unique(own, return_index=True)[1]
        only = np.where(np.bincount(own) == 1, first, -1)
        return {
            "coarse": pd.Categorical.from_codes(np.r_[above[first], -1][places], coarse.categories),
            "fine": pd.Categorical.from_codes(np.r_[only, -1][places], self.fine),
        }


def _sure(calls: GroupCalls) -> np.ndarray:
    """The names, where no other group comes near and the sample is a usual member."""
    sure = (calls.log_posterior.max(axis=1) >= np.log(SURE)) & (calls.p_values > USUAL)
    return np.where(sure, calls.names, "")


def in_order(names: Iterable[str]) -> list[str]:
    """S2 comes before S10, and S1.2 before S1.10."""
    return sorted(set(names), key=lambda name: [(len(part), part) for part in name.split(".")])
