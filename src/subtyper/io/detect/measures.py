"""Which measure to read where a sample has several, such as `P1_count` beside `P1_TPM`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from subtyper.errors import SubtyperError
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.names import FOLD_CHANGE, P_VALUE, Role, key, listed, role_of, shape
from subtyper.io.matrix import Reading
from subtyper.io.text.cells import to_number
from subtyper.io.text.grid import Row

PLAIN = "plain"  # the measure of the columns that bear a sample's name alone

# The name of a measure is a run of these words, with at least one of the first two kinds.
_QUANTITIES = (
    "counts?|reads|fragments|[ct]pm|[fr]pkm|rpm|tmm|vst|rlog|npx|lfq|ibaq|intensit(?:y|ies)|abundances?|"
    "signal|beta|values?|expression|expr|quantity|raw|norm(?:ali[sz]ed)?|z[ _.-]?scores?|ratio"
)
# What tells how well a value was measured. It is read only on request.
_QUALITIES = (
    "[pq][ _.-]?val(?:ue)?s?|p[ _.-]?adj|fdr|detection|lod|sd|se|stderr|stdev|error|peptides|psms?|"
    "spectral|ms/?ms|coverage|total|(?:un)?methylated|signal[ _.][ab]|log2?fc|fold[ _.]?change|"
    "det[ _.-]?p|unshared"
)
_QUALIFIERS = "read|expected|est|num|log(?:2|10)?|uq|avg|max|m|unique|razor|sequence|scaled|pc"
_WORDS = rf"(?:(?:{_QUALITIES}|{_QUANTITIES}|{_QUALIFIERS})[\W_]{{0,3}}){{1,5}}"
_MEASURE = re.compile(rf"(?=.*(?:{_QUANTITIES}|{_QUALITIES})){_WORDS}", re.IGNORECASE)
_QUALITY = re.compile(rf"(?i)(?:^|[\W_])(?:{_QUALITIES})(?:$|[\W_])")
_SEPARATOR = re.compile(r"[ _.:|(\[-]+|(?<=\d)(?=[CT]PM$|[FR]PKM$)")
# Matched against key(name), the best first. Counts allow the best normalisation.
_PREFERRED = (
    *("npx", "unstranded", "(raw|expected|est|num)?(reads?)?(counts?|reads)|raw", PLAIN),
    *("(max)?lfq.*", ".*counts?", "tpm", "fpkm", "rpkm", "cpm", "(avg)?beta(value)?"),
    *(".*norm.*", "intensity", "avgsignal", "signal", "value"),
)
_FEWEST_LEVELS = 15
_COMPARED_SAMPLES = 10
# Ratios of mean sizes that two tissues, measured alike, do not reach: of any values, and of
# values to fractions such as p-values.
_OTHER_SCALE, _OVER_FRACTIONS = 30, 5


@lru_cache(maxsize=1000)
def is_measure(name: str) -> bool:
    return len(name) < 50 and bool(_MEASURE.fullmatch(name))


def default_measure(offered: list[str]) -> str | None:
    """The best of the measures on offer, if any is known to be one."""
    usable = [name for name in offered if not _QUALITY.search(name) or key(name) == "totalcounts"]
    for pattern in _PREFERRED:
        for name in usable:
            is_known = is_measure(name) or pattern in ("unstranded", PLAIN)
            if is_known and re.fullmatch(pattern, key(name)):
                return name
    return next(filter(is_measure, usable), None)


def choose_measure(
    path: Path, offered: list[str], reading: Reading, default: str | None = None
) -> str:
    """The measure that `read.measure` names, or the best. The choice is stated."""
    wanted = reading.settings.measure
    if wanted is not None:
        measure = next((name for name in offered if key(name) == key(wanted)), None)
    else:
        measure = offered[0] if len(offered) == 1 else default or default_measure(offered)
    if measure is None:
        problem = "has several measures" if wanted is None else f"has no measure {wanted!r}"
        raise SubtyperError(
            f"{path} {problem}. Set `read.measure` to one of {listed(offered, 12)}."
        )
    reading.used.add("measure")
    if others := [name for name in offered if name != measure]:
        chosen = f"{measure!r}" + " (the columns named by a sample alone)" * (measure == PLAIN)
        reading.note(f"The values are {chosen}; `read.measure` can choose {listed(others, 8)}.")
    return measure


def with_measure(layout: Layout, samples: dict[int, str]) -> Layout:
    """The layout that reads only these of its value columns, under these names."""
    return replace(
        layout,
        names=[samples.get(column, name) for column, name in enumerate(layout.names)],
        value_columns=sorted(samples),
        ignored=layout.ignored | {*layout.value_columns} - {*samples},
    )


def one_measure_each(path: Path, head: list[Row], layout: Layout, reading: Reading) -> Layout:
    """Of columns such as `count, TPM` or `A, B, A_FPKM, B_FPKM`, keep one measure."""
    names = {column: layout.names[column] for column in layout.value_columns}
    offered = list(names.values())
    is_named = key(reading.settings.measure or "") in {key(name) for name in offered} - {""}
    if 1 < len(set(offered)) == len(offered) and (is_named or all(map(is_measure, offered))):
        measure = choose_measure(path, offered, reading)
        return with_measure(layout, {c: name for c, name in names.items() if name == measure})
    body = [row for row in head if row.line >= layout.first_line]
    names = _without_results(names, body, reading)
    groups = _by_second_header(layout, head, names) or by_affix(names, body)
    if len(groups) < 2 or (all(map(_is_test, groups)) and not reading.settings.measure):
        columns = [c for c in names if not _is_test(names[c])] or layout.value_columns
        return replace(layout, value_columns=columns)

    measure = choose_group(path, groups, reading)
    others = {column for group in groups.values() for column in group}
    if PLAIN in groups:
        groups[PLAIN] = _without_summaries(groups, reading)
    layout = with_measure(replace(layout, value_columns=sorted(others)), groups[measure])
    facts = {n: row for n, row in layout.column_facts.items() if row[min(others)] not in groups}
    return replace(layout, column_facts=facts, genes_in_rows=True)


def choose_group(path: Path, groups: dict[str, dict[int, str]], reading: Reading) -> str:
    """One of the measures that `by_affix` found: by default, one that the most samples have."""
    most = max(map(len, groups.values()))
    fullest = [name for name, group in groups.items() if len(group) == most]
    measure = choose_measure(path, list(groups), reading, default_measure(fullest))
    every = {sample for group in groups.values() for sample in group.values()}
    if lacking := sorted(every - set(groups[measure].values())):
        reading.warn(f"{listed(lacking)} had no {measure!r}, and was left out.")
    return measure


def _is_test(name: str) -> bool:
    return bool(P_VALUE.search(name) or FOLD_CHANGE.search(name))


def _twins(names: dict[int, str]) -> dict[int, tuple[str, str]]:
    """The columns that are named as another column and a measure, with those two parts."""
    known = set(names.values())
    twins = {}
    for column, name in names.items():
        splits = [split for split in _splits(name) if split[0] in known and is_measure(split[1])]
        if splits:
            twins[column] = min(splits, key=lambda split: len(split[1]))
    return twins


def _without_results(
    names: dict[int, str], body: Sequence[Row], reading: Reading
) -> dict[int, str]:
    """Beside `P1` and `P1 CPM`, a column without a twin is a sample only if it holds counts too.

    Degust names each fold change after a condition, which can be any name.
    """
    twins = _twins(names)
    samples = {sample for sample, _ in twins.values()}
    if len(samples) < 2:
        return names

    def holds_counts(column: int) -> bool:
        values = _values(body, column)
        return bool(values.any() and (values >= 0).all() and (values == np.rint(values)).all())

    def is_signed_or_zero(column: int) -> bool:
        return not (values := _values(body, column)).any() or bool((values < 0).any())

    paired = [column for column, name in names.items() if name in samples][:_COMPARED_SAMPLES]
    lone = [column for column, name in names.items() if column not in twins and name not in samples]
    if all(map(holds_counts, paired)):
        lone = [column for column in lone if not holds_counts(column)]
    else:
        lone = [] if any(map(is_signed_or_zero, paired)) else [*filter(is_signed_or_zero, lone)]
    if unknown := [names[column] for column in lone if not _is_test(names[column])]:
        reading.warn(
            f"{listed(unknown)} lacked the samples' other measures and their kind of values, and "
            "was left out. If it is a sample, give one measure of all samples alone."
        )
    return {column: name for column, name in names.items() if column not in lone}


def _without_summaries(groups: dict[str, dict[int, str]], reading: Reading) -> dict[int, str]:
    """Beside P1, P1_CPM, P2 and P2_CPM, a lone `Tumor` is a mean or a statistic."""
    paired = {s for measure, group in groups.items() if measure != PLAIN for s in group.values()}
    shapes = {shape(sample) for sample in paired}
    lone = [name for name in groups[PLAIN].values() if shape(name) not in shapes]
    if not lone or len(shapes) == len(paired) or any("0" in shape(name) for name in lone):
        return groups[PLAIN]
    reading.warn(
        f"{listed(lone)} lacked the samples' other measures, and was left out. If it is a sample, "
        "number it like the others."
    )
    return {column: name for column, name in groups[PLAIN].items() if name not in lone}


def _by_second_header(
    layout: Layout, head: list[Row], names: dict[int, str]
) -> dict[str, dict[int, str]]:
    """One header row names the samples, maybe in merged cells, and another the measures."""
    above = [row for row in head if row.line < layout.first_line and not row.is_comment]
    rows = [row.padded(len(layout.names)) for row in above[-5:]]
    for measures in rows:
        if len(rows) > 1 and all(is_measure(measures[column]) for column in names):
            others = (row for row in rows if row is not measures)
            samples = max(others, key=lambda row: len({row[column] for column in names}))
            groups: dict[str, dict[int, str]] = defaultdict(dict)
            sample = ""
            for column in names:
                sample = groups[measures[column]][column] = samples[column] or sample
            return groups if samples[min(names)] else {}
    return {}


def by_affix(names: dict[int, str], body: Sequence[Row] = ()) -> dict[str, dict[int, str]]:
    """For each measure, its columns and their samples. Measures share their samples."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    plain, columns = {}, {name: column for column, name in names.items()}
    twins = _twins(names)
    with_twin = {sample for sample, _ in twins.values()}
    for column, name in names.items():
        # A sample's own name may end like a measure, as `WT M` and `B_total` do.
        known = [split for split in _splits(name) if is_measure(split[1]) and name not in with_twin]
        longest = max(known, key=lambda split: len(split[1]), default=(name, ""))
        sample, affix = twins.get(column, longest)
        if not affix or (sample in columns and key(affix) == "norm"):  # or normal tissue
            plain[column] = name
        elif role_of(sample) is not Role.STATISTIC:  # not mean_TPM
            groups[spellings.setdefault(key(affix), affix)][column] = sample
    known_columns = {s: column for group in groups.values() for column, s in group.items()}
    for affix, group in _shown_by_values(plain, known_columns | columns, body).items():
        groups[spellings.setdefault(key(affix), affix)] |= group
        plain = {column: name for column, name in plain.items() if column not in group}
    paired = {sample for group in groups.values() for sample in group.values()} & {*plain.values()}
    if paired and len(paired) >= min(len(plain), max(2, len(plain) / 2)):
        groups[PLAIN] = plain
    elif len(paired) > 2:  # among many statistics
        groups[PLAIN] = {column: name for column, name in plain.items() if name in paired}
    largest = set(max(groups.values(), key=len, default={}).values())
    return {
        measure: group
        for measure, group in groups.items()
        if len(largest & set(group.values())) >= len(largest) / 2
    }


