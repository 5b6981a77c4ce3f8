"""How the subtypes relate to each column of the sample sheet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from subtyper.describe.significance import false_discovery_rates, independence, kruskal_wallis
from subtyper.io.metadata.columns import is_categorical, why_unusable
from subtyper.selection.partitions import adjusted_rand

TEST_COLUMNS = [
    *("column", "role", "kind", "n", "levels", "test", "statistic", "p_value", "fdr"),
    *("effect_size", "ari", "not_tested"),
]
COUNT_COLUMNS = ["column", "level", "subtype", "count"]
QUARTILE_COLUMNS = ["column", "subtype", "n", "minimum", "q1", "median", "q3", "maximum"]
FEWEST_VALUES = 6


@dataclass(frozen=True)
class Associations:
    tests: pd.DataFrame
    """A row per column, by falling effect size; `not_tested` gives the reason where none ran."""
    counts: pd.DataFrame
    """The cross-tables of the categorical columns."""
    quartiles: pd.DataFrame
    """The numeric columns in each subtype."""

    def crosstab(self, column: str) -> pd.DataFrame:
        """Levels x subtypes."""
        rows = self.counts[self.counts["column"] == column]
        levels, subtypes = rows["level"].unique(), rows["subtype"].unique()
        return pd.DataFrame(rows["count"].to_numpy(int).reshape(len(levels), -1), levels, subtypes)


def associate(
    sheet: pd.DataFrame, subtypes: pd.Categorical, roles: Mapping[str, str]
) -> Associations:
    """Test each column of a typed sheet. Those whose role is `survival` have tests of their own."""
    tests, counts, quartiles = [], [], []
    for name, column in sheet.items():
        known = column.notna().to_numpy()
        values, groups = column[known], subtypes[known]
        row: dict[str, Any] = {
            "column": name,
            "role": roles.get(name, ""),
            "kind": "categorical" if is_categorical(column) else "numeric",
            "n": len(values),
            "not_tested": _why_untested(column, groups, roles.get(name, "")),
        }
        if row["not_tested"]:
            pass
        elif is_categorical(column):
            levels, k = values.cat.categories, len(subtypes.categories)
            cells = values.cat.codes.to_numpy(np.intp) * k + groups.codes
            table = np.bincount(cells, minlength=len(levels) * k).reshape(-1, k)
            row |= contingency_test(table)
            index = pd.MultiIndex.from_product([[name], levels, subtypes.categories])
            counts += [(*key, count) for key, count in zip(index, table.ravel(), strict=True)]
        else:
            parts = {s: values.to_numpy()[groups == s] for s in groups.unique().sort_values()}
            row |= rank_test(list(parts.values()))
            quartiles += [
                (name, subtype, len(part), *np.quantile(part, [0, 0.25, 0.5, 0.75, 1]))
                for subtype, part in parts.items()
            ]
        tests.append(row)
    frame = pd.DataFrame(tests, columns=TEST_COLUMNS).astype({"fdr": float, "levels": "Int64"})
    frame["test"] = frame["test"].astype(object).where(frame["test"].notna(), "")
    ran = frame["not_tested"] == ""
    if ran.any():
        frame.loc[ran, "fdr"] = false_discovery_rates(frame.loc[ran, "p_value"])
    return Associations(
        frame.sort_values("effect_size", ascending=False, kind="stable", ignore_index=True),
        pd.DataFrame(counts, columns=COUNT_COLUMNS),
        pd.DataFrame(quartiles, columns=QUARTILE_COLUMNS),
    )


def _why_untested(column: pd.Series, groups: pd.Categorical, role: str) -> str:
    if len(groups.categories) < 2:
        return "no subtypes"
    if role == "survival":
        return "part of a survival endpoint"
    if reason := why_unusable(column):
        return reason
    if len(groups) < FEWEST_VALUES:
        return f"fewer than {FEWEST_VALUES} values"
    return "known in one subtype only" if len(groups.unique()) < 2 else ""


def contingency_test(table: np.ndarray) -> dict[str, Any]:
    """A test of independence that suits the counts, Cramér's V and the adjusted Rand index."""
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    test, chi2, p_value = independence(table)
    return {
        "levels": len(table),
        "test": test,
        "statistic": chi2,
        "p_value": p_value,
        "effect_size": _cramers_v(table, chi2),
        "ari": float(adjusted_rand(table)),
    }


def _cramers_v(table: np.ndarray, chi2: float) -> float:
    """With Bergsma's correction, or a column with many levels would look strong by chance."""
    n, (rows, columns) = table.sum(), table.shape
    excess = max(0.0, chi2 / n - (rows - 1) * (columns - 1) / (n - 1))
    most = min(size - 1 - (size - 1) ** 2 / (n - 1) for size in table.shape)
    return float(min(1, np.sqrt(excess / most))) if most > 0 else 0.0


def rank_test(parts: list[np.ndarray]) -> dict[str, Any]:
    """Kruskal-Wallis, with the root of its eta squared, which has the range of Cramér's V."""
    h, p_value = kruskal_wallis(parts)
    n, k = sum(map(len, parts)), len(parts)
    effect = np.sqrt(np.clip((h - k + 1) / max(1, n - k), 0, 1))
    return {"test": "Kruskal-Wallis", "statistic": h, "p_value": p_value, "effect_size": effect}
