"""Everything that the report says about a comparison of cohorts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from subtyper.analyses.markers.contrasts import markers_per_subtype
from subtyper.analyses.tables import six_digits, stacked
from subtyper.classify.discriminant import FEWEST_MEMBERS, TINY
from subtyper.classify.model import Model
from subtyper.clinical import Clinical
from subtyper.clinical.endpoints import Endpoint
from subtyper.clinical.survival import Survival, compare_survival
from subtyper.genes.names import gene_text
from subtyper.matrix import drawn_samples, group_sums, take
from subtyper.partition import Verdict
from subtyper.phrases import counted, some
from subtyper.studies.comparison import shared
from subtyper.studies.comparison.shared import Group, Study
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
        curves = {name: own.curves for name, own in self.survival_by_cohort.items()}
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
    found = {name: cohorts[name] for name in sorted(cohorts)}
    annotation = all(result.model.annotation for result in found.values())
    studies, genes, n_genes = _on_common_genes(found, annotation)
    matches = shared.match_subtypes(studies)
    groups = shared.group_subtypes(studies, matches)
    matched = [s for s in studies if any(s.name == c for group in groups for c, _ in group)]
    labels = {study.name: np.full(len(study.values), -1) for study in studies}
    pooled = np.empty((0, len(genes)))
    if groups:
        called, pooled = shared.call_samples(matched, groups, matches)
        by_size = np.argsort(-np.bincount(called[called >= 0]), kind="stable")
        groups, called = [groups[at] for at in by_size], np.append(by_size.argsort(), -1)[called]
        parts = np.split(called, np.cumsum([len(study.values) for study in matched])[:-1])
        labels |= {study.name: own for study, own in zip(matched, parts, strict=True)}
    names = np.array([f"R{at + 1}" for at in range(len(groups))], object)
    verdict = _verdict(groups, {name: each.partition.verdict for name, each in found.items()})
    model = shared.shared_model(
        matched, [labels[s.name] for s in matched], names, genes.copy(), annotation, verdict
    )
    for study in studies:
        if model.portable and len(study.sizes) == 1:
            labels[study.name] = shared.call_undivided(study, model.portable)

    calls = {
        name: pd.Series(pd.Categorical.from_codes(own, names), found[name].cohort.sample_ids)
        for name, own in labels.items()
    }
    rows = {
        name: result.labels.reindex(result.cohort.input_samples.index)
        .astype(object)
        .to_frame()
        .assign(shared_subtype=calls[name])
        for name, result in found.items()
    }
    subtypes = pd.concat({name: rows[name] for name in cohorts}, names=["cohort", "sample"])
    markers = _agreeing_markers(matched, labels, names, genes)
    by_name = {study.name: study for study in studies}
    replication = [_replication(by_name[name], groups, names, matches) for name in cohorts]
    stratified, by_cohort = _survival({name: cohorts[name].clinical for name in found}, calls)
    return Compared(
        subtypes=subtypes.reset_index(),
        replication=pd.concat(replication, ignore_index=True),
        matches=matches,
        markers=markers,
        model=model,
        n_genes=n_genes,
        heatmap=_heatmap(pooled, genes, markers, {s.name: calls[s.name] for s in matched}),
        stratified=stratified,
        survival_by_cohort=by_cohort,
        warnings=[
            *_warnings(found, studies, matched, labels),
            *_about_faint(groups, names, matches),
            *stratified.warnings,
        ],
    )


def _verdict(groups: Sequence[Group], verdicts: Mapping[str, Verdict]) -> Verdict:
    """Supported if each shared subtype is in a cohort whose own subtypes are supported."""
    if len(groups) < 2:
        return "none"
    backed = all(any(verdicts[cohort] == "supported" for cohort, _ in group) for group in groups)
    return "supported" if backed else "weak"


def _on_common_genes(
    found: Mapping[str, Subtyping], annotation: bool
) -> tuple[list[Study], pd.DataFrame, int]:
    """The genes go by the first cohort's ids, and by any cohort's symbols."""
    cohorts = {name: result.cohort.adata for name, result in found.items()}
    columns, n_genes = shared.common_genes(
        {name: each.var for name, each in cohorts.items()}, annotation
    )
    studies, first = [], next(iter(cohorts))
    genes = pd.DataFrame({"symbol": ""}, cohorts[first].var_names[columns[first]].rename("gene"))
    for name, result in found.items():
        values = np.asarray(cohorts[name].X).take(columns[name], axis=1)
        studies.append(Study(name, values, result.partition.categorical, ~result.partition.outlier))
        symbols = gene_text(cohorts[name].var, "symbol").to_numpy()[columns[name]]
        genes["symbol"] = np.where(genes["symbol"] == "", symbols, genes["symbol"])
    return studies, genes, n_genes


def _replication(
    study: Study, groups: Sequence[Group], names: np.ndarray, matches: pd.DataFrame
) -> pd.DataFrame:
    """A row for each of a cohort's subtypes, with its best counterpart in another cohort."""
    ends = {"cohort": "other_cohort", "subtype": "other_subtype"}
    both = pd.concat([matches, matches.rename(columns=ends | {b: a for a, b in ends.items()})])
    own = both[both["cohort"] == study.name].sort_values(["matched", "correlation"], kind="stable")
    best = own.drop_duplicates("subtype", keep="last").set_index("subtype")
    table = {
        "cohort": study.name,
        "subtype": study.subtypes.categories,
        "n": study.sizes,
        "shared_subtype": pd.Categorical.from_codes(study.places(groups), names),
    }
    return pd.DataFrame(table).join(best[[*ends.values(), "correlation", "p_value"]], "subtype")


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
    subtypes = {name: calls[name][own.patients["sample"]] for name, own in clinical.items()}
    by_cohort = {
        name: compare_survival(own.endpoints, subtypes[name].array)
        for name, own in clinical.items()
    }
    by_title: dict[str, dict[str, Endpoint]] = {}
    for name, own in clinical.items():
        for endpoint in own.endpoints:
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


def _about_faint(groups: Sequence[Group], names: np.ndarray, matches: pd.DataFrame) -> list[str]:
    best = np.array([max(shared.strengths(matches, group).values()) for group in groups])
    if not (best < FAINT).any():
        return []
    return [
        f"The match behind {some(names[best < FAINT])} is faint, with a correlation under {FAINT}. "
        "Stromal or immune content can give that much even between diseases: read the markers."
    ]


def _warnings(
    found: Mapping[str, Subtyping],
    studies: Sequence[Study],
    matched: Sequence[Study],
    labels: Mapping[str, np.ndarray],
) -> list[str]:
    warnings = [
        f"{one.name} and {other.name} seem to have {counted(count, 'sample')} in common, or "
        "samples of the same patients. Subtypes that they share may recur for that reason alone."
        for one, other in combinations(matched, 2)
        if (count := shared.repeated_samples(one, other)) >= FEWEST_REPEATS
    ]
    for study in studies:
        name, called = study.name, int((labels[study.name] >= 0).sum())
        if len(study.sizes) == 1:
            got = f" Portable calls gave {called:,} of its samples a shared one." if called else ""
            warnings.append(f"{name} has no subtypes of its own, so none can replicate there.{got}")
        elif matched and study not in matched:
            warnings.append(
                f"No subtype of {name} recurs in another cohort, so its samples have no shared "
                "subtype. If it is the same disease, check its gene ids, and whether its subtypes "
                "follow a batch."
            )
        elif found[name].partition.verdict == "weak":
            warnings.append(f"The subtypes of {name} were only weakly supported in it alone.")
    return warnings
