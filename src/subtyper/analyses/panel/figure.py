"""How well gene panels of each size reproduce the subtypes."""

import pandas as pd
from matplotlib.ticker import PercentFormatter

from subtyper.drawing.figure import Figure
from subtyper.drawing.layout import key, panel
from subtyper.drawing.style import ACCENT, INK, OTHER


def panel_curve(curve: pd.DataFrame) -> Figure:
    """Cross-validated agreement against the number of genes, with the chosen size ringed."""
    figure = Figure((4.6, 3.0))
    axes = panel(figure, 0.7, 0.1, 3.8, 2.4, ticks=0.48)
    # Sizes rise by about a constant factor, so even steps are a log scale, and cheaper to draw.
    places, chosen = range(len(curve)), curve["selected"].argmax()
    axes.plot(places, curve["balanced_agreement"], ".-", color=OTHER)
    axes.plot(places, curve["agreement"], ".-", color=INK)
    axes.plot(chosen, curve["agreement"][chosen], "o", ms=11, mfc="none", mec=ACCENT, mew=1.5)
    axes.set_xticks(places, curve["n_genes"])
    low = min(0.5, curve[["agreement", "balanced_agreement"]].min(axis=None) - 0.05)
    axes.set(xlabel="Genes in the panel", ylabel="Agreement, held out", ylim=(low, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    key(figure, 3.0, 2.05, "", {"All samples": INK, "Mean over subtypes": OTHER})
    return figure
