"""The strips of colour above a heatmap: the subtypes, and columns of the sample sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_rgb, to_rgba_array

from subtyper.clinical import Clinical
from subtyper.drawing.style import INK, LEVELS, MISSING, OTHER, column_colours
from subtyper.errors import SubtyperError
from subtyper.io.metadata.columns import is_categorical, require_columns, why_unusable
from subtyper.partition import Partition

MOST_TRACKS = 5
_RAMPS = ("#54278f", "#00572b", "#8c2d04", "#08457e")


@dataclass(frozen=True)
class Track:
    name: str
    colours: np.ndarray
    """Samples x RGB."""
    levels: dict[str, str] = field(default_factory=dict)
    scale: Colormap | None = None
    ends: tuple[float, float] = (0, 1)


def subtype_track(subtypes: pd.Categorical, colours: Mapping[str, str]) -> Track:
    levels = {name: colours[name] for name in subtypes.categories}
    return Track("Subtype", to_rgba_array(list(levels.values()))[subtypes.codes, :3], levels)


def numeric_track(
    name: str, values: np.ndarray, colour: str, ends: tuple[float, float] | None = None
) -> Track:
    known = np.isfinite(values)
    if ends is None:
        ends = (values[known].min(), values[known].max()) if known.any() else (0, 1)
    pale = 0.82 + 0.18 * np.array(to_rgb(colour))
    scale = LinearSegmentedColormap.from_list(name, [pale, colour]).with_extremes(bad="white")
    colours = scale((values - ends[0]) / (ends[1] - ends[0] or 1))[:, :3]
    return Track(name, colours, scale=scale, ends=ends)


def sheet_tracks(sheet: pd.DataFrame) -> list[Track]:
    """A track for each typed column."""
    tracks: list[Track] = []
    for name, column in sheet.items():
        if not is_categorical(column):
            colour = _RAMPS[sum(track.scale is not None for track in tracks) % len(_RAMPS)]
            tracks.append(numeric_track(name, column.to_numpy(), colour))
            continue
        levels = column_colours(name, column.value_counts(sort=False).to_dict())
        by_code = [*(levels.get(level, OTHER) for level in column.cat.categories), MISSING]
        if others := column.nunique() - len(levels):
            levels[f"({others:,} others)"] = OTHER
        if column.isna().any():
            levels["(missing)"] = MISSING
        tracks.append(Track(name, to_rgba_array(by_code)[column.cat.codes, :3], levels))
    return tracks


def heatmap_tracks(
    clinical: Clinical,
    partition: Partition,
    drawn: np.ndarray,
    columns: Sequence[str] | None,
) -> list[Track]:
    """Subtype, confidence and sample-sheet columns, for the samples at the positions `drawn`."""
    if hidden := [name for name in columns or () if name in clinical.private]:
        raise SubtyperError(
            f"describe.ignore_columns hides {hidden[0]!r}, which report.tracks would show. Remove "
            "it from one of them."
        )
    require_columns(clinical.sheet, columns or (), "report.tracks")
    tracks = []
    if partition.k > 1:
        tracks.append(subtype_track(partition.categorical[drawn], partition.colours))
        if np.isfinite(partition.confidence).any():
            tracks.append(numeric_track("Confidence", partition.confidence[drawn], INK, (0, 1)))
    names = _telling_columns(clinical) if columns is None else list(dict.fromkeys(columns))
    return tracks + sheet_tracks(clinical.sheet[names].iloc[drawn])


def _telling_columns(clinical: Clinical) -> list[str]:
    tests = clinical.associations.tests
    if (is_tested := tests["not_tested"] == "").any():  # the others may be ids
        tests = tests[is_tested]
    names: list[str] = []
    for test in tests.iloc[np.argsort(tests["role"] != "known class", kind="stable")].itertuples():
        column = clinical.sheet[test.column]
        crowded = is_categorical(column) and column.nunique() > len(LEVELS)
        if test.role == "survival" or why_unusable(column):
            continue
        is_repeat = any(_are_one_measure(column, clinical.sheet[name]) for name in names)
        if (test.role == "known class" or not crowded) and not is_repeat:
            names.append(test.column)
        if len(names) == MOST_TRACKS:
            break
    return names


def _are_one_measure(first: pd.Series, second: pd.Series) -> bool:
    """Whether two numbers say the same, as an age in years and one in days do."""
    if is_categorical(first) or is_categorical(second):
        return False
    return abs(pd.DataFrame({0: first, 1: second}).corr().iloc[0, 1]) > 0.99
