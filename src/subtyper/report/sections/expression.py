"""The heatmaps, and the choice of their tracks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from subtyper.cluster import cut_tree
from subtyper.describe.clinical import Clinical
from subtyper.describe.description import Description
from subtyper.describe.markers import markers_per_subtype, top_markers
from subtyper.io.metadata.columns import is_categorical, require_columns, why_unusable
from subtyper.plot import heatmaps
from subtyper.plot.style import INK, LEVELS
from subtyper.plot.tracks import Track, numeric_track, sheet_tracks, subtype_track
from subtyper.report.page import Section
from subtyper.report.sections.subtypes import enriched_sets
from subtyper.selection.partitions import adjusted_rand

MOST_TRACKS = 5


def heatmap_tracks(
    clinical: Clinical,
    subtypes: pd.Categorical,
    confidence: np.ndarray,
    drawn: np.ndarray,
    columns: Sequence[str] | None,
) -> list[Track]:
    """Subtype, confidence and sample-sheet columns, for the samples at the positions `drawn`."""
    require_columns(clinical.sheet, columns or (), "report.tracks")
    tracks = []
    if len(subtypes.categories) > 1:
        tracks.append(subtype_track(subtypes[drawn]))
        if np.isfinite(confidence).any():
            tracks.append(numeric_track("Confidence", confidence[drawn], INK, (0, 1)))
    names = _telling_columns(clinical) if columns is None else list(dict.fromkeys(columns))
    return tracks + sheet_tracks(clinical.sheet[names].iloc[drawn])


def _telling_columns(clinical: Clinical) -> list[str]:
    tests = clinical.associations.tests
    names = []
    for test in tests.iloc[np.argsort(tests["role"] != "known class", kind="stable")].itertuples():
        column = clinical.sheet[test.column]
        crowded = is_categorical(column) and column.nunique() > len(LEVELS)
        if test.role == "survival" or why_unusable(column):
            continue
        if test.role == "known class" or not crowded:
            names.append(test.column)
    return names[:MOST_TRACKS]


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
                "sets": enriched_sets(description.enrichment, row["module"], 2),
            }
            for row in gram.modules.to_dict("records")
        ],
    }
    draw = partial(heatmaps.clustergram, gram, description.drawn_names, tracks)
    return Section("clustergram", "Clustergram", "clustergram.html", context, {"clustergram": draw})


def _tree_agreement(tree: np.ndarray, subtypes: pd.Categorical) -> float:
    """The adjusted Rand index of the subtypes with as many branches of the samples' tree."""
    branches = cut_tree(tree, len(subtypes.unique()))
    return float(adjusted_rand(pd.crosstab(branches, subtypes.codes).to_numpy()))


def heatmap_markers(markers: pd.DataFrame) -> pd.DataFrame:
    """Rows of markers.tsv: each subtype's strongest raised genes, or else its lowered."""
    top = top_markers(markers, markers_per_subtype(markers["subtype"].nunique()))
    first_way = top.groupby("subtype")["marker"].transform("first")
    return top[top["marker"] == first_way]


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
