"""The gene sets of each subtype's markers and of each module."""

from dataclasses import dataclass

import pandas as pd

from subtyper.analyses.clustergram import compute as clustergram
from subtyper.analyses.declaration import Findings
from subtyper.analyses.enrichment.collections import Genes
from subtyper.analyses.enrichment.ranked_test import collections_for, enrich_modules
from subtyper.analyses.enrichment.titles import CHANCE
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.markers.contrasts import marker_scores
from subtyper.genes.annotation import name_quality
from subtyper.io.gene_sets import read_collections
from subtyper.subtyping import Subtyping


@dataclass(frozen=True)
class Enrichment(Findings):
    genes: Genes
    of_subtypes: pd.DataFrame
    of_modules: pd.DataFrame
    """Apart from `of_subtypes`, since a subtype may be named like a module."""
    titles: dict[str, str]
    """By a subtype's name: a few words on what it is. Empty if nothing marks it."""


def analyse(subtyping: Subtyping) -> Enrichment:
    cohort, settings = subtyping.cohort, subtyping.settings.describe
    given, warnings = read_collections(settings.gene_sets)
    collections, unusable = collections_for(cohort.symbols, given, cohort.uses_annotation, settings)
    quality = name_quality(cohort.adata.var, cohort.uses_annotation)
    genes = Genes(
        cohort.symbols, cohort.gene_names, quality, collections, subtyping.scores, settings
    )
    rows = subtyping.analysis(markers.analyse).rows
    of_subtypes = genes.enrich(marker_scores(rows, cohort.symbols.index))
    gram = subtyping.analysis(clustergram.analyse).clustergram
    modules = list(gram.modules["module"])
    of_modules = enrich_modules(gram.genes, modules, cohort.symbols, collections, settings)
    filled = [table for table in (of_subtypes, of_modules) if len(table)] or [of_subtypes]
    titles = genes.group_titles(rows, subtyping.partition.categorical, of_subtypes, CHANCE)
    tissues = {name: title.tissue for name, title in titles.items() if title.tissue}
    return Enrichment(
        genes,
        of_subtypes,
        of_modules,
        {name: title.text for name, title in titles.items()},
        tables={"enrichment.tsv": pd.concat(filled, ignore_index=True)},
        first_warnings=_tissue_warnings(tissues, subtyping),
        warnings=warnings + unusable,
    )


def _tissue_warnings(tissues: dict[str, str], subtyping: Subtyping) -> list[str]:
    """One warning for all the subtypes in `tissues`, which has each one's score by its name."""
    if not tissues:
        return []
    words = subtyping.scores.sets["title"]
    (first, tissue), *others = tissues.items()
    marked = [f"{first} is marked above all by the genes of {words[tissue]}"]
    marked += [f"{name} by those of {words[score]}" for name, score in others]
    warning = (
        f"{'; '.join(marked)}. Unless the cohort is meant to compare tissues, this may be the "
        "biopsy's content and not a subtype of the disease. Check the samples' purity or histology."
    )
    adjusted = subtyping.cohort.preprocessed.recipe.adjusted_for
    further = [score for score in dict.fromkeys(tissues.values()) if score not in adjusted]
    if further and subtyping.search:
        warning += (
            f" To search without it, set preprocess.adjust: [{', '.join([*adjusted, *further])}], "
            "which also removes any real difference that goes with it."
        )
    return [warning]
