"""The clustergram and its modules."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from subtyper.analyses.clustergram.compute import analyse
from subtyper.analyses.clustergram.figure import clustergram
from subtyper.analyses.declaration import Section
from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.enrichment.ranked_test import best_sets
from subtyper.analyses.tracks import cohort_tracks
from subtyper.cluster import cut_tree
from subtyper.drawing.figure import Figure
from subtyper.phrases import counted
from subtyper.search.partitions import adjusted_rand
from subtyper.subtyping import Subtyping

REFERENCES = {
    "Ward 1963": "Ward JH (1963). Hierarchical grouping to optimize an objective function. Journal "
    "of the American Statistical Association 58:236-244.",
}


def draw(subtyping: Subtyping) -> Figure:
    cohort, gram = subtyping.cohort, subtyping.analysis(analyse).clustergram
    named = replace(gram, genes=cohort.with_names(gram.genes))
    return clustergram(named, list(cohort.sample_ids[subtyping.drawn]), cohort_tracks(subtyping))


def sections(subtyping: Subtyping) -> Iterator[Section]:
    gram, partition = subtyping.analysis(analyse).clustergram, subtyping.partition
    enriched = subtyping.analysis(enrichment.analyse)
    typical = gram.genes.sort_values("correlation", ascending=False, kind="stable")
    names = subtyping.cohort.with_names(typical).groupby("module")["symbol"].unique()
    context = {
        "n_genes": len(gram.genes),
        "n_drawn": len(subtyping.drawn),
        "n_samples": len(partition.labels),
        "subtypes": partition.names if partition.k > 1 else [],
        "has_sets": bool(enriched.genes.collections),
        "agreement": _tree_agreement(gram.sample_tree, partition.categorical[subtyping.drawn]),
        "modules": [
            row
            | {
                "names": list(names[row["module"]][:8]),
                "highest": _highest(row, partition.names),
                "sets": best_sets(enriched.of_modules, row["module"], 2),
            }
            for row in gram.modules.to_dict("records")
        ],
    }
    drawings = {"clustergram": partial(draw, subtyping)}
    yield Section(
        "clustergram", "Clustergram", "analyses/clustergram/section.html", context, drawings
    )


def methods(subtyping: Subtyping) -> Iterator[str]:
    gram = subtyping.analysis(analyse).clustergram
    yield (
        f"The {len(gram.genes):,} most variable genes were standardised and grouped into "
        f"{counted(len(gram.modules), 'module')} by Ward's linkage (Ward 1963)."
    )


def _highest(module: dict, subtypes: list[str]) -> list[str]:
    """Up to four subtypes, in which a module's mean is at least half of its highest."""
    means = pd.Series({name: module.get(f"mean_{name}", 0) for name in subtypes}).nlargest(4)
    return list(means.index[means >= means.max() / 2])


def _tree_agreement(tree: np.ndarray, subtypes: pd.Categorical) -> float:
    """The adjusted Rand index of the subtypes with as many branches of the samples' tree."""
    branches = cut_tree(tree, len(subtypes.unique()))
    return float(adjusted_rand(pd.crosstab(branches, subtypes.codes).to_numpy()))
