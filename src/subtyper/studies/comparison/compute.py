"""Everything that the report says about a comparison of cohorts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from subtyper.analyses.enrichment import compute as enrichment
from subtyper.analyses.markers.contrasts import markers_per_subtype
from subtyper.analyses.tables import six_digits, stacked
from subtyper.classify.discriminant import FEWEST_MEMBERS, TINY
from subtyper.classify.model import Model
from subtyper.clinical import Clinical
from subtyper.clinical.endpoints import Endpoint
from subtyper.clinical.survival import Survival, compare_survival
from subtyper.genes.annotation import poorly_named
from subtyper.genes.names import list_genes
from subtyper.matrix import drawn_samples, group_sums, take
from subtyper.partition import Group, Partition, Verdict
from subtyper.phrases import counted, some
from subtyper.studies.comparison import matching
from subtyper.studies.comparison.calls import (
    by_study,
    call_samples,
    call_undivided,
    shared_model,
    without_study_effects,
)
from subtyper.studies.comparison.matching import Members, Study
from subtyper.subtyping import Subtyping
from subtyper.threads import serial_blas

MARKER_EFFECT, MARKER_T = 0.5, 2
"""What a marker reaches in every cohort: a difference in standard deviations, and a t-value."""
HEATMAP_SAMPLES = 600
FEWEST_REPEATS = 3
FAINT = 0.55
"""Subtypes of different diseases can correlate up to this, by their stroma or immune cells."""


@dataclass(frozen=True, eq=False)
class Compared:
    partition: Partition
    """The shared subtypes of all cohorts' analysed samples."""
    cohort_subtypes: dict[tuple[str, str], tuple[Group, str]]
    """By cohort and name: each cohort's own subtypes, with their titles."""
    subtypes: pd.DataFrame
    replication: pd.DataFrame
    matches: pd.DataFrame
    markers: pd.DataFrame
    model: Model
    n_genes: int
    """Common to all cohorts."""
    heatmap: tuple[np.ndarray, pd.DataFrame, pd.DataFrame]
    """Genes x samples, with the rows of `markers` and of `subtypes` that they are."""
    stratified: Survival
    survival_by_cohort: dict[str, Survival]
    warnings: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by file name."""
        curves = {name: each.curves for name, each in self.survival_by_cohort.items()}
        rounded = {
            "replication.tsv": self.replication,
            "matches.tsv": self.matches,
            "markers.tsv": self.markers,
            "survival.tsv": self.stratified.groups,
            "survival_curves.tsv": stacked(curves, "cohort"),
        }
        exact = {"subtypes.tsv": self.subtypes} | self.model.panel_tables()
        return exact | {name: six_digits(table) for name, table in rounded.items()}


@serial_blas()
def compare(cohorts: Mapping[str, Subtyping]) -> Compared:
    """The order of the cohorts decides only that of the rows."""
    annotation = all(each.cohort.uses_annotation for each in cohorts.values())
    studies, genes, n_genes = _on_common_genes(cohorts, annotation)
    matches = matching.match_subtypes(studies)
    shared = matching.group_subtypes(studies, matches)
    matched = [study for study in studies if (study.places(shared) >= 0).any()]
    called, pooled = np.empty(0, int), np.empty((0, len(genes)))
    labels = {study.name: np.full(len(study.values), -1) for study in studies}
    if shared:
        called, shared = call_samples(matched, shared, matches)
        by_size = np.argsort(-np.bincount(called[called >= 0]), kind="stable")
        shared, called = [shared[i] for i in by_size], np.append(by_size.argsort(), -1)[called]
        labels |= zip([study.name for study in matched], by_study(matched, called), strict=True)
        standardised = [study.standardised for study in matched]
        pooled = without_study_effects(standardised, called, len(shared))
    k = len(shared)
    faint = (
        np.array([max(matching.strengths(matches, m).values(), default=0) for m in shared]) < FAINT
    )
    verdict = _verdict(shared, faint, {study.name: study.partition.verdict for study in studies})
    model = shared_model(matched, called, k, genes, annotation, verdict)
    for study in studies:
        if model.portable and study.partition.k == 1:
            labels[study.name] = call_undivided(study, model.portable)

    everyone = np.concatenate([labels[name] for name in cohorts])
    unknown, names = np.full(len(everyone), np.nan), np.array(model.subtypes, object)
    one_hot = everyone[:, None] == np.arange(k)
    calls = {
        name: pd.Series(pd.Categorical.from_codes(codes, names), cohorts[name].cohort.sample_ids)
        for name, codes in labels.items()
    }
    rows = {
        name: each.labels.reindex(each.cohort.input_samples.index)
        .astype(object)
        .to_frame()
        .assign(shared_subtype=calls[name])
        for name, each in cohorts.items()
    }
    cohort_subtypes = {
        (name, group.name): (group, each.analysis(enrichment.analyse).titles[group.name])
        for name, each in cohorts.items()
        for group in each.partition.groups
    }
    replication = {s.name: _replication(s, shared, calls[s.name], matches) for s in studies}
    markers = _agreeing_markers(matched, labels, names, genes)
    stratified, by_cohort = _survival({name: cohorts[name].clinical for name in calls}, calls)
    raised = markers[
        (markers["marker"] == "up") & markers["gene"].isin(genes.index[~poorly_named(genes)])
    ]
    by_genes = list_genes(raised, "shared_subtype", 3)
    titles = {
        id_: _title(members, cohort_subtypes) or by_genes.get(id_, "")
        for id_, members in zip(model.ids(), shared, strict=True)
    }
    return Compared(
        partition=Partition(model.groups, everyone, one_hot * 1.0, unknown, everyone < 0, verdict),
        cohort_subtypes=cohort_subtypes,
        subtypes=pd.concat(rows, names=["cohort", "sample"]).reset_index(),
        replication=pd.concat([replication[name] for name in cohorts], ignore_index=True),
        matches=matches,
        markers=markers,
        model=model.titled(titles),
        n_genes=n_genes,
        heatmap=_heatmap(pooled, genes, markers, {s.name: calls[s.name] for s in matched}),
        stratified=stratified,
        survival_by_cohort=by_cohort,
        warnings=[
            *_about_cohorts(studies, matched, labels),
            *_about_faint(names[faint]),
            *stratified.warnings,
        ],
    )


def _verdict(
    shared: Sequence[Members], faint: np.ndarray, verdicts: Mapping[str, Verdict]
) -> Verdict:
    """Weak if some shared subtype rests on a faint match, or on weak cohorts alone."""
    behind = [{verdicts[cohort] for cohort, _ in members} for members in shared]
    if len(shared) < 2:
        return "none"
    if faint.any() or not all(each & {"supported", "given"} for each in behind):
        return "weak"
    return "given" if all(each == {"given"} for each in behind) else "supported"


def _title(members: Members, subtypes: Mapping[tuple[str, str], tuple[Group, str]]) -> str:
    """The names that the user gave the members, or else the title that most of them have."""
    described = [subtypes[member] for member in sorted(members)]
    if names := dict.fromkeys(group.name for group, _ in described if group.name != group.id):
        return " / ".join(names)
    # Titles that differ only in their bracketed details are one.
    counts = Counter(title.partition(" (")[0] for _, title in described if title)
    return next((title for title, n in counts.most_common(1) if n > len(members) / 2), "")


def _on_common_genes(
    cohorts: Mapping[str, Subtyping], annotation: bool
) -> tuple[list[Study], pd.DataFrame, int]:
    """The cohorts are sorted by name. Genes go by the first one's ids, and by any one's symbols."""
    var = {name: cohorts[name].cohort.adata.var for name in sorted(cohorts)}
    (columns, n_genes), first = matching.common_genes(var, annotation), min(cohorts)
    studies = []
    genes = pd.DataFrame({"symbol": ""}, var[first].index[columns[first]].rename("gene"))
    for name in var:
        cohort = cohorts[name].cohort
        values = np.asarray(cohort.adata.X).take(columns[name], axis=1)
        studies.append(Study(name, values, cohorts[name].partition))
        symbols = cohort.symbols.to_numpy()[columns[name]]
        genes["symbol"] = np.where(genes["symbol"] == "", symbols, genes["symbol"])
    return studies, genes, n_genes


def _replication(
    study: Study, shared: Sequence[Members], calls: pd.Series, matches: pd.DataFrame
) -> pd.DataFrame:
    """A row for each of a cohort's subtypes: its best match elsewhere, and its samples' calls."""
    ends = {"cohort": "other_cohort", "subtype": "other_subtype"}
    both = pd.concat([matches, matches.rename(columns=ends | {b: a for a, b in ends.items()})])
    ours = both[both["cohort"] == study.name].sort_values(["matched", "correlation"], kind="stable")
    best = ours.drop_duplicates("subtype", keep="last").set_index("subtype")
    partition, names = study.partition, calls.cat.categories
    table = {
        "cohort": study.name,
        "subtype": partition.names,
        "n": partition.sizes,
        "shared_subtype": pd.Categorical.from_codes(study.places(shared)[:-1], names),
    }
    counts = {
        f"n_{name}": np.bincount(partition.labels[calls == name] + 1, minlength=partition.k + 1)[1:]
        for name in names
    }
    best = best[[*ends.values(), "correlation", "p_value"]]
    return pd.DataFrame(table).join(best, "subtype").assign(**counts, subtype_id=partition.ids)


def _agreeing_markers(
    studies: Sequence[Study],
    labels: Mapping[str, np.ndarray],
    names: np.ndarray,
    genes: pd.DataFrame,
) -> pd.DataFrame:
    """The genes that are raised, or lowered, in every cohort that has the shared subtype.

    An effect is the difference from the cohort's other samples in pooled standard deviations, and
    `effect` is the smallest of them.
    """
    columns = ["shared_subtype", "gene", "symbol", "marker", "effect"]
    columns += [f"effect_{study.name}" for study in studies]
    tables = []
    for label, name in enumerate(names):
        effects, signs = {}, []
        for study in studies:
            inside = (labels[study.name] == label).astype(int)
            sizes = np.bincount(inside, minlength=2)[:, None]
            if sizes.min() >= FEWEST_MEMBERS:
                sums, squares = group_sums(study.standardised, inside, 2)
                variance = (squares - sums**2 / sizes).sum(axis=0) / (sizes.sum() - 2)
                effect = np.diff(sums / sizes, axis=0)[0] / np.sqrt(np.maximum(variance, TINY))
                limit = max(MARKER_EFFECT, MARKER_T * np.sqrt((1 / sizes).sum()))
                effects[f"effect_{study.name}"] = effect
                signs.append(np.sign(effect) * (np.abs(effect) >= limit))
        if len(signs) > 1:
            smallest = signs[0] * np.abs(list(effects.values())).min(axis=0)
            table = genes.reset_index().assign(
                shared_subtype=name, marker=np.where(smallest > 0, "up", "down"), effect=smallest
            )
            agreeing = table.assign(**effects)[np.abs(np.sum(signs, axis=0)) == len(signs)]
            tables.append(agreeing.sort_values("effect", ascending=False, kind="stable"))
    whole = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return whole.reindex(columns=columns)


def _heatmap(
    pooled: np.ndarray, genes: pd.DataFrame, markers: pd.DataFrame, calls: Mapping[str, pd.Series]
) -> tuple[np.ndarray, pd.DataFrame, pd.DataFrame]:
    raised = markers[markers["marker"] == "up"]
    if raised.empty:
        return np.empty((0, 0)), raised, pd.DataFrame()
    samples = pd.concat(calls, names=["cohort", "sample"]).rename("shared_subtype").reset_index()
    shown = raised.groupby("shared_subtype").head(
        markers_per_subtype(raised["shared_subtype"].nunique())
    )
    called = np.flatnonzero(samples["shared_subtype"].notna())
    # By subtype, then by cohort, then by content.
    key = pd.factorize(samples["cohort"])[0] + np.tanh(pooled[:, 0]) / 3
    codes = samples["shared_subtype"].cat.codes.to_numpy()
    drawn = called[drawn_samples(codes[called], key[called], HEATMAP_SAMPLES)]
    return take(pooled, drawn, genes.index.get_indexer(shown["gene"])), shown, samples.iloc[drawn]


def _survival(
    clinical: Mapping[str, Clinical], calls: Mapping[str, pd.Series]
) -> tuple[Survival, dict[str, Survival]]:
    """Stratified by cohort, so that no cohort's follow-up or unit of time matters; and in each."""
    subtypes = {name: calls[name][sheet.patients["sample"]] for name, sheet in clinical.items()}
    by_cohort = {
        name: compare_survival(sheet.endpoints, subtypes[name].array)
        for name, sheet in clinical.items()
    }
    by_title: dict[str, dict[str, Endpoint]] = {}
    for name, sheet in clinical.items():
        for endpoint in sheet.endpoints:
            by_title.setdefault(endpoint.name, {})[name] = endpoint
    tests, warnings = [], []
    for title, parts in by_title.items():
        time = np.concatenate([part.time for part in parts.values()])
        event = np.concatenate([part.event for part in parts.values()])
        codings = "; ".join(f"{name}: {part.coding}" for name, part in parts.items())
        patients = pd.concat({name: subtypes[name] for name in parts})
        if patients.notna().any():
            endpoint = Endpoint(title, ("", ""), "", codings, time, event)
            strata = patients.index.get_level_values(0).to_numpy()
            tests.append(compare_survival([endpoint], patients.array, strata))
            if lacking := [name for name in clinical if name not in parts]:
                warnings.append(
                    f"{title} is compared without {some(lacking)}, where it is not known."
                )
            warnings += tests[-1].warnings
    blank = compare_survival([], pd.Categorical([]))
    groups = pd.concat(
        [t.groups for t in tests if len(t.groups)] or [blank.groups], ignore_index=True
    )
    groups = groups.drop(columns=["median", "time_column", "unit"])
    return replace(blank, groups=groups, warnings=warnings), by_cohort


