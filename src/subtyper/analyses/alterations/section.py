"""The oncoprint, each subtype's strongest alterations, and who was profiled."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subtyper.analyses.alterations.compute import HYPERMUTATED_TIMES, BySubtype, analyse
from subtyper.analyses.alterations.figure import oncoprint
from subtyper.analyses.alterations.frequencies import FEWEST_PATIENTS, is_altered
from subtyper.analyses.alterations.leading import FDR
from subtyper.analyses.declaration import SampleColumn, Section
from subtyper.analyses.layers.compute import layers_of
from subtyper.io.alterations.calls import NOT_PROFILED
from subtyper.subtyping import Subtyping

MOST_ON_MAP = 8


def draw(subtyping: Subtyping, ax: Axes | None = None) -> Figure:
    findings, most = subtyping.analysis(analyse), subtyping.settings.describe.heatmap_samples
    burden = findings.tables["alteration_burden.tsv"]
    colours = subtyping.partition.colours
    return oncoprint(findings.drawn, burden, findings.share_of, colours, most, ax)


def subtype_notes(subtyping: Subtyping) -> Iterator[tuple[str, str]]:
    for name, highlights in subtyping.analysis(analyse).highlights.items():
        if highlights:
            yield name, ", ".join(highlights)


def sample_columns(subtyping: Subtyping) -> Iterator[SampleColumn]:
    """The burdens, and whether a sample has each of the oncoprint's first alterations."""
    findings, samples = subtyping.analysis(analyse), subtyping.cohort.sample_ids
    burden = findings.tables["alteration_burden.tsv"]
    for column, title in _measures(findings).items():
        values = pd.Series(burden[column].to_numpy(float, na_value=np.nan), samples)
        yield SampleColumn(column, values, "Alterations", title, on_map=True)
    for event in sorted(findings.drawn, key=lambda event: np.nan_to_num(event.fdr))[:MOST_ON_MAP]:
        source = event.source
        states = source.calls.states.iloc[:, source.columns[event.column]].to_numpy()
        codes = np.where(states == NOT_PROFILED, -1, is_altered(states, source.kind, source.least))
        values = pd.Series(pd.Categorical.from_codes(codes, ["no", "yes"]), samples)
        name = f"{event.name} {source.kind}"
        yield SampleColumn(name, values, "Alterations", name, on_map=True)


def _measures(findings: BySubtype) -> dict[str, str]:
    """The title of each column of alteration_burden.tsv that has values."""
    titles = {"mutations": "Mutations", "genome_altered": f"Share of {findings.share_of} altered"}
    burden = findings.tables["alteration_burden.tsv"]
    return {column: title for column, title in titles.items() if burden[column].notna().any()}


def sections(subtyping: Subtyping) -> Iterator[Section]:
    findings, joined = subtyping.analysis(analyse), layers_of(subtyping)
    if not findings.profiling:
        return
    rows, burden = findings.tables["alterations.tsv"], findings.tables["alteration_burden.tsv"]
    burden, features = burden[burden["counted"]], ["kind", "feature", "unit"]
    whats = list(dict.fromkeys(each.what for each in findings.profiling))
    measures = _measures(findings)
    subtypes = [
        {
            "name": name,
            "n": len(members := burden[burden["subtype"] == name]),
            "highlights": findings.highlights[name],
            "medians": {column: members[column].astype(float).median() for column in measures},
            "hypermutated": int(members["hypermutated"].eq(True).sum()),
        }
        for name in subtyping.partition.names
    ]
    layers = zip(joined.layers, joined.weights, strict=True) if joined else ()
    context = {
        "n_tested": len(rows.drop_duplicates(features)),
        "n_differing": len(rows[rows["fdr"] <= FDR].drop_duplicates(features)),
        "fdr": FDR,
        "subtypes": subtypes,
        "measures": measures,
        "p_values": {column: _kruskal_wallis(burden, column) for column in measures},
        "hypermutated_times": HYPERMUTATED_TIMES,
        "profiling": [each.sentence for each in findings.profiling] + findings.reading_notes,
        "is_circular": "copy number" in whats
        and any(layer.kind == "copy_number" and weight.value for layer, weight in layers),
        "n_drawn": min(len(burden), subtyping.settings.describe.heatmap_samples),
        "n_patients": len(burden),
        "heading": (title := " and ".join(whats).capitalize()),
    }
    drawings = {"oncoprint": partial(draw, subtyping)} if len(burden) else {}
    yield Section("alterations", title, "analyses/alterations/section.html", context, drawings)


def _kruskal_wallis(burden: pd.DataFrame, column: str) -> float:
    values = burden[column].astype(float).dropna()
    groups = [group for _, group in values.groupby(burden["subtype"], observed=True)]
    if len(groups) < 2 or values.nunique() < 2:
        return np.nan
    return float(scipy.stats.kruskal(*groups).pvalue)


def methods(subtyping: Subtyping) -> Iterator[str]:
    findings, settings = subtyping.analysis(analyse), subtyping.settings.alterations
    for each in findings.profiling:
        yield each.calls.method
        if settings.deep_only and each.what == "copy number" and each.calls.unit != "arm":
            yield "Of those, only amplifications and deep deletions counted."
        if lacking := each.n_patients - len(each.rows):
            yield f"Patients who were not profiled for {each.what} ({lacking:,}) were left out."
    if findings.profiling and subtyping.partition.k > 1:
        yield (
            f"Each alteration of at least {FEWEST_PATIENTS} patients and "
            f"{100 * settings.min_share:g}% of those profiled was compared between each subtype "
            "and the other patients by a "
            "two-sided Fisher's exact test, with one sample for each patient. The false discovery "
            "rate was controlled over the mutations, the gains and the losses, each "
            "apart (Benjamini and Hochberg 1995)."
        )
