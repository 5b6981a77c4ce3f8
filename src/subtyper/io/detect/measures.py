"""Which measure to read, where a sample has several."""

import re
from collections import defaultdict
from dataclasses import replace

from subtyper.errors import SubtyperError
from subtyper.io.detect.layout import Layout
from subtyper.io.detect.names import key, listed
from subtyper.io.matrix import Reading
from subtyper.io.text.grid import Grid

# The measures to prefer, as keys: counts first, since they allow the best normalisation.
_MEASURES = (
    *("unstranded", "expectedcount", "numreads", "estcounts", "rawcounts", "rawcount"),
    *("rawreadcount", "readcounts", "readcount", "counts", "count", "normalizedcount"),
    *("normalizedreadcount", "tpm", "fpkm", "rpkm", "cpm", "avgsignal", "signal", "value"),
)
_MEASURE = r"(?:(?:raw|read|expected)[ _.]?)?counts?|tpm|fpkm|rpkm|cpm|avg_signal"
_AFFIXED = re.compile(rf"(.+?)[ _.:-]({_MEASURE})|({_MEASURE})[ _.:-](.+)", re.IGNORECASE)


def one_measure_each(grid: Grid, layout: Layout, reading: Reading) -> Layout:
    """Of columns such as `count, TPM` or `A_count, B_count, A_FPKM, B_FPKM`, keep one measure."""
    offered = [layout.names[column] for column in layout.value_columns]
    if 1 < len(set(offered)) == len(offered) and all(key(name) in _MEASURES for name in offered):
        column = layout.value_columns[offered.index(choose_measure(grid, offered, reading))]
        return replace(layout, value_columns=[column])
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column in layout.value_columns:
        if found := _AFFIXED.fullmatch(layout.names[column]):
            groups[found[2] or found[3]][column] = found[1] or found[4]
    if len(groups) < 2 or len({frozenset(group.values()) for group in groups.values()}) > 1:
        return layout
    kept = groups[choose_measure(grid, list(groups), reading)]
    names = [kept.get(column, name) for column, name in enumerate(layout.names)]
    return replace(layout, names=names, value_columns=list(kept), genes_in_rows=True)


def choose_measure(grid: Grid, offered: list[str], reading: Reading) -> str:
    wanted = reading.settings.measure
    by_key = {key(name): name for name in reversed(offered)}
    preferred = _MEASURES if wanted is None else (key(wanted),)
    measure = next((by_key[name] for name in preferred if name in by_key), None)
    if wanted is None and len(offered) == 1:
        return offered[0]
    if measure is None:
        problem = "has several measures" if wanted is None else f"has no measure {wanted!r}"
        raise SubtyperError(
            f"{grid.path} {problem}. Set `read.measure` to one of {listed(offered, 12)}."
        )
    reading.measure_used = True
    others = [name for name in offered if name != measure]
    if others:
        reading.note(f"The values are {measure!r}; `read.measure` can choose {listed(others, 8)}.")
    return measure
