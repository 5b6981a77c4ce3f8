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
from subtyper.studies.comparison.shared import ALPHA, CORRELATED, MOST_GENES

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
    own, samples = found.replication, found.subtypes.dropna(subset="subtype")
    cohorts = list(own["cohort"].unique())
    divided = own[own.duplicated("cohort", keep=False)]

    def cells(subtypes: pd.DataFrame, called: pd.DataFrame) -> list[dict]:
        return [
            {
                "subtypes": list(subtypes["subtype"][subtypes["cohort"] == cohort]),
                "n": int((called["cohort"] == cohort).sum()),
            }
            for cohort in cohorts
        ]

    rows = {
        name: cells(own[own["shared_subtype"] == name], samples[samples["shared_subtype"] == name])
        for name in found.model.subtypes
    }
    alone = divided[divided["shared_subtype"].isna()]
    context = {
        "cohorts": cohorts,
        "shared": rows,
        "unshared": cells(alone, samples[samples["shared_subtype"].isna()]),
        "n_alone": len(alone),
        "n_samples": len(samples),
        "n_genes": found.n_genes,
        "subtypes": divided.to_dict("records"),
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
