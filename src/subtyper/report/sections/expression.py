"""The sections with heatmaps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from subtyper.cluster import cut_tree
from subtyper.describe.description import Description
from subtyper.drawing.tracks import Track
from subtyper.plot import heatmaps
from subtyper.report.page import Section
from subtyper.report.sections.subtypes import enriched_sets
from subtyper.search.partitions import adjusted_rand


def clustergram(description: Description, tracks: Sequence[Track], n_samples: int) -> Section:
    gram = replace(description.clustergram, genes=description.named(description.clustergram.genes))
    subtypes = list(description.subtypes["subtype"])
    typical = gram.genes.sort_values("correlation", ascending=False, kind="stable")
    names = typical.groupby("module")["symbol"].unique()
    context = {
        "n_genes": len(gram.genes),
        "n_drawn": len(description.drawn),
        "n_samples": n_samples,
        "subtypes": subtypes if len(subtypes) > 1 else [],
        "has_sets": bool(description.collections),
        "agreement": _tree_agreement(gram.sample_tree, description.drawn_subtypes),
        "modules": [
            row
            | {
                "names": list(names[row["module"]][:8]),
                "highest": _highest(row, subtypes),
                "sets": enriched_sets(description.enrichment, row["module"], 2),
            }
            for row in gram.modules.to_dict("records")
        ],
    }
    draw = partial(heatmaps.clustergram, gram, description.drawn_names, tracks)
    return Section("clustergram", "Clustergram", "clustergram.html", context, {"clustergram": draw})


def _highest(module: dict, subtypes: list[str]) -> list[str]:
    """Up to four subtypes, in which a module's mean is at least half of its highest."""
    means = pd.Series({name: module.get(f"mean_{name}", 0) for name in subtypes}).nlargest(4)
    return list(means.index[means >= means.max() / 2])


def _tree_agreement(tree: np.ndarray, subtypes: pd.Categorical) -> float:
    """The adjusted Rand index of the subtypes with as many branches of the samples' tree."""
    branches = cut_tree(tree, len(subtypes.unique()))
    return float(adjusted_rand(pd.crosstab(branches, subtypes.codes).to_numpy()))


def marker_heatmap(
    values: np.ndarray,
    genes: pd.DataFrame,
    subtypes: pd.Categorical,
    tracks: Sequence[Track],
    n_samples: int,
    from_training: bool = False,
) -> Section:
    """`values` is `genes` (gene, symbol, subtype) x the drawn samples, grouped by `subtypes`."""
    context = {"n_genes": len(genes), "n_drawn": len(subtypes), "n_samples": n_samples}
    context["from_training"] = from_training
    draw = partial(heatmaps.marker_heatmap, values, genes, subtypes, tracks)
    drawings = {"marker_heatmap": draw} if len(genes) else {}
    return Section("markers", "Markers", "markers.html", context, drawings)
