"""What a user holds in Python after comparing cohorts: `compare`, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from subtyper import pipeline
from subtyper.classify.model import Model
from subtyper.config.sections.report import ReportSettings
from subtyper.errors import SubtyperError
from subtyper.result import Result
from subtyper.threads import thread_count

if TYPE_CHECKING:
    from subtyper.studies.comparison.compute import Compared


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. The shared subtypes are `R1`, `R2`, ... by falling size.

    Attributes:
        subtypes: A row per sample: `cohort`, `sample`, `subtype`, and `shared_subtype`, which is
            missing where none fits.
        replication: A row per subtype of each cohort: its shared subtype, and its best match.
        markers: The genes that mark a shared subtype in every cohort that has it.
        survival: Each shared subtype for each endpoint, stratified by cohort.
        model: The `Model` for portable calls of the shared subtypes.
        warnings: The report's warnings.

    Example:
        >>> both = subtyper.compare({"a": result, "b": other_result})
        >>> both.replication["shared_subtype"].tolist()
        ['R1', 'R2', 'R3', 'R1', 'R2', 'R3']
    """

    subtypes: pd.DataFrame
    replication: pd.DataFrame
    markers: pd.DataFrame
    survival: pd.DataFrame
    model: Model
    warnings: list[str]
    _compared: "Compared"
    _settings: ReportSettings

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write every file that the workflow writes for a comparison.

        Args:
            folder: Made if need be, and not a cohort's. Its name is the report's title.

        Returns:
            The path of `report.html`.

        Example:
            >>> subtyper.compare({"a": result, "b": other_result}).write("both").name
            'report.html'
        """
        folder = Path(folder)
        if (folder / "summary.json").exists():
            raise SubtyperError(f"{folder} holds a cohort's results. Give another folder.")
        pipeline.write_comparison(self._compared, self._settings, folder, thread_count(None))
        return folder / "report.html"

    def __repr__(self) -> str:
        cohorts = self.subtypes["cohort"].unique().tolist()
        return f"Comparison(cohorts={cohorts}, shared_subtypes={self.model.subtypes})"


def compare(results: Mapping[str, Result]) -> Comparison:
    """Find the subtypes that recur in independent cohorts, and call every sample against them.

    Args:
        results: What `discover` found in two or more cohorts, by name. Their platforms, scales
            and kinds of gene id may differ.

    Returns:
        The shared subtypes, and where each replicates.

    Raises:
        SubtyperError: If the cohorts have too few genes in common.

    Example:
        >>> subtyper.compare({"a": result, "b": other_result})
        Comparison(cohorts=['a', 'b'], shared_subtypes=['R1', 'R2', 'R3'])
    """
    if not (
        isinstance(results, Mapping)
        and len(results) > 1
        and all(isinstance(n, str) and isinstance(each, Result) for n, each in results.items())
    ):
        raise SubtyperError(
            "compare takes two or more results of `discover` by name, such as "
            "{'first': subtyper.discover(a), 'second': subtyper.discover(b)}."
        )
    found = pipeline.compare({name: each.subtyping for name, each in results.items()})
    tables = found.tables()
    shown = ("subtypes.tsv", "replication.tsv", "markers.tsv", "survival.tsv")
    subtypes, replication, markers, survival = (tables[name].copy() for name in shown)
    report = next(iter(results.values())).subtyping.settings.report
    return Comparison(
        subtypes, replication, markers, survival, found.model, list(found.warnings), found, report
    )