def _about_faint(names: np.ndarray) -> list[str]:
    if not len(names):
        return []
    return [
        f"The match behind {some(names)} is faint, with a correlation under {FAINT}. "
        "Stromal or immune content can give that much even between diseases: read the markers."
    ]


def _about_cohorts(
    studies: Sequence[Study],
    matched: Sequence[Study],
    labels: Mapping[str, np.ndarray],
) -> list[str]:
    warnings = [
        f"{one.name} and {other.name} seem to have {counted(count, 'sample')} in common, or "
        "samples of the same patients. Subtypes that they share may recur for that reason alone."
        for one, other in combinations(matched, 2)
        if (count := matching.repeated_samples(one, other)) >= FEWEST_REPEATS
    ]
    for study in studies:
        name, called = study.name, int((labels[study.name] >= 0).sum())
        if study.partition.k == 1:
            got = f" Portable calls gave {called:,} of its samples a shared one." if called else ""
            warnings.append(f"{name} has no subtypes of its own, so none can replicate there.{got}")
        elif matched and study not in matched:
            warnings.append(
                f"No subtype of {name} recurs in another cohort, so its samples have no shared "
                "subtype. If it is the same disease, check its gene ids, and whether its subtypes "
                "follow a batch."
            )
        elif study.partition.verdict == "weak":
            warnings.append(f"The subtypes of {name} were only weakly supported in it alone.")
    return warnings
