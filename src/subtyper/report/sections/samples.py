"""The samples one by one: the data behind the page's plot and table."""

import json
import math
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from subtyper.clinical import Clinical
from subtyper.discovery import Discovery
from subtyper.drawing import style as palette
from subtyper.io.metadata.columns import is_categorical, typed
from subtyper.matrix import drawn_samples
from subtyper.plot.samples import MOST_AXES, axis_titles, telling_axes
from subtyper.report.page import Section

MOST_SAMPLES = 10_000
MOST_CELLS = 400_000
MOST_TEXT = 1_500_000
"""Sample-sheet cells, and letters in their distinct values, that a page may carry."""
MOST_FLAGGED = 100
LONGEST_VALUE = 200


def samples(result: Discovery, clinical: Clinical, axes: pd.DataFrame) -> Section:
    """`axes` holds the samples' scores along a continuum, if there is one."""
    chosen, labels = result.reported, result.analysed_labels
    shown = np.sort(drawn_samples(chosen.labels, result.components[:, 0], MOST_SAMPLES))
    flags = _flags(result)
    own: dict[str, pd.Series] = {}
    if result.k > 1:
        own["Subtype"] = labels
        own["Probability"] = result.analysed_subtypes["probability"].round(2)
        if np.isfinite(chosen.confidence).any():
            own["Confidence"] = pd.Series(chosen.confidence).round(2)
    levels = {
        f"{name.capitalize()} level": groups
        for name, groups in result.analysed_levels.items()
        if len(groups.cat.categories) != result.k
    }
    own |= levels | {f"Axis {name}": scores.round(2) for name, scores in axes.items()}
    patients = result.analysed_samples["patient"]
    if not patients.is_unique and result.preprocessed.patient_column not in clinical.sheet:
        own["Patient"] = typed(patients, categorical=True)
    if flags.any():
        own["Flag"] = typed(flags.rename("flag"), categorical=True)
    columns = [_column(name, values.iloc[shown], "Discovery") for name, values in own.items()]
    for column in columns:
        column["decimals"] = 2
        if column["name"] in ("Subtype", *levels):
            column["colours"] = [palette.subtype_colour(name) for name in column["levels"]]
    sheet = _within_budget(clinical, shown)
    for k, groups in result.selection.labels_by_k.items():
        if k > 1 and k != result.selection.k:
            names = [f"Group {number + 1}" for number in range(groups.max() + 1)]
            values = pd.Series(pd.Categorical.from_codes(groups[shown], names))
            sheet.append(_column(f"K = {k}", values, "Other numbers of groups") | {"listed": False})
    components = result.components[shown, :MOST_AXES]
    data = {
        "ids": list(labels.index[shown]),
        "axes": axis_titles(result.variance_explained[: components.shape[1]]),
        "components": [_numbers(pd.Series(values), 4) for values in components.T],
        "columns": columns + sheet,
        "startAxes": telling_axes(result.components[:, :MOST_AXES], chosen.labels),
        "start": 0 if result.k > 1 else -1,
        "palette": {"ramp": palette.RAMP, "other": palette.OTHER, "plain": palette.MUTED},
    }
    doubtful = result.analysed_subtypes.assign(flag=flags.to_numpy(), detail=_details(result))
    rivals = np.where(np.arange(result.k) == chosen.labels[:, None], -1, chosen.probabilities)
    doubtful["rival"] = labels.cat.categories[rivals.argmax(axis=1)]
    doubtful = doubtful[doubtful["flag"] != ""]
    doubtful = doubtful.sort_values(["outlier", "confidence"], ascending=[False, True])
    context = {
        "data": data,
        "k": result.k,
        "n_samples": len(labels),
        "not_analysed": _not_analysed(result),
        "left_out": clinical.sheet.shape[1] - sum(c["group"] == "Sample sheet" for c in sheet),
        "flagged": doubtful[:MOST_FLAGGED].to_dict("records"),
        "n_clear": int((~chosen.ambiguous & ~chosen.outlier).sum()),
        "n_flagged": len(doubtful),
        "ambiguous": int(chosen.ambiguous.sum()),
        "outliers": int(chosen.outlier.sum()),
    }
    return Section("samples", "Samples", "samples.html", context)


def _not_analysed(result: Discovery) -> dict[str, list[str]]:
    """The samples that were left out, by the reason."""
    reasons = result.samples["left_out"]
    return {why: list(reasons.index[reasons == why]) for why in sorted({*reasons} - {""})}


def _flags(result: Discovery) -> pd.Series:
    chosen, qc = result.reported, result.preprocessed.sample_qc
    marks = {
        "ambiguous": chosen.ambiguous,
        "outlier": chosen.outlier,
        "quality": qc["outlier"].to_numpy(bool) & ~chosen.outlier,
        "duplicate": (qc["duplicate_of"] != "").to_numpy(),
    }
    rows = np.column_stack(list(marks.values())).tolist()
    return pd.Series([", ".join(compress(marks, row)) for row in rows], dtype=object)


def _details(result: Discovery) -> list[str]:
    qc = result.preprocessed.sample_qc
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
    column: dict[str, Any] = {"name": name, "group": group, "listed": True}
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
