"""The report of a comparison of cohorts."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from subtyper.analyses.declaration import Section
from subtyper.analyses.markers.figure import marker_heatmap
from subtyper.analyses.panel.section import panel_section
from subtyper.analyses.survival.figure import kaplan_meier
from subtyper.config.sections.report import ReportSettings
from subtyper.drawing.tracks import sheet_tracks, subtype_track
from subtyper.genes.names import display_names
from subtyper.report.page import write_page
from subtyper.studies.comparison.compute import MARKER_EFFECT, Compared
from subtyper.studies.comparison.matching import ALPHA, CORRELATED, MOST_GENES

LISTED_MARKERS, MOST_CURVES = 10, 12


def write_comparison_report(
    found: Compared, folder: Path, settings: ReportSettings, threads: int
) -> None:
    """Write `report.html` and `figures/`."""
    colours = {group.name: group.colour for group in found.model.groups}
    sections = [_finding(found)]
    if found.model.k:
        sections.append(_markers(found, colours))
    if len(found.stratified.groups):
        sections.append(_survival(found, colours))
    if found.model.panel:
        sections.append(panel_section(found.model))
    write_page(sections, folder.absolute().name, colours, folder, settings, threads)


def _finding(found: Compared) -> Section:
    replication, model = found.replication, found.model
    rows = [
        row
        | dict(
            zip(
                ("group", "title"),
                found.cohort_subtypes[row["cohort"], row["subtype"]],
                strict=True,
            )
        )
        | {"calls": [row[f"n_{name}"] for name in model.subtypes]}
        for row in replication.to_dict("records")
    ]
    divided = replication[replication.duplicated("cohort", keep=False)]
    context = {
        "cohorts": list(replication["cohort"].unique()),
        "shared": {
            group.name: {"title": model.titles[group.id], "n": size}
            for group, size in zip(model.groups, found.partition.sizes, strict=True)
        },
        "n_alone": divided["shared_subtype"].isna().sum(),
        "n_samples": len(found.partition.labels),
        "n_genes": found.n_genes,
        "subtypes": rows,
        "limits": {"correlation": CORRELATED, "alpha": ALPHA, "genes": MOST_GENES},
        "warnings": found.warnings,
    }
    return Section("finding", "Finding", "studies/comparison/overview.html", context)


def _markers(found: Compared, colours: dict[str, str]) -> Section:
    markers, (values, genes, samples) = found.markers, found.heatmap
    names = display_names(markers)
    lists = {
        subtype: [
            list(names[(markers["shared_subtype"] == subtype) & (markers["marker"] == way)])[::step]
            for way, step in (("up", 1), ("down", -1))
        ]
        for subtype in found.model.subtypes
    }
    drawings = {}
    if len(genes):
        subtypes = samples["shared_subtype"].array
        cohort = pd.DataFrame({"Cohort": pd.Categorical(samples["cohort"])})
        tracks = [subtype_track(subtypes, colours), *sheet_tracks(cohort)]
        genes = genes.rename(columns={"shared_subtype": "subtype"})
        drawings["marker_heatmap"] = partial(
            marker_heatmap, values, genes, subtypes, colours, tracks
        )
    context = {"markers": lists, "listed": LISTED_MARKERS, "effect": MARKER_EFFECT}
    return Section("markers", "Markers", "studies/comparison/markers.html", context, drawings)


def _survival(found: Compared, colours: dict[str, str]) -> Section:
    endpoints = []
    drawings: dict[str, Callable[[], Figure]] = {}
    for name, groups in found.stratified.groups.groupby("endpoint", sort=False):
        figures = {}
        for cohort, own in found.survival_by_cohort.items():
            parts = [table[table["endpoint"] == name] for table in (own.groups, own.curves)]
            if len(parts[0]) and len(drawings) < MOST_CURVES:
                figures[cohort] = f"survival_{len(drawings) + 1}"
                drawings[figures[cohort]] = partial(kaplan_meier, parts[0], parts[1], colours)
        rows = groups.to_dict("records")
        endpoints.append(rows[0] | {"groups": rows, "figures": figures})
    context = {"endpoints": endpoints}
    return Section("survival", "Survival", "studies/comparison/survival.html", context, drawings)
