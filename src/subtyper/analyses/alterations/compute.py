"""Each recurrent alteration against each subtype, with each patient counted once."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from subtyper.analyses.alterations import frequencies, leading
from subtyper.analyses.alterations.frequencies import Recurrent
from subtyper.analyses.alterations.leading import FDR, Event
from subtyper.analyses.declaration import Findings
from subtyper.clinical.patients import Patients
from subtyper.io.alterations.calls import Calls
from subtyper.phrases import counted, first_few, some
from subtyper.significance import false_discovery_rates
from subtyper.subtyping import Subtyping

COLUMNS = [
    *("kind", "feature", "subtype", "n_altered", "n_profiled", "p_value", "fdr", "share"),
    *("n_altered_rest", "n_profiled_rest", "share_rest", "odds_ratio", "n_hypermutated", "unit"),
    "subtype_id",
]
BURDEN_COLUMNS = ["sample", "subtype", "mutations", "hypermutated", "genome_altered", "counted"]
HYPERMUTATED_TIMES, HYPERMUTATED_FROM = 5, 25
"""A sample is hypermutated with over so many times the median of mutations, and at least so many.
The usual limit per megabase would need the size of the sequenced region, which no MAF gives."""
PROFILED_BY = {
    "variants": "they have a variant in the file, silent or not",
    "list": "they have a variant in the file, or are on its list of sequenced samples",
    "values": "the file has values for them",
    "settings": "`alterations.sequenced` says that all were sequenced",
}


@dataclass(frozen=True)
class Profiling:
    """Who counts for one file."""

    calls: Calls
    what: str
    """`mutations` or `copy number`."""
    rows: np.ndarray
    """The sample that stands for each profiled patient."""
    n_patients: int
    """Profiled or not."""

    @property
    def sentence(self) -> str:
        lacking = self.n_patients - len(self.rows)
        return (
            f"{len(self.rows):,} of {counted(self.n_patients, 'patient')} count as profiled for "
            f"{self.what} in {self.calls.source}, because {PROFILED_BY[self.calls.profiled_by]}."
            + (f" The other {lacking:,} were left out, and not taken as wild type." * (lacking > 0))
        )


@dataclass(frozen=True)
class BySubtype(Findings):
    profiling: list[Profiling] = field(default_factory=list)
    """Empty for a cohort without alterations."""
    drawn: list[Event] = field(default_factory=list)
    highlights: dict[str, list[str]] = field(default_factory=dict)
    """Each subtype's strongest alterations, by its name."""
    share_of: str = ""
    """What `genome_altered` is a share of: the `genome`, or the measured `genes` or `regions`."""
    reading_notes: list[str] = field(default_factory=list)


def analyse(subtyping: Subtyping) -> BySubtype:
    given, partition = subtyping.cohort.alterations, subtyping.partition
    if given is None:
        empty = {"alterations.tsv": COLUMNS, "alteration_burden.tsv": BURDEN_COLUMNS}
        return BySubtype(tables={name: pd.DataFrame(columns=c) for name, c in empty.items()})
    files = [(given.mutations, "mutations"), *((each, "copy number") for each in given.copy_number)]
    profiling = [_profiling(subtyping, calls, what) for calls, what in files if calls]
    burden, share_of = _burden(subtyping, profiling)
    hypermutated = burden["hypermutated"].eq(True).to_numpy()

    sources = [source for each in profiling for source in _recurrent(subtyping, each)]
    parts = [frequencies.count_by_subtype(source, partition, hypermutated) for source in sources]
    rows = pd.concat(parts, keys=range(len(parts))).assign(fdr=np.nan)
    # Each kind is a family of tests: a lost arm's many genes would let passenger mutations pass.
    for kind in rows["kind"].unique():
        if (tested := ((rows["kind"] == kind) & rows["p_value"].notna()).to_numpy()).any():
            rows.loc[tested, "fdr"] = false_discovery_rates(rows["p_value"][tested])
    annotation = subtyping.cohort.uses_annotation
    has_arms = any(calls.unit == "arm" for calls in given.copy_number)
    events = [
        event
        for number, source in enumerate(sources)
        if len(source.columns)
        for event in leading.events_of(source, rows.loc[number], annotation, has_arms)
    ]
    # Of two subtypes, which share their p-value, the one with the alteration comes first.
    rows = rows.assign(rounded=np.log(rows["p_value"] + 1e-320).round(6)).sort_values(
        ["rounded", "share", "feature"], ascending=[True, False, True], ignore_index=True
    )[COLUMNS]

    highlights = {name: leading.highlights(events, i) for i, name in enumerate(partition.names)}
    warnings = [*given.warnings, *filter(None, map(_of_unprofiled, profiling))]
    if given.mutations:
        shares = burden[burden["counted"]].groupby("subtype", observed=True)["hypermutated"]
        for name, share in shares.agg(lambda flags: flags.dropna().astype(float).mean()).items():
            if share > 0.5:
                highlights[name] = [f"hypermutated ({share:.0%})", *highlights[name]]
        warnings += _of_hypermutation(subtyping, sources[0], rows, hypermutated)
    return BySubtype(
        profiling,
        leading.drawn(events),
        highlights,
        share_of,
        given.notes,
        tables={"alterations.tsv": rows, "alteration_burden.tsv": burden},
        warnings=warnings,
    )


