"""A cohort's genes as every description needs them: by name, and in gene sets."""

from dataclasses import dataclass

import pandas as pd

from subtyper.analyses.enrichment.ranked_test import enrich
from subtyper.config.sections.describe import DescribeSettings
from subtyper.genes.sets import GeneSets


@dataclass(frozen=True)
class Genes:
    symbols: pd.Series
    """By gene id; empty where unknown."""
    names: pd.Series
    """By gene id: what to show a reader."""
    collections: list[GeneSets]
    settings: DescribeSettings
    """What makes a gene a marker, and a set enriched."""

    def enrich(self, scores: pd.DataFrame) -> pd.DataFrame:
        return enrich(scores, self.symbols, self.collections, self.settings)
