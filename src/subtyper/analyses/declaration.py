"""What an analysis declares, what it finds, and what it gives to the report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Drawings = Mapping[str, Callable[[], "Figure"]]


@dataclass(frozen=True)
class Analysis:
    """The `ANALYSIS` of a folder's `__init__.py`. Beside it, the folder has:

    - `compute.py`, if it has tables: `analyse(subtyping)` returns its `Findings`.
    - `section.py`: `sections(subtyping)` yields its parts of the report. `methods(subtyping)`
      yields sentences for a paper, and `REFERENCES` has the works that they cite. Each is optional.
    """

    tables: tuple[str, ...] = ()
    """File names. Every run writes them all, if need be without rows, and to six digits."""
    matrices: tuple[str, ...] = ()
    """Further tables, which the analysis rounds itself."""
    figures: tuple[str, ...] = ()
    """Regular expressions for the names of the figures that it may draw."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    """The attributes that `Result` gets, each with the table that it returns."""

    @property
    def files(self) -> tuple[str, ...]:
        return self.tables + self.matrices


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What `analyse` returns. An analysis adds the fields that its section and others need."""

    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    """By file name."""
    first_warnings: list[str] = field(default_factory=list)
    """Warnings that can undo the whole finding. The report shows them before all others."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """Approximations made for a large cohort."""


@dataclass(frozen=True)
class Section:
    """A part of a page."""

    anchor: str
    title: str
    """Its entry in the contents."""
    template: str
    """Its path within the package."""
    context: dict[str, Any]
    drawings: Drawings = field(default_factory=dict)
    """The template finds these, drawn, under the same names in `pictures`."""
    is_subtype: bool = False
    """Whether `title` is a subtype's name, which the contents show in its colour."""
