"""What every reader takes and gives."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from subtyper.config.sections.read import ReadSettings
from subtyper.errors import SubtyperError
from subtyper.io.detect.names import listed

GENES_IN_ROWS = "genes_in_rows"
SAMPLES_IN_ROWS = "samples_in_rows"
# A column of `var`: why a row, such as a decoy or a control probe, is read but not analysed.
EXCLUDED = "excluded_as"


@dataclass
class Reading:
    """The settings of one reading, and what it has to tell the user."""

    settings: ReadSettings = field(default_factory=ReadSettings)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the settings that had a choice to make
    study_sheets: list[Any] = field(default_factory=list)  # those in a cBioPortal study's folder
    compact: bool = (
        False  # a large table may be held as float32, which is all that the analysis uses
    )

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

    def having(self, **settings: Any) -> "Reading":
        """The same reading, with its notes and warnings, under other settings."""
        return replace(self, settings=self.settings.model_copy(update=settings))

    def choose_layer(self, path: Path, offered: list[str], default: str | None) -> str:
        """The matrix that `read.layer` names, or the default, among those of a file."""
        self.used.add("layer")
        layer = self.settings.layer or (offered[0] if len(offered) == 1 else default)
        if layer is None or layer not in offered:
            problem = f"has no matrix {layer!r}" if layer else "holds several matrices"
            raise SubtyperError(
                f"{path} {problem}. Set `read.layer` to one of {listed(offered, 12)}."
            )
        if others := [name for name in offered if name != layer]:
            self.note(
                f"The values are those of {layer!r}; `read.layer` can choose {listed(others)}."
            )
        return layer


@dataclass(frozen=True)
class Matrix:
    """Values as the file lays them out. `rows` and `columns` are annotations, indexed by id."""

    values: Any  # a dense or a sparse array
    rows: pd.DataFrame
    columns: pd.DataFrame
    format: str
    orientation: str | None = None  # if the format fixes it
    corner: str = ""  # the name of the column of row ids
    only_values: bool = False  # the format keeps annotations apart, so none is sought in `values`
    intensities: bool = False  # the format says so, and whole numbers are then no counts

    def transposed(self) -> "Matrix":
        return replace(self, values=self.values.T, rows=self.columns, columns=self.rows)


def annotations(ids: Any, facts: dict[str, Any] | pd.DataFrame | None = None) -> pd.DataFrame:
    """A frame indexed by ids as text. The columns of a DataFrame keep their types."""
    names = [str(name) for name in ids]
    if all(len(name) > 2 and name[0] == name[-1] == "'" for name in names):
        names = [name[1:-1] for name in names]  # as MATLAB writes text
    index = pd.Index(names, dtype=object)
    if isinstance(facts, pd.DataFrame):
        return facts.set_axis(index) if len(facts.columns) else pd.DataFrame(index=index)
    columns = {name: pd.Series(list(cells), dtype=object) for name, cells in (facts or {}).items()}
    return pd.DataFrame(columns, index=range(len(index))).set_axis(index)
