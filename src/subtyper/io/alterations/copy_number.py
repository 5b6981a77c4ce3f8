"""Copy number, from gene-level tables, GISTIC's lesions or segments."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from subtyper.errors import SubtyperError
from subtyper.genes.chromosomes import on_sex_chromosome
from subtyper.io.alterations import records
from subtyper.io.alterations.calls import Calls, as_states
from subtyper.io.alterations.mutations import maf_header
from subtyper.io.alterations.records import Header
from subtyper.io.alterations.segments import (
    COLUMNS,
    FEWEST_COPIES,
    arm_calls,
    read_segments,
    segment_header,
)
from subtyper.io.detect.names import key, listed, made_unique
from subtyper.io.layers import Source, dense_values, feature_names, name_of, read_matrix
from subtyper.io.matrix import Reading

LESION_COLUMNS = {"peak": ("uniquename",), "band": ("descriptor",)}
_ABOUT_A_PEAK = re.compile(
    "uniquename|descriptor|.*limits|(residual)?qvalues.*|broadorfocal|amplitudethreshold|"
)
CALLS = (-2, -1.5, -1, 0, 1, 2)
"""GISTIC's, and the partial deletion of MSK-IMPACT."""
_AS_WRITTEN = "Give the table of lesions as GISTIC wrote it."
LARGEST_PLOIDY = 8
MOST_ALTERED = 0.7
_DIRECTION = re.compile(
    r"(?i)(?<![a-z])(?:(?P<up>gain|amp(lification)?)|loss|(co)?del(etion)?)(?![a-z])"
)


def read_copy_number(
    source: Source, obs: pd.DataFrame, reading: Reading, threshold: float
) -> Calls:
    """Gains and losses by the file's own ids. A log2 ratio beyond `threshold` is one.

    `obs` is the cohort's sample sheet, whose ids tell which way round a table is.
    """
    name = name_of(source)
    if not isinstance(source, AnnData):
        if header := segment_header(source, reading):
            return arm_calls(read_segments(header, reading), name, threshold)
        if header := _lesion_header(source, reading):
            return _from_lesions(header, name)
        _refuse_other_records(source, name, reading)
    return _from_table(read_matrix(source, obs, reading), name, threshold, reading)


def _refuse_other_records(source: Path | pd.DataFrame, name: str, reading: Reading) -> None:
    if (header := maf_header(source, reading)) and "effect" in header.places:
        raise SubtyperError(f"{name} holds mutations. Give it as `mutations`.")
    for grid in records.grids_of(source, reading)[:1]:
        header = records.find_header(grid, COLUMNS, ["chromosome"])
        if header and len(header.places) >= len(COLUMNS) - 1 and len(header.names) < 15:
            raise SubtyperError(
                f"{name} seems to hold segments, but its columns are {listed(header.names, 15)}. "
                "It needs the columns Sample, Chromosome, Start, End and Segment_Mean."
            )


def _lesion_header(source: Path | pd.DataFrame, reading: Reading) -> Header | None:
    for grid in records.grids_of(source, reading):
        if header := records.find_header(grid, LESION_COLUMNS, ["band"]):
            if "peak" in header.places:
                return header
            if "amplitudethreshold" in map(key, header.names):
                raise SubtyperError(f"{grid.path} lacks the column Unique Name. {_AS_WRITTEN}")
    return None


def _from_lesions(header: Header, name: str) -> Calls:
    """GISTIC's all_lesions: each peak as 0, 1 or 2, and then again with its log2 ratios."""
    columns = {
        f"#{place}": place
        for place, column in enumerate(header.names)
        if not _ABOUT_A_PEAK.fullmatch(key(column))
    }
    header = Header(header.grid, header.row, header.names, header.places | columns)
    peaks = records.read_records(header)
    peaks = peaks[(peaks["band"] != "") & ~peaks["peak"].str.contains("CN values", case=False)]
    if len(odd := peaks.index[~peaks["peak"].str.match("amp|del", case=False)]):
        raise SubtyperError(
            f"{header.grid.place(odd[0])}: the peak is named neither Amplification nor Deletion. "
            f"{_AS_WRITTEN}"
        )
    if peaks.empty or not columns:
        raise SubtyperError(f"{name} lists no peak of GISTIC for any sample. Check the file.")
    samples = pd.Index([header.names[place] for place in columns.values()], dtype=object)
    if not samples.is_unique:
        repeated = listed(samples[samples.duplicated()].tolist())
        raise SubtyperError(f"{name} has duplicate sample ids: {repeated}. Keep one of each.")
    levels = np.array([records.numbers_of(header, peaks, column) for column in columns])
    if len(odd := peaks.index[(~np.isin(levels, (0, 1, 2)) & ~np.isnan(levels)).any(axis=0)]):
        raise SubtyperError(
            f"{header.grid.place(odd[0])}: a peak's calls must be 0, 1 or 2. {_AS_WRITTEN}"
        )
    signs = np.where(peaks["peak"].str.lower().str.startswith("amp"), 1, -1)
    return Calls(
        source=name,
        unit="lesion",
        states=as_states(levels * signs, samples, pd.Index(made_unique(peaks["band"]))),
        burden=None,
        profiled_by="values",
        method="Gains and losses of GISTIC's peaks were taken from its table of lesions.",
    )


