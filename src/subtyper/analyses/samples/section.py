"""The samples one by one: the data behind the page's plot and table."""

import json
import math
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from subtyper.analyses import running
from subtyper.analyses.declaration import Point, Section
from subtyper.analyses.samples.figure import MOST_AXES, axis_titles, pca, telling_axes
from subtyper.clinical import Clinical
from subtyper.drawing import style as palette
from subtyper.io.metadata.columns import is_categorical, typed, why_unusable
from subtyper.matrix import drawn_samples
from subtyper.phrases import counted
from subtyper.subtyping import Subtyping

MOST_SAMPLES = 10_000
MOST_CELLS = 400_000
MOST_TEXT = 1_500_000
"""Sample-sheet cells, and letters in their distinct values, that a page may carry."""
MOST_FLAGGED = 100
LONGEST_VALUE = 200


def draw(subtyping: Subtyping, ax: Axes | None = None) -> Figure:
    """The samples on the two components that show the subtypes best."""
    cohort, partition = subtyping.cohort, subtyping.partition
    titles = axis_titles(cohort.embedding.variance_explained)
    axes = telling_axes(cohort.components[:, :MOST_AXES], partition.labels)
    return pca(cohort.components[:, axes], [titles[axis] for axis in axes], partition, ax)


def mapped_samples(subtyping: Subtyping) -> np.ndarray:
    """The positions of the samples that the page's map and table hold."""
    order = subtyping.cohort.components[:, 0]
    return np.sort(drawn_samples(subtyping.partition.labels, order, MOST_SAMPLES))


def sections(subtyping: Subtyping) -> Iterator[Section]:
    cohort, partition, clinical = subtyping.cohort, subtyping.partition, subtyping.clinical
    shown = mapped_samples(subtyping)
    flags = _flags(subtyping)
    columns = _result_columns(subtyping, flags, shown)
    sheet = _within_budget(clinical, shown)
    for offered in running.sample_columns(subtyping):
        if offered.on_map:
            values = offered.values.iloc[shown]
            values = values if is_categorical(values) else values.round(3)
            sheet.append(
                _column(offered.title or offered.name, values, offered.group) | {"listed": False}
            )
    for k, groups in subtyping.search.labels_by_k.items() if subtyping.search else ():
        if k > 1 and k != subtyping.partitions["subtype"].k:
            names = [f"Group {number + 1}" for number in range(groups.max() + 1)]
            values = pd.Series(pd.Categorical.from_codes(groups[shown], names))
            sheet.append(_column(f"K = {k}", values, "Other numbers of groups") | {"listed": False})
    for column in columns + sheet:
        if column["name"] in ("Patient", cohort.preprocessed.patient_column):
            column["colouring"] &= all(column.get("colours", [False]))
    components = cohort.components[shown, :MOST_AXES]
    data = {
        "ids": list(cohort.sample_ids[shown]),
        "axes": axis_titles(cohort.embedding.variance_explained[: components.shape[1]]),
        "components": [_numbers(pd.Series(values), 4) for values in components.T],
        "columns": columns + sheet,
        "startAxes": telling_axes(cohort.components[:, :MOST_AXES], partition.labels),
        "start": 0 if partition.k > 1 else -1,
        "palette": {"ramp": palette.RAMP, "other": palette.OTHER, "plain": palette.MUTED},
    }
    doubtful = subtyping.calls.reset_index().assign(
        flag=flags.to_numpy(), detail=_details(subtyping)
    )
    others = np.where(
        np.arange(partition.k) == partition.labels[:, None], -1, partition.probabilities
    )
    doubtful["next_nearest"] = np.array(partition.names, object)[others.argmax(axis=1)]
    doubtful = doubtful[doubtful["flag"] != ""]
    doubtful = doubtful.sort_values(["outlier", "confidence"], ascending=[False, True])
    context = {
        "data": data,
        "k": partition.k,
        "n_samples": len(partition.labels),
        "not_analysed": _not_analysed(subtyping),
        "left_out": clinical.sheet.shape[1] - sum(c["group"] == "Sample sheet" for c in sheet),
        "flagged": doubtful[:MOST_FLAGGED].to_dict("records"),
        "n_clear": int((~partition.ambiguous & ~partition.outlier).sum()),
        "n_flagged": len(doubtful),
        "ambiguous": int(partition.ambiguous.sum()),
        "outliers": int(partition.outlier.sum()),
    }
    yield Section("samples", "Samples", "analyses/samples/section.html", context)


