"""Everything that the report says about the subtypes, computed once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list

from subtyper.clinical import Clinical, relate
from subtyper.config.sections.describe import DescribeSettings
from subtyper.describe import TABLES, enrichment
from subtyper.describe.boundaries import Boundaries, describe_boundaries
from subtyper.describe.confounding import confounding_warnings
from subtyper.describe.continuum import Continuum, describe_continuum
from subtyper.describe.evidence import evidence_tables
from subtyper.describe.genes import Genes
from subtyper.describe.levels import Levels, describe_levels
from subtyper.describe.markers import (
    DRAWN_MARKERS,
    MOST_RANKED,
    find_markers,
    marker_scores,
    top_markers,
)
from subtyper.describe.modules import Clustergram, cluster_genes
from subtyper.describe.sex import sex_warnings
from subtyper.describe.signatures import call_signatures
from subtyper.describe.tables import six_digits, wide
from subtyper.describe.titles import titles
from subtyper.genes.names import gene_text, list_genes, readable_names
from subtyper.io.gene_sets import read_gene_sets, read_signature
from subtyper.matrix import drawn_samples, take
from subtyper.preprocess.normalisation.batch import coinciding_classes

if TYPE_CHECKING:
    from subtyper.discovery import Discovery

_MATRICES = ("marker_expression.tsv", "clustergram.tsv", "consensus.tsv")
"""Tables that are rounded as they are made."""


@dataclass(frozen=True)
class Description:
    subtypes: pd.DataFrame
    """A row per subtype: size, share, stability, counts of markers, top genes, title."""
    boundaries: Boundaries
    continuum: Continuum
    levels: Levels
    markers: pd.DataFrame
    genes: pd.DataFrame
    """By gene id: the `name` to show a reader, and the `description`."""
    drawn: np.ndarray
    """Positions of the samples in the heatmaps, by subtype: all, or a subset of a large cohort."""
    drawn_names: list[str]
    drawn_subtypes: pd.Categorical
    marker_genes: list[str]
    marker_values: np.ndarray
    """`marker_genes` x `drawn`: the processed values of the top markers."""
    clustergram: Clustergram
    enrichment: pd.DataFrame
    collections: list[str]
    """The names of the collections of gene sets that were tested."""
    signature_calls: pd.DataFrame
    clinical: Clinical
    evidence: dict[str, pd.DataFrame]
    """Tables of the choice of K and of preprocessing, by file name."""
    thresholds: dict[str, float]
    """The settings that the methods paragraph quotes."""
    notes: list[str]
    """Approximations made for a large cohort."""
    warnings: list[str]

    def values_of(self, genes: Iterable[str]) -> np.ndarray:
        """The rows of `marker_values` for these gene ids."""
        return self.marker_values[[self.marker_genes.index(gene) for gene in genes]]

    def named(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows with a `gene`, whose `symbol` is now the name to show a reader."""
        return rows.assign(symbol=self.genes["name"][rows["gene"]].to_numpy())

    def _described(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(description=self.genes["description"][rows["gene"]].to_numpy())

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of `TABLES`, by file name."""
        gram = self.clustergram
        rows = leaves_list(gram.gene_tree) if len(gram.gene_tree) else np.zeros(1, dtype=int)
        columns = leaves_list(gram.sample_tree)
        samples = np.array(self.drawn_names, dtype=object)
        computed = {
            "subtype_summary.tsv": self.subtypes,
            "markers.tsv": self._described(self.markers),
            "marker_expression.tsv": wide(self.marker_genes, samples, self.marker_values),
            "clustergram.tsv": wide(
                list(gram.genes["gene"].iloc[rows]),
                samples[columns],
                gram.values[np.ix_(rows, columns)],
            ),
            "modules.tsv": self._described(gram.genes.iloc[rows]),
            "module_summary.tsv": gram.modules,
            "enrichment.tsv": self.enrichment,
            "signature_calls.tsv": self.signature_calls,
        }
        for part in (self.boundaries, self.continuum, self.levels, self.clinical):
            computed |= part.tables()
        computed |= self.evidence
        return {
            name: computed[name] if name in _MATRICES else six_digits(computed[name])
            for name in TABLES
        }


def describe(result: Discovery, settings: DescribeSettings | None = None) -> Description:
    settings = settings or DescribeSettings()
    cohort, chosen = result.preprocessed.cohort, result.reported
    subtypes, key = result.analysed_labels.array, result.components[:, 0]
    symbols = gene_text(cohort.var, "symbol")
    # Mistakes in the settings show before the slow steps.
    file_warnings: list[str] = []
    depth, combat = (
        result.preprocessed.sample_qc.get("library_size"),
        result.preprocessed.recipe.combat,
    )
    warn, annotation = file_warnings.append, result.preprocessed.recipe.annotation != "none"
    gene_sets = {name: read_gene_sets(path, warn) for name, path in _named(settings.gene_sets)}
    signatures = {
        name: read_signature(path, warn) for name, path in _named(settings.signatures, stems=True)
    }
    clinical = relate(cohort.obs, subtypes, settings, depth, result.analysed_samples)

    markers = find_markers(cohort.X, subtypes, symbols, settings, key)
    drawn = drawn_samples(chosen.labels, key, settings.heatmap_samples)
    marker_genes = list(top_markers(markers, DRAWN_MARKERS)["gene"].unique())
    variable = np.argsort(cohort.var["variance_rank"].to_numpy())[: settings.clustergram_genes]
    clustergram = cluster_genes(
        take(cohort.X, drawn, variable),
        symbols.iloc[variable],
        subtypes[drawn],
        settings.modules or int(np.clip(result.k + 2, 4, 12)),
    )
    collections, set_warnings = enrichment.collections_for(symbols, gene_sets, annotation, settings)
    scores, names = marker_scores(markers, symbols.index), readable_names(cohort.var)
    genes = Genes(symbols, names, collections, settings)
    enriched = [
        genes.enrich(scores),
        enrichment.enrich_modules(clustergram.genes, symbols, collections, settings),
    ]
    calls, call_warnings = call_signatures(
        cohort.X, cohort.obs_names, symbols, signatures, annotation
    )
    titled = titles(scores, names, enriched[0])
    return Description(
        subtypes=_summarise(result, markers, titled),
        boundaries=describe_boundaries(chosen, cohort.obs_names, clinical),
        continuum=describe_continuum(result, genes, drawn),
        levels=describe_levels(result, genes, markers, titled, clinical),
        markers=markers,
        genes=pd.DataFrame({"name": names, "description": gene_text(cohort.var, "description")}),
        drawn=drawn,
        drawn_names=list(cohort.obs_names[drawn]),
        drawn_subtypes=subtypes[drawn],
        marker_genes=marker_genes,
        marker_values=take(cohort.X, drawn, cohort.var_names.get_indexer(marker_genes)),
        clustergram=clustergram,
        enrichment=pd.concat(list(filter(len, enriched)) or enriched, ignore_index=True),
        collections=[sets.name for sets in collections],
        signature_calls=calls,
        clinical=clinical,
        evidence=evidence_tables(result),
        thresholds=settings.model_dump(include={"marker_fdr", "marker_effect", "enrichment_genes"}),
        notes=_approximations(cohort.n_obs, len(drawn), result.k),
        warnings=[
            *confounding_warnings(clinical.associations.tests, markers),
            *(coinciding_classes(combat, cohort.obs, settings.known_classes) if combat else []),
            *sex_warnings(cohort.X, symbols, clinical.sheet),
            *clinical.warnings,
            *file_warnings,
            *set_warnings,
            *call_warnings,
        ],
    )


def _named(paths: list[Path], stems: bool = False) -> list[tuple[str, Path]]:
    """Each file by its name, or by its path where two have one name."""
    names = {
        path: Path(path.name.removesuffix(".gz")).stem if stems else path.name for path in paths
    }
    taken = list(names.values())
    return [(name if taken.count(name) == 1 else str(path), path) for path, name in names.items()]


def _summarise(result: Discovery, markers: pd.DataFrame, titles: dict[str, str]) -> pd.DataFrame:
    chosen, names = result.reported, result.analysed_labels.cat.categories
    sizes = np.bincount(chosen.labels, minlength=result.k)
    table = pd.DataFrame(
        {
            "subtype": names,
            "n": sizes,
            "share": sizes / sizes.sum(),
            "stability": chosen.subtype_stability,
            "ambiguous": np.bincount(chosen.labels[chosen.ambiguous], minlength=result.k),
            "outliers": np.bincount(chosen.labels[chosen.outlier], minlength=result.k),
        }
    )
    top = top_markers(markers, 30)
    for way in ("up", "down"):
        counts = markers["subtype"][markers["marker"] == way].value_counts()
        table[f"markers_{way}"] = [counts.get(name, 0) for name in names]
        genes = list_genes(top[top["marker"] == way], "subtype", 5)
        table[f"top_{way}"] = [genes.get(name, "") for name in names]
    table["title"] = [f"{name}: {titles[name]}" if titles.get(name) else name for name in names]
    return table


def _approximations(n: int, drawn: int, k: int) -> list[str]:
    notes = []
    if drawn < n:
        notes.append(
            f"Heatmaps, marker plots and gene modules use {drawn:,} of the {n:,} samples, evenly "
            "spaced along the first principal component within each subtype."
        )
    if n > MOST_RANKED and k > 1:
        notes.append(
            f"AUCs are estimated from up to {MOST_RANKED // k:,} samples of each subtype, weighted "
            "by its size. The other marker statistics use every sample."
        )
    return notes
