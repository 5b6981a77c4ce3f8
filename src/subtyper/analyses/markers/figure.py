"""The heatmap of markers by subtype."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from subtyper.drawing.figure import Figure
from subtyper.drawing.heatmaps import grouped_heatmap
from subtyper.drawing.tracks import Track
from subtyper.genes.names import display_names
from subtyper.matrix import standardised


def marker_heatmap(
    values: np.ndarray,
    genes: pd.DataFrame,
    subtypes: pd.Categorical,
    colours: Mapping[str, str],
    tracks: Sequence[Track],
) -> Figure:
    """`values` is genes x samples, both by subtype; `genes` has gene, symbol and subtype."""
    names, marked = list(display_names(genes)), list(genes["subtype"])
    return grouped_heatmap(standardised(values), names, subtypes, tracks, marked, colours)
