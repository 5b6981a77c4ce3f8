"""The public plots: the report's figures, from a result."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subtyper.analyses import running
from subtyper.analyses.alterations import section as alterations_section
from subtyper.analyses.boundaries import section as boundaries_section
from subtyper.analyses.choice import criteria_figures, partition_figures
from subtyper.analyses.choice.section import subtypes_of_search
from subtyper.analyses.clustergram import section as clustergram_section
from subtyper.analyses.continuum import section as continuum_section
from subtyper.analyses.layers import section as layers_section
from subtyper.analyses.levels import section as levels_section
from subtyper.analyses.lookup.figure import gene_boxes
from subtyper.analyses.lookup.names import find_gene
from subtyper.analyses.markers import section as markers_section
from subtyper.analyses.samples import section as samples_section
from subtyper.analyses.scores import section as scores_section
from subtyper.analyses.survival import figure as survival_figures
from subtyper.drawing.figure import figure_of, user_styled
from subtyper.drawing.fitting import make_room
from subtyper.drawing.fonts import as_plain_text, texts_of
from subtyper.errors import SubtyperError
from subtyper.phrases import some
from subtyper.result import Result


def clustergram(result: Result) -> Figure:
    """The most variable genes by the samples, each ordered by its tree.

    Args:
        result: From `discover`.

    Returns:
        A heatmap, under tracks for the subtypes and for columns of the sample sheet.

    Example:
        >>> subtyper.plot.clustergram(result).savefig("clustergram.pdf")
    """
    return _drawn(clustergram_section.draw, result.subtyping)


def markers(result: Result) -> Figure:
    """Each subtype's strongest markers.

    Args:
        result: From `discover`.

    Returns:
        A heatmap of the markers by the samples, grouped by subtype.

    Raises:
        SubtyperError: If no gene is a marker, as when there is one group.

    Example:
        >>> subtyper.plot.markers(result).savefig("markers.png", dpi=150)
    """
    if markers_section.drawn_markers(result.subtyping).empty:
        why = "no subtypes" if result.k == 1 else "no gene that passes the thresholds in `describe`"
        raise SubtyperError(f"There are no markers to draw: the result has {why}.")
    return _drawn(markers_section.draw, result.subtyping)


def scores(result: Result, ax: Axes | None = None) -> Figure:
    """The gene-set scores that set the subtypes apart most.

    Args:
        result: From `discover`.
        ax: A panel of your own figure. It gets the compact form: a cell for each score and
            subtype, with the difference from the other samples in standard deviations.

    Returns:
        The figure of `ax`. Without one, a heatmap of the scores by the samples.

    Raises:
        SubtyperError: If no gene set has a score, as when the ids are probes without symbols.

    Example:
        >>> top = result.markers.groupby("subtype").head(10)
        >>> top[["subtype", "gene"]].to_csv("sets.csv", index=False)
        >>> scored = subtyper.discover(adata, {"k": [3], "describe": {"gene_sets": ["sets.csv"]}})
        >>> subtyper.plot.scores(scored).savefig("scores.pdf")
    """
    return _drawn(scores_section.draw_public, result.subtyping, ax=ax)


def gene(result: Result, name: str, ax: Axes | None = None) -> Figure:
    """One gene's expression in each subtype.

    Args:
        result: From `discover`.
        name: Its symbol, an alias or an id. Of several probes, the most variable one is drawn.
        ax: An Axes of your own to draw on. By default, a new figure is made.

    Returns:
        A box for each subtype, with the samples as points, on the processed scale.

    Raises:
        SubtyperError: If the gene was not measured or was filtered out, or the name is ambiguous.

    Example:
        >>> subtyper.plot.gene(result, result.markers["gene"][0]).savefig("gene.pdf")
    """
    cohort = result.subtyping.cohort
    position = find_gene(cohort, str(name))
    title = cohort.gene_names.iloc[position]
    if (cohort.gene_names == title).sum() > 1:
        title = f"{title} ({cohort.adata.var_names[position]})"
    values = cohort.adata.X[:, position]
    return _drawn(gene_boxes, values, title, result.subtyping.partition, ax=ax)


def oncoprint(result: Result, ax: Axes | None = None) -> Figure:
    """The mutations, gains and losses of each patient, by subtype.

    Args:
        result: From `discover` or `train`, with `mutations` or `copy_number`.
        ax: A panel of your own figure. It gets no columns of percentages.

    Returns:
        The oncoprint, under bars for the mutation burden and the share of the genome altered.

    Raises:
        SubtyperError: If the result has neither mutations nor copy number.

    Example:
        >>> flags = (adata.to_df().iloc[:, :3] > adata.to_df().iloc[:, :3].mean()).astype(int)
        >>> given = subtyper.train(adata, result.labels, mutations=flags)
        >>> subtyper.plot.oncoprint(given).savefig("oncoprint.pdf")
    """
    if not running.table(result.subtyping, "alteration_burden.tsv")["counted"].any():
        raise SubtyperError("There are no alterations to draw. Give `mutations` or `copy_number`.")
    return _drawn(alterations_section.draw, result.subtyping, ax=ax)


def layers(result: Result) -> Figure:
    """The strongest markers of every omics layer.

    Args:
        result: From `discover`, with `layers`.

    Returns:
        One heatmap of all layers, with the samples in the same order, grouped by subtype.

    Raises:
        SubtyperError: If the result has no further layer.

    Example:
        >>> joint = subtyper.discover(adata, {"k": 3}, layers={"protein": adata[:, :60]})
        >>> subtyper.plot.layers(joint).savefig("layers.png")
    """
    if running.table(result.subtyping, "layers.tsv").empty:
        raise SubtyperError("There are no layers to draw. Give `layers` to `discover`.")
    return _drawn(layers_section.draw, result.subtyping)


def embedding(result: Result, ax: Axes | None = None) -> Figure:
    """The samples on two principal components.

    Args:
        result: From `discover`.
        ax: An Axes of your own to draw on. By default, a new figure is made.

    Returns:
        A scatter plot by subtype. Hollow points are ambiguous samples and outliers.

    Example:
        >>> subtyper.plot.embedding(result).axes[0].get_xlabel()[:3]
        'PC1'
    """
    return _drawn(samples_section.draw, result.subtyping, ax=ax)


def boundaries(result: Result) -> Figure:
    """The samples along each boundary between neighbouring subtypes.

    Args:
        result: From `discover`.

    Returns:
        A histogram for each of up to 12 boundaries, which shows its gap or its gradient.

    Raises:
        SubtyperError: If there is one group, or the subtypes are too small to judge.

    Example:
        >>> subtyper.plot.boundaries(result).savefig("boundaries.png")
    """
    if running.table(result.subtyping, "boundary_scores.tsv").empty:
        raise SubtyperError(
            "There are no boundaries to draw: they need two subtypes of three samples or more."
        )
    return _drawn(boundaries_section.draw, result.subtyping)


def continuum(result: Result) -> Figure:
    """The genes along each main axis of continuous variation.

    Args:
        result: From `discover`.

    Returns:
        For each axis, a heatmap of its top genes by the samples in their order along it.

    Raises:
        SubtyperError: If gaps part all subtypes, or no gene follows an axis.

    Example:
        >>> subtyper.plot.continuum(subtyper.discover(adata, {"k": 1})).savefig("continuum.png")
    """
    if running.table(result.subtyping, "axis_genes.tsv").empty:
        has_axes = len(running.table(result.subtyping, "axis_summary.tsv"))
        why = "no gene follows its axes" if has_axes else "gaps part all subtypes"
        raise SubtyperError(f"There is no continuum to draw: {why}.")
    return _drawn(continuum_section.draw, result.subtyping)


def tree(result: Result) -> Figure:
    """The coarse groups, the subtypes and the fine groups.

    Args:
        result: From `discover`.

    Returns:
        A tree with each group's size and title. A dashed branch is a gradient, a solid one a gap.

    Example:
        >>> subtyper.plot.tree(result).savefig("tree.svg")
    """
    return _drawn(levels_section.draw, result.subtyping)


def bic(result: Result, ax: Axes | None = None) -> Figure:
    """BIC by K.

    Args:
        result: From `discover`.
        ax: An Axes of your own to draw on. By default, a new figure is made.

    Returns:
        Each model's lowest BIC at each K, with the chosen fit and plain BIC's choice marked.

    Example:
        >>> subtyper.plot.bic(result).savefig("bic.svg")
    """
    if result.verdict == "given":
        raise SubtyperError(
            "There is no BIC to draw: the classes were given, so nothing was fitted."
        )
    return _drawn(criteria_figures.bic, result.model_selection, ax=ax)


def consensus(result: Result) -> Figure:
    """How often two samples fall together when the cohort is subsampled.

    Args:
        result: From `discover`.

    Returns:
        A consensus matrix for each K near the chosen one.

    Raises:
        SubtyperError: If nothing was subsampled.

    Example:
        >>> subtyper.plot.consensus(result).savefig("consensus.png")
    """
    table = running.table(result.subtyping, "consensus.tsv")
    if not len(table) or not (search := result.subtyping.search):
        raise SubtyperError(
            "There is no consensus to draw: it needs a search with a K above 1, and subsamples."
        )
    return _drawn(partition_figures.consensus, table, subtypes_of_search(result.subtyping, search))


def survival(result: Result, endpoint: str | None = None, ax: Axes | None = None) -> Figure:
    """Kaplan-Meier curves by subtype.

    Args:
        result: From `discover`.
        endpoint: A value of `result.survival["endpoint"]`. By default, the first.
        ax: An Axes of your own to draw on. By default, a new figure is made.

    Returns:
        The curves, with the log-rank test and the numbers at risk.

    Raises:
        SubtyperError: If the sample sheet has no such endpoint.

    Example:
        >>> subtyper.plot.survival(result).savefig("survival.png")
    """
    tables, colours = result.subtyping.clinical.survival, result.subtyping.partition.colours
    groups, curves = _of_endpoint(endpoint, tables.groups, tables.curves)
    return _drawn(survival_figures.kaplan_meier, groups, curves, colours, tables.cut_at, ax=ax)


def forest(result: Result, endpoint: str | None = None, ax: Axes | None = None) -> Figure:
    """The subtypes' hazard ratios, and those of the model with `describe.survival_covariates`.

    Args:
        result: From `discover`.
        endpoint: A value of `result.survival["endpoint"]`. By default, the first.
        ax: An Axes of your own to draw on. By default, a new figure is made.

    Returns:
        A forest plot, with each ratio's 95% confidence interval.

    Raises:
        SubtyperError: If the sample sheet has no such endpoint, or there is one group.

    Example:
        >>> subtyper.plot.forest(result).savefig("forest.pdf")
    """
    tables, colours = result.subtyping.clinical.survival, result.subtyping.partition.colours
    groups, adjusted = _of_endpoint(endpoint, tables.groups, tables.adjusted)
    if len(groups) < 2:
        raise SubtyperError("There is no forest to draw: hazard ratios need two subtypes.")
    return _drawn(survival_figures.forest, groups, adjusted, colours, ax=ax)


def _of_endpoint(endpoint: str | None, *tables: pd.DataFrame) -> list[pd.DataFrame]:
    endpoints = list(tables[0]["endpoint"].unique())
    if not endpoints:
        raise SubtyperError(
            "There is no survival to draw. Give a sample sheet with a time and an event, and name "
            "them in `describe.survival` if they are not recognised. `result.warnings` says why an "
            "endpoint was left out."
        )
    if (name := endpoint or endpoints[0]) not in endpoints:
        raise SubtyperError(f"There is no endpoint {name!r}. Give one of: {some(endpoints)}.")
    return [table[table["endpoint"] == name] for table in tables]


def _drawn(draw: Callable[..., Figure], *arguments: Any, ax: Axes | None = None) -> Figure:
    """Draw in the user's fonts and sizes. What they wrote in their own figure stays as it is."""
    theirs = {} if ax is None else {text: text.get_text() for text in texts_of(figure_of(ax))}
    with user_styled():
        figure = draw(*arguments) if ax is None else draw(*arguments, ax=ax)
        as_plain_text(text for text in texts_of(figure) if theirs.get(text) != text.get_text())
        if ax is not None and figure.get_layout_engine() is None:
            make_room(ax)
    return figure
