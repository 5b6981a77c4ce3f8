"""Copy-number segments, and their summaries by chromosome arm and by window."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from subtyper.errors import SubtyperError
from subtyper.io.alterations import records
from subtyper.io.alterations.calls import Calls, as_states
from subtyper.io.alterations.records import Header
from subtyper.io.detect.names import listed
from subtyper.io.matrix import Reading
from subtyper.io.text.cells import is_number
from subtyper.io.text.grid import Grid, Row
from subtyper.phrases import counted

COLUMNS = {
    "sample": (*records.SAMPLE_NAMES, "id"),
    "chromosome": records.CHROMOSOME_NAMES,
    "start": records.START_NAMES,
    "end": ("(loc|chrom|seg)?(end|stop)(pos(ition)?|bp)?",),
    "value": (
        "seg(ment)?(mean|cn|median|value)|(mean|median)?log2?(copy)?(r|ratio)?(mean|median)?",
        "cnlrmedian|(total|modal)?(copynumber|cn)|tcn(em)?|cnt|modaltotalcn",
        "value|mean",
    ),
}
# The centromere and the end of the autosomes in GRCh37, in millions of bases. Those of GRCh38 and
# NCBI36 lie within five million of them, which does not matter for half of an arm.
CHROMOSOMES = {
    1: (125.0, 249.3), 2: (93.3, 243.2), 3: (91.0, 198.0), 4: (50.4, 191.2), 5: (48.4, 180.9),
    6: (61.0, 171.1), 7: (59.9, 159.1), 8: (45.6, 146.4), 9: (49.0, 141.2), 10: (40.2, 135.5),
    11: (53.7, 135.0), 12: (35.8, 133.9), 13: (17.9, 115.2), 14: (17.6, 107.3), 15: (19.0, 102.5),
    16: (36.6, 90.4), 17: (24.0, 81.2), 18: (17.2, 78.1), 19: (26.5, 59.1), 20: (27.5, 63.0),
    21: (13.2, 48.1), 22: (14.7, 51.3),
}  # fmt: skip
ACROCENTRIC = (13, 14, 15, 21, 22)
"""Their short arms hold repeats, which no platform measures."""
GENOME = sum(end for _, end in CHROMOSOMES.values())
BEYOND_THE_END, WINDOW = 8.0, 5.0
"""In millions of bases."""
FEWEST_COPIES = 0.25
"""As a share of the ploidy. It stands for zero copies, which have no logarithm."""


@dataclass(frozen=True, eq=False, repr=False)
class Segments:
    """The segments on the autosomes. Positions are in millions of bases."""

    samples: pd.Index
    table: pd.DataFrame
    """`sample` (its place among `samples`), `chromosome`, `start`, `end` and `log_ratio`."""
    only_altered: bool
    """The file omits the normal segments, so what it does not cover is normal."""

    def within(self, chromosome: int, start: float, end: float) -> pd.DataFrame:
        """The segments of a chromosome, with the `length` of each that lies in a stretch."""
        table = self.table[self.table["chromosome"] == chromosome]
        return table.assign(length=table["end"].clip(start, end) - table["start"].clip(start, end))

    def total(self, table: pd.DataFrame, amounts: pd.Series) -> np.ndarray:
        """The sum of `amounts` for each sample."""
        return np.bincount(table["sample"], amounts, len(self.samples))


def segment_header(source: Path | pd.DataFrame, reading: Reading) -> Header | None:
    """The header of a table of segments, or None for any other table."""
    for grid in records.grids_of(source, reading):
        if header := records.find_header(grid, COLUMNS, list(COLUMNS)) or _by_position(grid):
            return header
    return None


def _by_position(grid: Grid) -> Header | None:
    """GISTIC's input, which may have no header: sample, chromosome, start, end, markers, value."""
    rows = [row for row in grid.head() if not row.is_comment]

    def is_segment(cells: list[str]) -> bool:
        if len(cells) != 6 or not all(cell.isdecimal() for cell in cells[2:4]):
            return False
        on_chromosome = re.fullmatch(r"(chr)?(\d\d?|[XY])", cells[1], re.IGNORECASE)
        return bool(on_chromosome) and is_number(cells[5]) and int(cells[2]) <= int(cells[3])

    if not rows or not all(is_segment(row.cells) for row in rows):
        return None
    names = ["sample", "chromosome", "start", "end", "markers", "value"]
    places = {name: names.index(name) for name in COLUMNS}
    return Header(grid, Row(grid.first_line - 1, names), names, places)


