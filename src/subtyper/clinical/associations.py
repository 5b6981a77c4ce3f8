"""How the subtypes relate to each column of the sample sheet."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from subtyper.io.metadata.columns import is_categorical, why_unusable
from subtyper.io.metadata.patients import patient_name
from subtyper.search.partitions import adjusted_rand
from subtyper.significance import false_discovery_rates, independence

TEST_COLUMNS = [
    *("column", "role", "kind", "n", "levels", "test", "statistic", "p_value", "fdr"),
    *("effect_size", "ari", "not_tested", "unit"),
]
SCORE_COLUMNS = [
    *("axis", "column", "role", "kind", "n", "unit", "test", "statistic", "p_value", "fdr"),
    *("effect_size", "highest"),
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
    repeats: bool
    """Whether any patient has several samples."""

    def crosstab(self, column: str) -> pd.DataFrame:
        """Levels x subtypes."""
        rows = self.counts[self.counts["column"] == column]
        levels, subtypes = rows["level"].unique(), rows["subtype"].unique()
        return pd.DataFrame(rows["count"].to_numpy(int).reshape(len(levels), -1), levels, subtypes)


class Column(NamedTuple):
    """What a test takes of a typed column."""

    values: pd.Series
    rows: np.ndarray
    """For each value, the sample whose subtype or score it is compared with."""
    role: str
    """Those whose role is `survival` have tests of their own."""
    unit: str
    """`patient` if each counts once, or else `sample`."""

    def known(self) -> tuple[pd.Series, np.ndarray, dict[str, Any]]:
        """The values and rows without the gaps, and what a table of tests says of the column."""
        known = self.values.notna().to_numpy()
        about = {
            "column": self.values.name,
            "role": self.role,
            "kind": "categorical" if is_categorical(self.values) else "numeric",
            "n": int(known.sum()),
            "unit": self.unit,
        }
        return self.values[known], self.rows[known], about


def significant(tests: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of tests that pass a 5% false discovery rate."""
    return tests[tests["fdr"] <= 0.05]


def associate(columns: Iterable[Column], subtypes: pd.Categorical, repeats: bool) -> Associations:
    """Test each column against the subtypes."""
    tests, counts, quartiles = [], [], []
    for column in columns:
        values, rows, row = column.known()
        name, groups = values.name, subtypes[rows]
        row["not_tested"] = (
            "no subtypes"
            if len(subtypes.categories) < 2
            else why_untested(values, column.role)
            or ("known in one subtype only" if len(groups.unique()) < 2 else "")
        )
        if row["not_tested"]:
            pass
        elif is_categorical(values):
            levels, k = values.cat.categories, len(subtypes.categories)
            cells = values.cat.codes.to_numpy(np.intp) * k + groups.codes
            table = np.bincount(cells, minlength=len(levels) * k).reshape(-1, k)
            row |= contingency_test(table)
            index = pd.MultiIndex.from_product([[name], levels, subtypes.categories])
            counts += [(*key, count) for key, count in zip(index, table.ravel(), strict=True)]
        else:
            parts = _split(values.to_numpy(), groups)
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
        repeats,
    )


def correlate(columns: Iterable[Column], scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each axis and usable column, by axis and then by falling effect size.

    `highest` is the level whose median score is highest; a number has its direction in `statistic`.
    """
    tests: list[dict[str, Any]] = []
    for column in columns:
        values, rows, about = column.known()
        for place, axis in enumerate([] if why_untested(values, column.role) else scores):
            own = scores[axis].to_numpy(float)[rows]
            if np.ptp(own) == 0:
                continue
            if is_categorical(values):
                parts = _split(own, values.array)
                highest = max(parts, key=lambda level: np.median(parts[level]))
                test = rank_test(list(parts.values())) | {"highest": highest}
            else:
                rho, p_value = scipy.stats.spearmanr(own, values.to_numpy())
                test = {"test": "Spearman", "statistic": rho, "p_value": p_value}
                test |= {"effect_size": abs(rho), "highest": ""}
            tests.append({"place": place, "axis": axis} | about | test)
    tests.sort(key=lambda row: (row["place"], -row["effect_size"]))
    frame = pd.DataFrame(tests, columns=SCORE_COLUMNS)
    return frame.assign(fdr=false_discovery_rates(frame["p_value"]))


def _split(values: np.ndarray, groups: pd.Categorical) -> dict[str, np.ndarray]:
    return {name: values[groups == name] for name in groups.unique().sort_values()}


def why_untested(values: pd.Series, role: str) -> str:
    if role == "survival":
        return "part of a survival endpoint"
    if not is_categorical(values) and patient_name(str(values.name)) and values.is_unique:
        return "the patients' numbers"
    few = f"fewer than {FEWEST_VALUES} values" if len(values) < FEWEST_VALUES else ""
    return why_unusable(values) or few


def contingency_test(table: np.ndarray) -> dict[str, Any]:
    """A test of independence that suits the counts, Cramér's V and the adjusted Rand index."""
    table = _filled(table)
    test, chi2, p_value = independence(table)
    return {
        "levels": len(table),
        "test": test,
        "statistic": chi2,
        "p_value": p_value,
        "effect_size": cramers_v(table),
        "ari": float(adjusted_rand(table)),
    }


def _filled(table: np.ndarray) -> np.ndarray:
    return table[table.any(axis=1)][:, table.any(axis=0)]


def cramers_v(table: np.ndarray) -> float:
    """With Bergsma's correction, or a column with many levels would look strong by chance."""
    table = _filled(table)
    n, (rows, columns) = table.sum(), table.shape
    chi2 = scipy.stats.chi2_contingency(table, correction=False).statistic
    excess = max(0.0, chi2 / n - (rows - 1) * (columns - 1) / (n - 1))
    most = min(size - 1 - (size - 1) ** 2 / (n - 1) for size in table.shape)
    return float(min(1, np.sqrt(excess / most))) if most > 0 else 0.0


def rank_test(parts: list[np.ndarray]) -> dict[str, Any]:
    """Kruskal-Wallis, with the root of its eta squared, which has the range of Cramér's V."""
    h, p_value = scipy.stats.kruskal(*parts)
    n, k = sum(map(len, parts)), len(parts)
    effect = np.sqrt(np.clip((h - k + 1) / max(1, n - k), 0, 1))
    return {"test": "Kruskal-Wallis", "statistic": h, "p_value": p_value, "effect_size": effect}