def points(subtyping: Subtyping) -> Iterator[Point]:
    partition = subtyping.partition
    counts = {"ambiguous sample": partition.ambiguous.sum(), "outlier": partition.outlier.sum()}
    if flagged := " and ".join(counted(n, noun) for noun, n in counts.items() if n):
        labels = "its label" if sum(counts.values()) == 1 else "their labels"
        yield Point(f"Check {flagged} before relying on {labels}.", "flagged", flagged)


def _result_columns(subtyping: Subtyping, flags: pd.Series, shown: np.ndarray) -> list[dict]:
    """The columns that do not come from the sample sheet."""
    cohort, partition = subtyping.cohort, subtyping.partition
    groups = {"Subtype": partition} if partition.k > 1 else {}
    values = {title: pd.Series(each.categorical) for title, each in groups.items()}
    if partition.k > 1:
        values["Probability"] = pd.Series(partition.probability).round(2)
        if np.isfinite(partition.confidence).any():
            values["Confidence"] = pd.Series(partition.confidence).round(2)
    for level, other in subtyping.partitions.items():
        if other.k != partition.k:
            groups[title := f"{level.capitalize()} level"] = other
            values[title] = pd.Series(other.categorical)
    patients, patient_column = cohort.samples["patient"], cohort.preprocessed.patient_column
    if not patients.is_unique and patient_column not in subtyping.clinical.sheet:
        values["Patient"] = typed(patients, categorical=True)
    if flags.any():
        values["Flag"] = typed(flags.rename("flag"), categorical=True)
    columns = [_column(title, each.iloc[shown], "Discovery") for title, each in values.items()]
    for column in columns:
        column["decimals"] = 2
        if column["name"] in groups:
            column["colours"] = [groups[column["name"]].colours[name] for name in column["levels"]]
    return columns


def _not_analysed(subtyping: Subtyping) -> dict[str, list[str]]:
    """The samples that were left out, by the reason."""
    reasons = subtyping.cohort.input_samples["left_out"]
    return {why: list(reasons.index[reasons == why]) for why in sorted({*reasons} - {""})}


def _flags(subtyping: Subtyping) -> pd.Series:
    partition, qc = subtyping.partition, subtyping.cohort.preprocessed.sample_qc
    marks = {
        "ambiguous": partition.ambiguous,
        "outlier": partition.outlier,
        "quality": qc["outlier"].to_numpy(bool) & ~partition.outlier,
        "duplicate": (qc["duplicate_of"] != "").to_numpy(),
    }
    rows = np.column_stack(list(marks.values())).tolist()
    return pd.Series([", ".join(compress(marks, row)) for row in rows], dtype=object)


def _details(subtyping: Subtyping) -> list[str]:
    qc = subtyping.cohort.preprocessed.sample_qc
    return [
        "; ".join(filter(None, [reason, twin and f"nearly identical to {twin}"]))
        for reason, twin in zip(qc["outlier_reason"], qc["duplicate_of"], strict=True)
    ]


def _within_budget(clinical: Clinical, shown: np.ndarray) -> list[dict[str, Any]]:
    """The sheet's columns in their order; of a huge sheet, those most related to the subtypes."""
    kept, letters = {}, 0
    for name in clinical.associations.tests["column"][: MOST_CELLS // len(shown)]:
        column = _column(name, clinical.sheet[name].iloc[shown], "Sample sheet")
        # The page's script writes a letter outside ASCII as six.
        size = len(json.dumps(column.get("levels")))
        if letters + size <= MOST_TEXT:
            kept[name], letters = column, letters + size
    return [kept[name] for name in clinical.sheet if name in kept]


def _column(name: str, values: pd.Series, group: str) -> dict[str, Any]:
    column: dict[str, Any] = {"name": name, "group": group, "listed": bool(values.count())}
    # A flag has one value or none, and still tells samples apart.
    column["colouring"] = name in ("Subtype", "Flag") or not why_unusable(values)
    if not is_categorical(values):
        return column | {"values": _numbers(values, 12)}
    colours = palette.column_colours(name, values.value_counts(sort=False).to_dict())
    values = values.cat.remove_unused_categories()
    return column | {
        "levels": [level[:LONGEST_VALUE] for level in values.cat.categories],
        "colours": [colours.get(level, 0) for level in values.cat.categories],
        "values": [code if code >= 0 else None for code in values.cat.codes.tolist()],
    }


def _numbers(values: pd.Series, digits: int) -> list[float | None]:
    rounded = (float(f"{value:.{digits}g}") for value in values.tolist())
    return [None if not math.isfinite(v) else int(v) if v.is_integer() else v for v in rounded]
