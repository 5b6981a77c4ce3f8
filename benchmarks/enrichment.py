"""Does enrichment name what is known, and stay silent when the gene ids are shuffled?

The groups are the published classes, so that the answers do not depend on the search.
"""

import re

import numpy as np
import pandas as pd
from common import parser_with_data, print_header, print_row
from scipy import stats

import subtyper
from subtyper.analyses.enrichment.ranked_test import FDR, collections_for, enrich
from subtyper.analyses.markers.contrasts import find_markers, marker_scores
from subtyper.config.sections.describe import DescribeSettings
from subtyper.genes.names import gene_text
from subtyper.preprocess.learning import learn

SETTINGS = DescribeSettings()
MYELOID = "myeloid|neutrophil|granulocyte|phagocyt|bacteri|fung|inflammat|antimicrobial|chemotaxis"
MUSCLE, NEURAL = "muscle|myofibril|sarcomere|actomyosin", "neur|synap|axon|nervous|glia|myelin"
LIPID, SKIN = "lipid|fat|triglyceride|acylglycerol", "kerati|epiderm|skin"
GUT, LYMPHOID = "digest|intestin", "B cell|lymphocyte|immun|leukocyte"
# Model-labelled: words that a fitting term has. A class without an evident process is left out.
EXPECTED = {
    "hoek_immune_cells": {
        "b_cell": "B cell|immunoglobulin",
        "t_cell": "T cell",
        "natural_killer": "natural killer|cytotox|killing",
        "dendritic_myeloid": "antigen|MHC|dendritic",
        "monocyte": f"{MYELOID}|monocyte|macrophage",
        "neutrophil": MYELOID,
    },
    "mile_leukaemia": {
        "ALL": "B cell|lymphocyte|V\\(D\\)J",
        "CLL": "B cell|lymphocyte|MHC|antigen",
        "AML": f"{MYELOID}|hemopoie",
        "CML": MYELOID,
        "NoL": f"{MYELOID}|erythro|oxygen|gas transport|hydrogen peroxide",
    },
    "gtex_26_tissues": {
        "Adipose Tissue": LIPID,
        "Adrenal Gland": "steroid|corticoid|hormone",
        "Blood": f"{MYELOID}|immun|leukocyte|interleukin|oxygen",
        "Blood Vessel": f"{MUSCLE}|vasc|arter|extracellular matrix",
        "Brain": NEURAL,
        "Colon": f"{GUT}|{MUSCLE}",
        "Esophagus": f"{SKIN}|{MUSCLE}",
        "Heart": f"{MUSCLE}|heart|cardiac",
        "Liver": "coagulation|fibrinolysis|acute|lipoprotein|xenobiotic|complement|acid metabol",
        "Lung": "surfactant|respirat|lung",
        "Muscle": MUSCLE,
        "Nerve": NEURAL,
        "Pancreas": f"{GUT}|proteolysis|pancrea",
        "Pituitary": "hormone|endocrine|pituitary",
        "Skin": SKIN,
        "Small Intestine": GUT,
        "Spleen": LYMPHOID,
        "Stomach": f"{GUT}|gastric",
        "Testis": "sperm|gamet|reproduct|meio|fertili|germ cell",
        "Thyroid": "thyroid|hormone",
    },
}


def weighted(scores, symbols, sets):
    """The product's test: each class's raised sets, best first."""
    table = enrich(scores, symbols, [sets], SETTINGS)
    return table[table["direction"] == "up"]


def top_200(scores, symbols, sets):
    """The usual test: the overlap with the 200 best markers, by the hypergeometric distribution."""
    sizes, tables = sets.members.sum(axis=1), []
    tested = (sizes >= SETTINGS.min_set_size) & (sizes <= SETTINGS.max_set_size)
    by_gene = scores[sets.genes >= 0].groupby(sets.genes[sets.genes >= 0]).mean()
    for group, column in by_gene.items():
        listed = column[column > 0].nlargest(200).index
        overlap = sets.members[:, listed].sum(axis=1)[tested]
        p = stats.hypergeom.sf(overlap - 1, len(column), sizes[tested], len(listed))
        rows = {"group": group, "gene_set": sets.sets[tested], "p_value": p}
        tables.append(pd.DataFrame(rows).assign(fdr=stats.false_discovery_control(p)))
    return pd.concat(tables).sort_values("p_value", kind="stable")


def judged(table, expected):
    """Of the classes with a significant term, in how many the best one fits, and does not."""
    best = table[table["fdr"] <= FDR].drop_duplicates("group").set_index("group")["gene_set"]
    fits = [bool(re.search(expected[name], best[name])) for name in expected if name in best]
    return f"{sum(fits)} / {len(fits) - sum(fits)}"


def main():
    parser = parser_with_data(__doc__)
    parser.add_argument("--shuffles", type=int, default=100)
    arguments = parser.parse_args()
    print_header(
        "Enrichment",
        *("Cohort", "Classes judged", "Best term fits / does not", "The same, top 200"),
        "Shuffles with any term",
    )
    for name, expected in EXPECTED.items():
        folder = arguments.data / "more" / "cohorts" / name
        cohort = learn(subtyper.read(folder / "expression.tsv.gz", folder / "samples.tsv")).cohort
        symbols = gene_text(cohort.var, "symbol")
        classes = pd.Categorical(cohort.obs["label"])
        markers = find_markers(cohort.X, classes, symbols, SETTINGS, cohort.X[:, 0])
        scores = marker_scores(markers, symbols.index)
        effects = marker_scores(
            markers.assign(log_fold_change=markers["effect_size"]), symbols.index
        )
        (sets, _), _ = collections_for(symbols, {}, True, SETTINGS)
        rng, significant = np.random.default_rng(0), 0
        for _ in range(arguments.shuffles):
            shuffled = scores.iloc[rng.permutation(len(scores))].set_axis(scores.index)
            table = enrich(shuffled, symbols, [sets], SETTINGS)
            significant += (table["fdr"] <= FDR).any()
        ours = weighted(scores, symbols, sets)
        print_row(
            name,
            len(expected),
            judged(ours, expected),
            judged(top_200(effects, symbols, sets), expected),
            f"{significant} of {arguments.shuffles}",
        )


if __name__ == "__main__":
    main()
