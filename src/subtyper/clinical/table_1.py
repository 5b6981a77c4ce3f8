"""A paper's Table 1: each clinical column by subtype."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from subtyper.clinical.associations import Column, why_untested
from subtyper.io.metadata.columns import is_categorical

MOST_LEVELS = 30
"""The rarer values of a column with more share one row."""


def table_1(
    columns: Sequence[Column],
    subtypes: pd.Categorical,
    of_patients: pd.Categorical,
    tests: pd.DataFrame,
) -> pd.DataFrame:
    """Counts with percentages, or medians with quartiles, as text, and each column's test.

    A percentage is of the known values. The missing ones are counted in a row of their own.
    """
    names = list(subtypes.categories) if len(subtypes.categories) > 1 else []
    sizes = len(of_patients), *(int((of_patients == name).sum()) for name in names)
    headings = [
        f"{name} (n = {n:,})" for name, n in zip(["All patients", *names], sizes, strict=True)
    ]
    results, rows = tests.set_index("column")[["test", "p_value", "fdr"]], []
    for column in columns:
        if why_untested(column.values.dropna(), column.role):
            continue
        name, codes = column.values.name, subtypes.codes[column.rows]
        parts = [np.ones(len(codes), bool), *(codes == code for code in range(len(names)))]
        test = results.loc[name].tolist()
        for level, cells in _rows(column.values, parts):
            rows.append((name, level, *cells, column.unit, *test))
            test = ["", np.nan, np.nan]
    header = ["variable", "level", *headings, "counted", "test", "p_value", "fdr"]
    return pd.DataFrame(rows, columns=header)


def _rows(values: pd.Series, parts: list[np.ndarray]) -> Iterator[tuple[str, list[str]]]:
    known = values.notna().to_numpy()
    if is_categorical(values):
        codes, levels = values.cat.codes.to_numpy(), list(values.cat.categories)
        counts = np.column_stack(
            [np.bincount(codes[known & p], minlength=len(levels)) for p in parts]
        )
        totals, shown = counts.sum(axis=0), np.argsort(-counts[:, 0], kind="stable")[:MOST_LEVELS]
        by_level = {levels[at]: counts[at] for at in np.sort(shown)}
        by_level["(other values)"] = totals - counts[shown].sum(axis=0)
        for level, row in by_level.items():
            if row[0]:
                yield (
                    level,
                    [
                        f"{n:,} ({n / of:.0%})" if of else ""
                        for n, of in zip(row, totals, strict=True)
                    ],
                )
    else:
        yield "median (quartiles)", [_quartiles(values.to_numpy()[known & part]) for part in parts]
    if not known.all():
        yield "(missing)", [f"{(part & ~known).sum():,}" for part in parts]


def _quartiles(values: np.ndarray) -> str:
    if not len(values):
        return ""
    low, median, high = (
        f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        for value in np.quantile(values, [0.25, 0.5, 0.75])
    )
    return f"{median} ({low} to {high})"