def _from_table(table: AnnData, name: str, threshold: float, reading: Reading) -> Calls:
    values, features = dense_values(table), feature_names(table)
    given = values[~np.isnan(values)]
    if not given.size:
        raise SubtyperError(f"{name} holds no values. Download or save it again.")
    middle, lowest = np.median(given), given.min()
    is_autosomal = np.ones(len(features), bool)
    if lowest >= 0 and np.isin(given, (0, 1)).all():
        states, method = _flags(values, features, name), "were taken from a table that marks them"
    elif np.isin(given, CALLS).all() and (lowest < 0 or middle == 0):
        states = np.sign(values) * np.ceil(np.abs(values))
        method = "were taken from a table of calls"
        if not (given == 0).any():
            raise SubtyperError(
                f"{name} holds no 0, and an empty cell means that the gene was not measured. "
                "Write 0 where a gene is neither gained nor lost."
            )
    elif lowest < 0 and abs(middle) < 0.5:
        states = np.sign(values) * (np.abs(values) > threshold)
        method = f"were log2 ratios beyond ±{threshold:g}"
        is_autosomal = ~on_sex_chromosome(table.var)  # one X in a man would pass for a loss
        if (altered := (np.abs(given) > threshold).mean()) > MOST_ALTERED:
            reading.warn(
                f"{altered:.0%} of the values of {name} count as a gain or a loss, which is more "
                "than tumours have. Check that they are log2 copy-number ratios, and not "
                "expression; if they are, raise `alterations.log_ratio`."
            )
    elif are_copies(values):
        ratios = log_ratios(values)
        is_deep = (values == 0) | (ratios > 1)
        states = np.sign(ratios) * (np.abs(ratios) > threshold) * (1 + is_deep)
        method = f"were copy numbers whose log2 ratio to the ploidy was beyond ±{threshold:g}"
        is_autosomal = ~on_sex_chromosome(table.var)
    else:
        raise SubtyperError(
            f"{name} does not look like copy number: its values run from {lowest:g} to "
            f"{given.max():g}, with a median of {middle:g}. Give calls from -2 to 2, log2 ratios, "
            "copy numbers or segments."
        )
    states, features = states[:, is_autosomal], features[is_autosomal]
    are_regions = features.str.match(r"chr\d|\d+[pq]").mean() > 0.5
    return Calls(
        source=name,
        unit="region" if are_regions else "gene",
        states=as_states(states, table.obs_names, features),
        burden=pd.DataFrame(np.abs(np.sign(states)), table.obs_names, dtype=float).mean(axis=1),
        profiled_by="values",
        method=f"Gains and losses {method}.",
    )


def _flags(values: np.ndarray, features: pd.Index, name: str) -> np.ndarray:
    """In a table of 0 and 1, only a name such as `1p_loss` can give the direction."""
    directions = [_DIRECTION.search(feature) for feature in features]
    if not all(directions):
        raise SubtyperError(
            f"{name} holds only 0 and 1, which does not tell gains from losses. Write -1 for a "
            "loss, or name each row like `1p_loss` or `MYC_gain`. Mutations go under `mutations`."
        )
    return values * [1 if direction and direction["up"] else -1 for direction in directions]


def are_copies(values: np.ndarray) -> bool:
    """Whether the values of samples x features are numbers of copies, or ratios before the log."""
    given = values[~np.isnan(values)]
    middle, high = np.quantile(given, [0.5, 0.9])
    in_range = given.min() >= 0 and 0.5 <= middle <= LARGEST_PLOIDY and high < 3 * middle
    return bool(in_range and values.shape[1] > 2)


def log_ratios(copies: np.ndarray) -> np.ndarray:
    """Against each sample's median. A few genes cannot tell that, so the cohort's is used."""
    ploidy = pd.DataFrame(copies).median(axis=1).to_numpy()[:, None]
    ploidy = np.where((ploidy > 0) & (copies.shape[1] >= 100), ploidy, np.nanmedian(copies))
    return np.log2(np.maximum(copies / ploidy, FEWEST_COPIES))
