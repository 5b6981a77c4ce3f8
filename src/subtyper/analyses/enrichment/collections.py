"""A cohort's genes as every description needs them: by name, and in gene sets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.analyses.enrichment.ranked_test import enrich
from subtyper.analyses.enrichment.titles import FURTHER_CHANCE, Contrast, Title, titles
from subtyper.analyses.markers.contrasts import marker_scores
from subtyper.analyses.scores.effects import score_effects
from subtyper.config.sections.describe import DescribeSettings
from subtyper.genes.sets import GeneSets
from subtyper.scores import Scores


@dataclass(frozen=True)
class Genes:
    symbols: pd.Series
    """By gene id; empty where unknown."""
    names: pd.Series
    """By gene id: what to show a reader."""
    quality: np.ndarray
    """How much each name tells, as `name_quality` gives it."""
    collections: list[GeneSets]
    """The gene sets to test for enrichment."""
    scores: Scores
    settings: DescribeSettings
    """What makes a gene a marker, and a set enriched."""

    def enrich(self, scores: pd.DataFrame) -> pd.DataFrame:
        return enrich(scores, self.symbols, self.collections, self.settings)

    def group_titles(
        self,
        markers: pd.DataFrame,
        groups: pd.Categorical,
        enriched: pd.DataFrame | None = None,
        chance: float = FURTHER_CHANCE,
    ) -> dict[str, Title]:
        """By name, a title for each of some sibling groups.

        Args:
            markers: The groups against each other, as `find_markers` gives them.
            groups: Each sample's group; missing for a sample that is in none of them.
            enriched: What `enrich` made of the markers, if that is known already.
            chance: As `titles` takes it.
        """
        if enriched is None:
            enriched = self.enrich(marker_scores(markers, self.symbols.index))
        raised, contrasts = self._raised_scores(groups), {}
        for name, rows in markers.groupby("subtype", sort=False):
            places, ways = self.symbols.index.get_indexer(rows["gene"]), rows["marker"].to_numpy()
            by_gene = rows[["log_fold_change", "effect_size"]].to_numpy(float)[places.argsort()]
            contrasts[name] = Contrast(
                changes=by_gene[:, 0],
                effects=by_gene[:, 1],
                higher=places[ways == "up"],
                lower=places[ways == "down"][::-1],
                raised_scores=raised.get(name, []),
                processes=enriched[(enriched["group"] == name) & (enriched["direction"] == "up")],
            )
        made = dict(zip(contrasts, self._titles(list(contrasts.values()), chance), strict=True))
        return {name: made.get(name, Title("")) for name in groups.categories}

    def axis_titles(
        self,
        positions: np.ndarray,
        slopes: np.ndarray,
        correlations: np.ndarray,
        followers: pd.DataFrame,
        enriched: pd.DataFrame,
    ) -> dict[str, list[str]]:
        """By axis, the titles of its high and its low end. Each matrix has a column for each axis.

        Args:
            positions: Of the samples along the axes.
            slopes: Of every gene along them.
            correlations: Of every gene with them.
            followers: For every gene, its slope if it follows the axis, and else 0.
            enriched: What `enrich` made of `followers`.
        """
        made = {}
        for place, axis in enumerate(followers):
            halves = np.where(positions[:, place] > np.median(positions[:, place]), "up", "down")
            raised, ends = self._raised_scores(pd.Categorical(halves)), []
            for sign, way in ((1, "up"), (-1, "down")):
                steepness = sign * followers[axis].to_numpy()
                higher = np.argsort(-steepness, kind="stable")[: (steepness > 0).sum()]
                end = Contrast(
                    changes=sign * slopes[:, place],
                    effects=sign * correlations[:, place],
                    higher=higher,
                    lower=higher[:0],
                    raised_scores=raised.get(way, []),
                    processes=enriched[
                        (enriched["group"] == axis) & (enriched["direction"] == way)
                    ],
                )
                ends.append(end)
            made[axis] = [title.text for title in self._titles(ends, FURTHER_CHANCE)]
        return made

    def _raised_scores(self, groups: pd.Categorical) -> dict[str, list[str]]:
        rows, limits = score_effects(self.scores.values, groups), self.settings
        passes = (rows["fdr"] <= limits.marker_fdr) & (rows["effect_size"] >= limits.marker_effect)
        return {name: list(names) for name, names in rows[passes].groupby("subtype")["score"]}

    def _titles(self, contrasts: list[Contrast], chance: float) -> list[Title]:
        names = self.names.to_numpy(object)
        return titles(contrasts, names, self.quality, self.scores, chance) if contrasts else []
