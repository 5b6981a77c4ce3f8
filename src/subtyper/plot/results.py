"""The public plots: the report's figures, from a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from subtyper.describe.markers import heatmap_markers
from subtyper.discovery import Discovery
from subtyper.drawing.figure import choose_fonts, styled
from subtyper.drawing.tracks import Track, heatmap_tracks
from subtyper.errors import SubtyperError
from subtyper.phrases import some
from subtyper.plot import clinical, criteria, gradients, heatmaps, levels, partitions, samples

if TYPE_CHECKING:
    from subtyper.result import Result


def clustergram(result: "Result") -> Figure:
    """The most variable genes by the samples, each ordered by its tree.

    Args:
        result: From `discover`.

    Returns:
        A heatmap, under tracks for the subtypes and for columns of the sample sheet.

    Example:
        >>> subtyper.plot.clustergram(result).savefig("clustergram.pdf")
    """
    found = result.description
    gram = replace(found.clustergram, genes=found.named(found.clustergram.genes))
    return _drawn(heatmaps.clustergram, gram, found.drawn_names, _tracks(result))


def markers(result: "Result") -> Figure:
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
    found = result.description
    genes = found.named(heatmap_markers(found.markers)) if result.k > 1 else None
    if genes is None or genes.empty:
        why = "no subtypes" if result.k == 1 else "no gene that passes the thresholds in `describe`"
        raise SubtyperError(f"There are no markers to draw: the result has {why}.")
    values = found.values_of(genes["gene"])
    return _drawn(heatmaps.marker_heatmap, values, genes, found.drawn_subtypes, _tracks(result))


def embedding(result: Discovery) -> Figure:
    """The samples on two principal components.

    Args:
        result: From `discover`.

    Returns:
        A scatter plot by subtype. Hollow points are ambiguous samples and outliers.

    Example:
        >>> subtyper.plot.embedding(result).axes[0].get_xlabel()[:3]
        'PC1'
    """
    chosen, titles = result.reported, samples.axis_titles(result.variance_explained)
    axes = samples.telling_axes(result.components[:, : samples.MOST_AXES], chosen.labels)
    return _drawn(
        samples.pca,
        result.components[:, axes],
        [titles[axis] for axis in axes],
        result.analysed_labels.array,
        chosen.ambiguous | chosen.outlier,
    )


def boundaries(result: "Result") -> Figure:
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
    found = result.description.boundaries
    if not len(found.scores):
        raise SubtyperError(
            "There are no boundaries to draw: they need two subtypes of three samples or more."
        )
    return _drawn(gradients.boundaries, gradients.drawn_boundaries(found.table), found.scores)


def continuum(result: "Result") -> Figure:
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
    found = result.description.continuum
    if not len(found.genes):
        why = "no gene follows its axes" if len(found.summary) else "gaps part all subtypes"
        raise SubtyperError(f"There is no continuum to draw: {why}.")
    return _drawn(gradients.continuum, found, result.analysed_labels.array)


def tree(result: "Result") -> Figure:
    """The coarse groups, the subtypes and the fine groups.

    Args:
        result: From `discover`.

    Returns:
        A tree with each group's size and title. A dashed branch is a gradient, a solid one a gap.

    Example:
        >>> subtyper.plot.tree(result).savefig("tree.svg")
    """
    return _drawn(levels.tree, result.description.levels.tree)


def bic(result: Discovery) -> Figure:
    """BIC by K.

    Args:
        result: From `discover`.

    Returns:
        Each model's lowest BIC at each K, with the chosen fit and plain BIC's choice marked.

    Example:
        >>> subtyper.plot.bic(result).savefig("bic.svg")
    """
    return _drawn(criteria.bic, result.model_selection)


def consensus(result: "Result") -> Figure:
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
    table = result.description.evidence["consensus.tsv"]
    if not len(table):
        raise SubtyperError(
            "There is no consensus to draw: it needs a K above 1, and `stability.subsamples`."
        )
    return _drawn(partitions.consensus, table, result.selection.k)


def survival(result: "Result", endpoint: str | None = None) -> Figure:
    """Kaplan-Meier curves by subtype.

    Args:
        result: From `discover`.
        endpoint: A value of `result.survival["endpoint"]`. By default, the first.

    Returns:
        The curves, with the log-rank test and the numbers at risk.

    Raises:
        SubtyperError: If the sample sheet has no such endpoint.

    Example:
        >>> subtyper.plot.survival(result).savefig("survival.png")
    """
    found = result.description.clinical.survival
    endpoints = list(found.groups["endpoint"].unique())
    if not endpoints:
        raise SubtyperError(
            "There is no survival to draw. Give a sample sheet with a time and an event, and name "
            "them in `describe.survival` if they are not recognised. `result.warnings` says why an "
            "endpoint was left out."
        )
    if (name := endpoint or endpoints[0]) not in endpoints:
        raise SubtyperError(f"There is no endpoint {name!r}. Give one of: {some(endpoints)}.")
    rows = (table[table["endpoint"] == name] for table in (found.groups, found.curves))
    return _drawn(clinical.kaplan_meier, *rows)


def _tracks(result: "Result") -> list[Track]:
    found, chosen = result.description, result.reported
    subtypes, columns = result.analysed_labels.array, result.settings.report.tracks
    return heatmap_tracks(found.clinical, subtypes, chosen.confidence, found.drawn, columns)


def _drawn(draw: Callable[..., Figure], *arguments: Any) -> Figure:
    with styled():
        return choose_fonts(draw(*arguments))
