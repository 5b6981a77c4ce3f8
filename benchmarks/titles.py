"""Do the titles name what is known, stay silent when the gene ids are shuffled, and cost little?

`classes` takes the published classes, so that its answers do not depend on the search. `search`
takes the subtypes that Subtyper finds.
"""

import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData
from common import parser_with_data, print_header, print_machine, print_row, read_cohort

import subtyper
from subtyper.analyses import running
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.enrichment.collections import Genes
from subtyper.analyses.enrichment.ranked_test import collections_for
from subtyper.analyses.enrichment.titles import CHANCE
from subtyper.analyses.markers.contrasts import find_markers
from subtyper.analyses.scores import compute as scores_analysis
from subtyper.analyses.scores.effects import score_effects
from subtyper.config.sections.describe import DescribeSettings
from subtyper.genes.annotation import name_quality
from subtyper.genes.names import gene_text, readable_names
from subtyper.genes.scoring import score_samples
from subtyper.genes.species import human
from subtyper.io import write_table
from subtyper.preprocess.learning import learn
from subtyper.scores import score_cohort

SETTINGS = DescribeSettings()
# Model-labelled: words that a fitting title or score has.
CMS = {
    "CMS1": "immune|interferon",
    "CMS2": "WNT|MYC",
    "CMS3": "metabol|oxidative",
    "CMS4": "mesenchymal|strom",
}
EXPECTED = {
    "tcga_crc_cms_counts": CMS,
    "cptac_colon": CMS,
    "tcga_brca_recount3": {"LumA": "estrogen"},
    "hoek_immune_cells": {
        "b_cell": "B.cells",
        "t_cell": "^T.cells",
        "natural_killer": "NK",
        "monocyte": "monocytes",
        "neutrophil": "neutrophils",
        "dendritic_myeloid": "dendritic",
    },
    "tcga_lgg_idh": {},
}


def prepared(data, name):
    adata, classes = read_cohort(data, name)
    adata.obs["label"] = classes
    preprocessed = learn(adata)
    cohort, groups = preprocessed.cohort, pd.Categorical(preprocessed.cohort.obs["label"])
    symbols, scores = gene_text(cohort.var, "symbol"), score_cohort(preprocessed, SETTINGS)
    collections, _ = collections_for(symbols, {}, True, SETTINGS)
    names, quality = readable_names(cohort.var), name_quality(cohort.var)
    genes = Genes(symbols, names, quality, collections, scores, SETTINGS)
    return (
        preprocessed,
        groups,
        genes,
        find_markers(cohort.X, groups, symbols, SETTINGS, groups.codes),
    )


def shuffled_titles(preprocessed, groups, genes, markers, rng):
    """The titles, once each id has been given to the values of a random gene."""
    recipe, ids = preprocessed.recipe, genes.symbols.index
    order = rng.permutation(len(ids))
    values = score_samples(
        preprocessed.cohort.X[:, order],
        genes.scores.weights,
        recipe.means[order],
        recipe.deviations[order],
    )
    scores = replace(genes.scores, values=pd.DataFrame(values, columns=genes.scores.sets.index))
    markers = markers.assign(gene=markers["gene"].map(pd.Series(ids, ids[order])))
    return replace(genes, scores=scores).group_titles(markers, groups, chance=CHANCE).values()


def known_classes(data, shuffles):
    print_header("Titles", "Cohort", "Class", "Title", "Leading score", "Fits")
    chance = {}
    for name, expected in EXPECTED.items():
        _, groups, genes, markers = parts = prepared(data, name)
        titles = genes.group_titles(markers, groups, chance=CHANCE)
        effects = score_effects(genes.scores.values, groups)
        leading = effects.groupby("subtype")["score"].first()
        for group, words in expected.items():
            texts = {"title": titles[group].text, "score": leading[group]}
            fits = [kind for kind, text in texts.items() if re.search(words, text, re.IGNORECASE)]
            print_row(name, group, *texts.values(), " and ".join(fits) or "no")
        rng = np.random.default_rng(0)
        chance[name] = sum(
            any(each.names_a_set for each in shuffled_titles(*parts, rng)) for _ in range(shuffles)
        )
    print_header("Shuffled gene ids", "Cohort", "Runs with a gene set in any title")
    for name, count in chance.items():
        print_row(name, f"{count} of {shuffles}")


def found_subtypes(data):
    print_header("Titles of a search", "Cohort", "Title", "Leading score", "Commonest class")
    for name in EXPECTED:
        adata, classes = read_cohort(data, name)
        result = subtyper.discover(adata)
        classes = pd.Series(classes, adata.obs_names)
        for row in running.table(result.subtyping, "subtype_summary.tsv").itertuples():
            commonest = classes[result.labels.index[result.labels == row.subtype]].mode()[0]
            print_row(name, row.title, row.top_scores.split(", ")[0], commonest)
        for warning in result.warnings:
            if "biopsy" in warning:
                print_row(name, warning, "", "")


def cost():
    """A whole run on real symbols, and then once more the part that gene sets take."""
    rng, symbols = np.random.default_rng(0), human().symbol[human().type == "protein-coding"]
    centres = 0.3 * rng.normal(size=(4, 20_000)) + rng.normal(8, 1.5, 20_000)
    values = centres[rng.integers(4, size=1000)] + rng.normal(size=(1000, 20_000))
    obs = {"os_time": rng.exponential(30, 1000), "os_event": rng.integers(2, size=1000)}
    samples = pd.DataFrame(obs, [f"p{number}" for number in range(1000)])
    genes = pd.DataFrame(index=pd.unique(symbols)[:20_000])
    adata = AnnData(values.astype(np.float32), samples, genes)
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        (result := subtyper.discover(adata)).write(folder)
        whole, start = time.process_time() - start, time.process_time()
        subtyping = result.subtyping
        score_cohort(subtyping.cohort.preprocessed, SETTINGS)
        for name, table in scores_analysis.analyse(subtyping).tables.items():
            write_table(table, Path(folder, name))
        enrichment.analyse(subtyping)
        for suffix in ("png", "svg"):
            subtyper.plot.scores(result).savefig(Path(folder, f"scores.{suffix}"), dpi=150)
        part = time.process_time() - start
    columns = "The whole run", "Scores, their tables and figure, enrichment and titles"
    print_header("CPU seconds for 1,000 samples by 20,000 genes", *columns)
    print_row(f"{whole:.1f}", f"{part:.2f}")


def main():
    parser = parser_with_data(__doc__)
    parser.add_argument("part", choices=["classes", "search", "cost"])
    parser.add_argument("--shuffles", type=int, default=100)
    arguments = parser.parse_args()
    print_machine()
    if arguments.part == "classes":
        known_classes(arguments.data, arguments.shuffles)
    elif arguments.part == "search":
        found_subtypes(arguments.data)
    else:
        cost()


if __name__ == "__main__":
    main()
