"""The gene sets of each subtype's markers and of each module."""

from dataclasses import dataclass

import pandas as pd

from subtyper.analyses.clustergram import compute as clustergram
from subtyper.analyses.declaration import Findings
from subtyper.analyses.enrichment.collections import Genes
from subtyper.analyses.enrichment.ranked_test import collections_for, enrich_modules
from subtyper.analyses.enrichment.titles import titles
from subtyper.analyses.file_names import named_files
from subtyper.analyses.markers import compute as markers
from subtyper.analyses.markers.contrasts import marker_scores
from subtyper.io.gene_sets import read_gene_sets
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
    cohort, settings, warnings = subtyping.cohort, subtyping.settings.describe, list[str]()
    files = named_files(settings.gene_sets)
    given = {name: read_gene_sets(path, warnings.append) for name, path in files}
    collections, unusable = collections_for(cohort.symbols, given, cohort.uses_annotation, settings)
    genes = Genes(cohort.symbols, cohort.gene_names, collections, settings)
    scores = marker_scores(subtyping.analysis(markers.analyse).rows, cohort.symbols.index)
    of_subtypes = genes.enrich(scores)
    gram = subtyping.analysis(clustergram.analyse).clustergram
    modules = list(gram.modules["module"])
    of_modules = enrich_modules(gram.genes, modules, cohort.symbols, collections, settings)
    filled = [table for table in (of_subtypes, of_modules) if len(table)] or [of_subtypes]
    titled = dict.fromkeys(subtyping.partition.names, "") | titles(scores, genes.names, of_subtypes)
    return Enrichment(
        genes,
        of_subtypes,
        of_modules,
        titled,
        tables={"enrichment.tsv": pd.concat(filled, ignore_index=True)},
        warnings=warnings + unusable,
    )