def _splits(name: str) -> list[tuple[str, str]]:
    """Each way to part a name into a sample and a suffix or a prefix."""
    cuts = [found.span() for found in _SEPARATOR.finditer(name[:300])]
    parts = [(name[:start], name[end:]) for start, end in cuts if start and end < len(name)]
    return [(a, b.rstrip(")]")) for a, b in parts] + [(b, a) for a, b in parts]


def _shown_by_values(
    names: dict[int, str], samples: dict[str, int], body: Sequence[Row]
) -> dict[str, dict[int, str]]:
    """An unknown word beside a sample's name may be a second biopsy, so the values must tell."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column, name in names.items():
        for sample, affix in _splits(name):
            if sample in samples:
                groups[affix][column] = sample
                break

    def is_other_measure(group: dict[int, str]) -> bool:
        pairs = [
            _values(body, samples[sample], column)
            for column, sample in list(group.items())[:_COMPARED_SAMPLES]
        ]
        rescaled = sum(map(_same_order, pairs)) > len(pairs) / 2
        return rescaled or (len(pairs) > 2 and _other_scale(np.abs(np.vstack(pairs))))

    return {affix: group for affix, group in groups.items() if is_other_measure(group)}


def _values(body: Sequence[Row], *columns: int) -> np.ndarray:
    """The rows that have a number in each of these columns."""
    rows = [row.cells for row in body if len(row.cells) > max(columns)]
    numbers = [[to_number(cells[column], ".") for column in columns] for cells in rows]
    values = np.array(numbers, dtype=float).reshape(-1, len(columns))
    return values[np.isfinite(values).all(axis=1)]


def _same_order(pairs: np.ndarray) -> bool:
    """Whether one column is the other rescaled or logged: no two genes swap their ranks."""
    pairs = np.unique(pairs, axis=0)
    rises = np.diff(pairs[:, 1])
    return bool((rises > 0).sum() >= _FEWEST_LEVELS and rises.min() >= 0 and np.diff(pairs).any())


def _other_scale(sizes: np.ndarray) -> bool:
    if len(np.unique(sizes)) < _FEWEST_LEVELS:
        return False
    low, high = sorted(sizes.T, key=np.mean)
    are_fractions = low.max() <= 1 and len(np.unique(low)) > 2
    return bool(high.mean() > (_OVER_FRACTIONS if are_fractions else _OTHER_SCALE) * low.mean())