def _profiling(subtyping: Subtyping, calls: Calls, what: str) -> Profiling:
    samples, labelled = subtyping.cohort.samples, subtyping.partition.labels >= 0
    calls = calls.of(samples.index)  # given classes leave the unlabelled samples out
    rows = Patients.of(samples, labelled & calls.profiled).chosen
    return Profiling(calls, what, rows, samples["patient"][labelled].nunique())


def _recurrent(subtyping: Subtyping, profiling: Profiling) -> list[Recurrent]:
    settings, calls = subtyping.settings.alterations, profiling.calls
    if profiling.what == "mutations":
        return [frequencies.recurrent(calls, "mutation", profiling.rows, settings.min_share, 1)]
    least = 2 if settings.deep_only and calls.unit != "arm" else 1
    return [
        frequencies.recurrent(calls, kind, profiling.rows, settings.min_share, least)
        for kind in ("gain", "loss")
    ]


def _burden(subtyping: Subtyping, profiling: list[Profiling]) -> tuple[pd.DataFrame, str]:
    """The rows of alteration_burden.tsv, and what its `genome_altered` is a share of."""
    partition, share_of = subtyping.partition, ""
    table = pd.DataFrame({"sample": subtyping.cohort.sample_ids, "subtype": partition.categorical})
    # Segments tell the share of the genome better than genes do, so they come last.
    for each in sorted(profiling, key=lambda each: each.calls.unit == "arm"):
        if each.calls.burden is None:
            continue
        burden = each.calls.burden.to_numpy()
        if each.what == "mutations":
            median = np.median(burden[each.rows]) if len(each.rows) else np.nan
            high = (burden > HYPERMUTATED_TIMES * median) & (burden >= HYPERMUTATED_FROM)
            table["mutations"] = pd.array(burden, "Int64")
            table["hypermutated"] = pd.Series(high, dtype=object).mask(np.isnan(burden))
        else:
            table["genome_altered"] = burden
            share_of = "genome" if each.calls.unit == "arm" else f"{each.calls.unit}s"
    is_profiled = np.any([each.calls.profiled for each in profiling], axis=0)
    chosen = Patients.of(subtyping.cohort.samples, is_profiled & (partition.labels >= 0)).chosen
    table["counted"] = table.index.isin(chosen)
    return table.reindex(columns=BURDEN_COLUMNS), share_of


def _of_unprofiled(profiling: Profiling) -> str:
    if len(profiling.rows) == profiling.n_patients:
        return ""
    advice = (
        " A MAF has no row for a patient in whom nothing was found. If they were sequenced, set "
        "`alterations.sequenced` to `all`, or to a file of the sequenced samples."
    )
    return profiling.sentence + advice * (profiling.calls.profiled_by == "variants")


def _of_hypermutation(
    subtyping: Subtyping, genes: Recurrent, rows: pd.DataFrame, hypermutated: np.ndarray
) -> list[str]:
    if not (flagged := hypermutated[genes.rows]).any():
        return []
    share = subtyping.settings.alterations.min_share
    remain = frequencies.are_recurrent(genes.altered[~flagged], genes.profiled[~flagged], share)
    enriched = rows[(rows["fdr"] <= FDR) & (rows["share"] > rows["share_rest"])]
    owed = enriched["feature"][leading.owed_to_hypermutation(enriched)].unique()
    findings = []
    if len(owed):
        total = enriched["feature"][enriched["kind"] == "mutation"].nunique()
        findings.append(
            f"They are most of the carriers of {len(owed):,} of the {counted(total, 'gene')} whose "
            f"mutations mark a subtype ({first_few(list(owed), 5)})."
        )
    if (~remain).sum() > len(remain) / 2:
        findings.append(
            f"Without them, {(~remain).sum():,} of the {counted(len(remain), 'tested gene')} "
            "would not be recurrent."
        )
    if not findings:
        return []
    return [
        f"Hypermutated samples drive the list of mutations: {counted(flagged.sum(), 'sample')} "
        f"with over {HYPERMUTATED_TIMES} times the median number of mutations "
        f"({some(subtyping.cohort.sample_ids[genes.rows[flagged]])}). {' '.join(findings)} Such "
        "genes may be passengers; `n_hypermutated` in alterations.tsv shows which."
    ]
