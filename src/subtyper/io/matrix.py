"""What every reader takes and gives."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from subtyper.config.settings import ReadSettings

GENES_IN_ROWS = "genes_in_rows"
SAMPLES_IN_ROWS = "samples_in_rows"


@dataclass
class Reading:
    """The settings of one reading, and what it has to tell the user."""

    settings: ReadSettings = field(default_factory=ReadSettings)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    measure_used: bool = False

    def warn_of_encoding(self) -> None:
        """For a reader whose result has no place for warnings."""
        for sentence in self.warnings:
            if "`read.encoding`" in sentence:
                warnings.warn(sentence, stacklevel=3)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)


@dataclass(frozen=True)
class Matrix:
    """Values as the file lays them out. `rows` and `columns` are annotations, indexed by id."""

    values: Any  # a dense or a sparse array
    rows: pd.DataFrame
    columns: pd.DataFrame
    format: str
    orientation: str | None = None  # if the format fixes it
    corner: str = ""  # the name of the column of row ids
    named_by_file: bool = False  # the file holds no sample id, so its name stands in

    def transposed(self) -> "Matrix":
        return replace(self, values=self.values.T, rows=self.columns, columns=self.rows)


def annotations(ids: Any, facts: dict[str, Any] | None = None) -> pd.DataFrame:
    """A frame indexed by ids as text."""
    names = [str(name) for name in ids]
    if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
        names = [name[1:-1] for name in names]  # as MATLAB writes text
    index = pd.Index(names, dtype=object)
    columns = {name: pd.Series(list(cells), dtype=object) for name, cells in (facts or {}).items()}
    return pd.DataFrame(columns, index=range(len(index))).set_axis(index)
