"""Count each patient once: which sample stands for them, and which columns are about them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from subtyper.io.metadata.columns import as_text
from subtyper.io.metadata.endpoint_names import parse_name
from subtyper.io.metadata.follow_up import settle_follow_up
from subtyper.io.metadata.sample_types import TUMOURS
from subtyper.phrases import counted, some

COLUMNS = ["patient", "n_samples", "sample", "subtype", "subtypes", "agree"]
_PREFERENCE = {kind: rank for rank, kind in enumerate([TUMOURS[0], "", *TUMOURS[1:], "normal"])}


@dataclass(frozen=True)
class Patients:
    """Rows of a sample sheet by patient, in an order that does not depend on the sheet's."""

    rows: np.ndarray
    """The samples that count, patient by patient, the preferred sample first."""
    codes: np.ndarray
    """The patient of each of `rows`, from 0."""
    names: np.ndarray

    @classmethod
    def of(cls, samples: pd.DataFrame, counts: np.ndarray) -> "Patients":
        """Of the samples marked in `counts`. The primary tumour is preferred, then the first id."""
        keys = zip(
            samples["patient"],
            samples["sample_type"].map(_PREFERENCE),
            map(str, samples.index),
            range(len(samples)),
            strict=True,
        )
        rows = np.array([row for *_, row in sorted(keys) if counts[row]], np.intp)
        codes, names = pd.factorize(samples["patient"].to_numpy(object)[rows])
        return cls(rows, codes, names)

    @property
    def chosen(self) -> np.ndarray:
        """The row that stands for each patient."""
        return self.rows[np.unique(self.codes, return_index=True)[1]]

    @property
    def repeat(self) -> bool:
        return len(self.names) < len(self.rows)

    def values(self, column: pd.Series) -> pd.Series:
        """Each patient's value: that of their sample, or else that of the next that has one."""
        if not self.repeat:
            return column.iloc[self.rows]
        gaps = (column if column.dtype.kind in "iuf" else as_text(column)).isna().to_numpy()
        order = np.lexsort((gaps[self.rows], self.codes))
        return column.iloc[self.rows[order][np.unique(self.codes, return_index=True)[1]]]

    def sheet(self, sheet: pd.DataFrame) -> pd.DataFrame:
        """A row for each patient."""
        columns = {name: self.values(cells).reset_index(drop=True) for name, cells in sheet.items()}
        return pd.DataFrame(columns, index=range(len(self.names)))

    def follow_up(self, sheet: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """As `sheet`, but where a patient's samples differ on their death, the latest record holds.

        Each sample may have its own time to relapse, so that stays the chosen sample's.
        """
        of_death = [c for c in sheet if (name := parse_name(c)) and name.stem in ("os", "")]
        if not self.repeat or not of_death:
            return self.sheet(sheet), []
        records = sheet.iloc[self.rows].reset_index(drop=True)
        settled = settle_follow_up(records[of_death], self.codes)
        by_patient = self.sheet(sheet)
        for name in settled.keep.columns[settled.keep.any()]:
            held = records[name].where(settled.keep[name]).groupby(self.codes).first()
            by_patient[name] = held.reset_index(drop=True)
        warning = settled.warning("The samples of one patient")
        return (by_patient, [warning]) if warning else (self.sheet(sheet), [])

    def share(self, column: pd.Series) -> bool:
        """Whether most patients' samples have one value of a column, so that it is about them."""
        by_patient = column.iloc[self.rows].groupby(self.codes).agg(["count", "nunique"])
        distinct = by_patient["nunique"][by_patient["count"] > 1]
        return bool((distinct == 1).sum() > len(distinct) / 2)

    def table(self, ids: pd.Index, subtypes: pd.Categorical) -> pd.DataFrame:
        """The rows of `patients.tsv`."""
        found: list[set[int]] = [set() for _ in self.names]
        for patient, subtype in zip(self.codes, subtypes.codes[self.rows], strict=True):
            found[patient].add(subtype)
        names = list(map(str, subtypes.categories))
        columns = [
            self.names,
            np.bincount(self.codes),
            ids[self.chosen],
            subtypes[self.chosen],
            [", ".join(names[code] for code in sorted(codes)) for codes in found],
            np.array([len(codes) == 1 for codes in found], bool),
        ]
        return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def repeats_warning(table: pd.DataFrame) -> list[str]:
    """Says which samples stood for their patients, from the rows of `patients.tsv`."""
    several, split = (table["n_samples"] > 1).sum(), table["patient"][~table["agree"]]
    if not several:
        return []
    return [
        f"Of {counted(several, 'patient')} with several samples, {len(split) or 'none'} "
        f"{'have' if len(split) > 1 else 'has'} samples in different subtypes"
        f"{f' ({some(split)})' if len(split) else ''}. Survival and the tests of patients' columns "
        "use one sample each: the primary tumour first, then the first id. patients.tsv names it."
    ]