def read_segments(header: Header, reading: Reading) -> Segments:
    """The segments under a header, with log2 ratios whatever the file holds."""
    path, cells = header.grid.path, records.read_records(header)
    records.require_filled(header, cells, "sample")
    start, end, values = (records.numbers_of(header, cells, n) for n in ("start", "end", "value"))
    if (backwards := end < start).any():
        raise SubtyperError(
            f"{header.grid.place(cells.index[backwards][0])}: the segment ends before it starts. "
            "Correct it, or delete the row."
        )
    names = cells["chromosome"].str.upper().str.replace(r"^CHR\W?|\.0$", "", regex=True)
    numbers = pd.to_numeric(names, errors="coerce")
    table = pd.DataFrame(
        {"sample": cells["sample"], "chromosome": numbers, "start": start / 1e6, "end": end / 1e6}
    ).assign(log_ratio=values)
    # X and Y are left out, since one X in a man would pass for a loss.
    table = table[numbers.isin(CHROMOSOMES)]
    if (gaps := table.isna().any(axis=1)).any():
        reading.warn(
            f"{counted(gaps.sum(), 'segment')} of {path.name} had no position or no value, and did "
            f"not count. The first is in line {table.index[gaps][0]:,}."
        )
    table = table[~gaps].drop_duplicates()
    if table.empty:
        raise SubtyperError(
            f"{path} has no segment with a value on the chromosomes 1 to 22; it names "
            f"{listed(cells['chromosome'].unique().tolist()) or 'none'}. Check the file."
        )
    limits = table["chromosome"].map(lambda number: CHROMOSOMES[number][1] + BEYOND_THE_END)
    if len(beyond := table.index[table["end"] > limits]):
        raise SubtyperError(
            f"{header.grid.place(beyond[0])}: the segment runs past the end of the human "
            "chromosome. Correct it. For another species, give gene-level calls."
        )
    codes, samples = pd.factorize(table["sample"])
    table = table.assign(sample=codes)
    lengths = table["end"] - table["start"]
    partial = np.bincount(codes, lengths) < GENOME / 2
    if values[~np.isnan(values)].min() >= 0 and table["log_ratio"].median() >= 0.5:
        table["log_ratio"] = _log_ratios(table, lengths, partial)
        reading.note(f"{path.name} holds copy numbers, which were divided by each sample's ploidy.")
    normal = lengths[table["log_ratio"].abs() < 0.1].sum() / max(lengths.sum(), 1e-9)
    only_altered = bool(partial.mean() > 0.5 and normal < 0.05)
    if only_altered:
        reading.warn(
            f"{path.name} seems to list only the altered segments, so the rest of the genome was "
            f"taken as normal in its {counted(len(samples), 'sample')}."
        )
    return Segments(samples, table, only_altered)


def _log_ratios(table: pd.DataFrame, lengths: pd.Series, partial: np.ndarray) -> pd.Series:
    """From copy numbers or linear ratios. The ploidy is the median over a sample's genome."""
    copies = table["log_ratio"]
    ordered = table.assign(length=lengths).sort_values("log_ratio")
    by_sample = ordered.groupby("sample")["length"]
    upper = ordered[by_sample.cumsum() >= by_sample.transform("sum") / 2]
    ploidy = upper.groupby("sample")["log_ratio"].first().to_numpy()
    is_ratio = 0.75 < np.median(ploidy) < 1.25 and (copies % 1 > 0).any()
    ploidy = np.where(partial | (ploidy == 0), 1 if is_ratio else 2, ploidy)
    return np.log2((copies / ploidy[table["sample"]]).clip(lower=FEWEST_COPIES))


def arm_calls(segments: Segments, name: str, threshold: float) -> Calls:
    """An arm is gained or lost if over half of it is; unknown if under half of it was measured."""
    arms = {}
    for chromosome, (centromere, last) in CHROMOSOMES.items():
        for arm, start, end in (("p", 0.0, centromere), ("q", centromere, last)):
            if arm == "p" and chromosome in ACROCENTRIC:
                continue
            part = segments.within(chromosome, start, end)
            lengths, ratios = part["length"], part["log_ratio"]
            measured = end - start if segments.only_altered else segments.total(part, lengths)
            gained = segments.total(part, lengths * (ratios > threshold)) > measured / 2
            lost = segments.total(part, lengths * (ratios < -threshold)) > measured / 2
            known = measured >= (end - start) / 2
            arms[f"{chromosome}{arm}"] = np.where(known, gained.astype(float) - lost, np.nan)
    states = np.column_stack(list(arms.values()))
    if np.isnan(states).all():
        raise SubtyperError(
            f"The segments of {name} cover no chromosome arm by half. Give all segments, with "
            "positions in bases, or gene-level calls."
        )
    table = segments.table
    lengths = table["end"] - table["start"]
    altered = segments.total(table, lengths * (table["log_ratio"].abs() > threshold))
    measured = GENOME if segments.only_altered else segments.total(table, lengths)
    return Calls(
        source=name,
        unit="arm",
        states=as_states(states, segments.samples, pd.Index(list(arms))),
        burden=pd.Series(altered / np.maximum(measured, 1e-9), segments.samples),
        profiled_by="values",
        method=(
            "A chromosome arm counted as gained or lost if the segments' log2 ratio was beyond "
            f"±{threshold:g} over more than half of it."
        ),
    )


def window_means(segments: Segments) -> pd.DataFrame:
    """Samples x windows of the genome: the mean log2 ratio, or NaN where nothing was measured."""
    windows = {}
    for chromosome, (_, last) in CHROMOSOMES.items():
        table = segments.table[segments.table["chromosome"] == chromosome]
        for start in np.arange(0, last, WINDOW):
            stretch = start, start + WINDOW
            lengths = table["end"].clip(*stretch) - table["start"].clip(*stretch)
            measured = WINDOW if segments.only_altered else segments.total(table, lengths)
            sums = segments.total(table, lengths * table["log_ratio"])
            name = f"chr{chromosome}:{start:.0f}-{start + WINDOW:.0f}Mb"
            windows[name] = sums / np.where(measured > 0, measured, np.nan)
    return pd.DataFrame(windows, segments.samples).dropna(axis=1, how="all")
