"""Which measure to read where a sample has several, such as `P1_count` beside `P1_TPM`."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from subtyper.errors import SubtyperError
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.names import FOLD_CHANGE, P_VALUE, Role, key, listed, role_of
from subtyper.io.matrix import Reading
from subtyper.io.text.cells import to_number
from subtyper.io.text.grid import Row

PLAIN = "plain"  # the measure of the columns that bear a sample's name alone

# The name of a measure is a run of these words, with at least one of the first two kinds.
_QUANTITIES = (
    "counts?|reads|[ct]pm|[fr]pkm|rpm|tmm|vst|rlog|npx|lfq|ibaq|intensit(?:y|ies)|abundances?|"
    "signal|beta|values?|expression|expr|quantity|raw|norm(?:ali[sz]ed)?|z[ _.-]?scores?|ratio"
)
# What tells how well a value was measured. It is read only on request.
_QUALITIES = (
    "[pq][ _.-]?val(?:ue)?s?|p[ _.-]?adj|fdr|detection|lod|sd|se|stderr|stdev|error|peptides|psms?|"
    "spectral|ms/?ms|coverage|total|(?:un)?methylated|signal[ _.][ab]|log2?fc|fold[ _.]?change"
)
_QUALIFIERS = "read|expected|est|num|log(?:2|10)?|uq|avg|max|m|unique|razor|sequence|scaled|pc"
_WORDS = rf"(?:(?:{_QUALITIES}|{_QUANTITIES}|{_QUALIFIERS})[\W_]{{0,3}}){{1,5}}"
_MEASURE = re.compile(rf"(?=.*(?:{_QUANTITIES}|{_QUALITIES})){_WORDS}", re.IGNORECASE)
_QUALITY = re.compile(rf"(?i)(?:^|[\W_])(?:{_QUALITIES})(?:$|[\W_])")
_SEPARATOR = re.compile(r"[ _.:|(\[-]+")
# Matched against key(name), the best first. Counts allow the best normalisation.
_PREFERRED = (
    *("npx", "unstranded", "(raw|expected|est|num)?(reads?)?(counts?|reads)|raw", PLAIN),
    *("(max)?lfq.*", ".*counts?", "tpm", "fpkm", "rpkm", "cpm", "(avg)?beta(value)?"),
    *(".*norm.*", "intensity", "avgsignal", "signal", "value"),
)
_FEWEST_LEVELS = 15


@lru_cache(maxsize=1000)
def is_measure(name: str) -> bool:
    return len(name) < 50 and bool(_MEASURE.fullmatch(name))


def default_measure(offered: list[str]) -> str | None:
    """The best of the measures on offer, if any is known to be one."""
    usable = [name for name in offered if not _QUALITY.search(name)]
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
    groups = _by_second_header(layout, head, names) or _by_affix(names, body)
    if len(groups) < 2 or (all(map(_is_test, groups)) and not reading.settings.measure):
        columns = [c for c in names if not _is_test(names[c])] or layout.value_columns
        return replace(layout, value_columns=columns)

    every = {sample for group in groups.values() for sample in group.values()}
    complete = [name for name, group in groups.items() if every <= set(group.values())]
    measure = choose_measure(path, list(groups), reading, default_measure(complete))
    if lacking := sorted(every - set(groups[measure].values())):
        reading.warn(f"{listed(lacking)} had no {measure!r}, and was left out.")
    others = {column for group in groups.values() for column in group}
    layout = with_measure(replace(layout, value_columns=sorted(others)), groups[measure])
    facts = {n: row for n, row in layout.column_facts.items() if row[min(others)] not in groups}
    return replace(layout, column_facts=facts, genes_in_rows=True)


def _is_test(name: str) -> bool:
    return bool(P_VALUE.search(name) or FOLD_CHANGE.search(name))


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


def _by_affix(names: dict[int, str], body: list[Row]) -> dict[str, dict[int, str]]:
    """For each measure, its columns and their samples. Measures share their samples."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    plain, whole_names = {}, {name: column for column, name in names.items()}
    for column, name in names.items():
        splits = _splits(name)
        known = [(sample, affix) for sample, affix in splits if is_measure(affix)]
        # `norm` may be normal tissue, and an unknown word anything, so the values must tell.
        known = known or [(sample, affix) for sample, affix in splits if sample in whole_names]
        sample, affix = max(known, key=lambda split: len(split[1]), default=(name, ""))
        in_doubt = sample in whole_names and (key(affix) == "norm" or not is_measure(affix))
        if not affix or (in_doubt and not _same_order(body, whole_names[sample], column)):
            plain[column] = name
        elif role_of(sample) is not Role.STATISTIC:  # not mean_TPM
            groups[spellings.setdefault(key(affix), affix)][column] = sample
    paired = {sample for group in groups.values() for sample in group.values()} & {*plain.values()}
    if paired and len(paired) >= min(len(plain), max(2, len(plain) / 2)):
        groups[PLAIN] = plain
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


def _same_order(body: list[Row], first: int, second: int) -> bool:
    """Whether one column is the other rescaled or logged: no two genes swap their ranks."""
    cells = [
        (row.cells[first], row.cells[second]) for row in body if len(row.cells) > max(first, second)
    ]
    pairs = np.array([[to_number(cell, ".") for cell in pair] for pair in cells], dtype=float)
    pairs = np.unique(pairs[~np.isnan(pairs).any(axis=1)], axis=0) if cells else np.empty((0, 2))
    rises = np.diff(pairs[:, 1])
    return bool((rises > 0).sum() >= _FEWEST_LEVELS and rises.min() >= 0 and np.diff(pairs).any())
