"""What a user holds in Python: `discover`, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from anndata import AnnData

from subtyper import pipeline
from subtyper.config.loading import analysis_settings
from subtyper.config.settings import Settings
from subtyper.discovery import Discovery
from subtyper.errors import SubtyperError
from subtyper.io import read_frame
from subtyper.progress import Progress
from subtyper.threads import thread_count

if TYPE_CHECKING:
    from subtyper.describe.description import Description


@dataclass(frozen=True, repr=False, eq=False)
class Result(Discovery):
    """What `discover` found. Markers and the other descriptions are computed on first use.

    Attributes:
        k: The number of subtypes; 1 when the verdict is `none`.
        verdict: `supported`, `weak` or `none`.
        verdict_reason: Why, in a sentence or two.
        labels: Each sample's subtype, as a Series indexed by sample.
        levels: Each sample's `coarse`, `subtype` and `fine` group, as in `levels.tsv`.
        model: The `Model` that assigns new samples.
        warnings: The report's warnings: all that is doubtful, or was left out.
        subtypes: The rows of `subtypes.tsv`.
        model_selection: The rows of `model_selection.tsv`.
        boundaries: The rows of `boundaries.tsv`: a gap or a gradient, for neighbouring subtypes.
        markers: The rows of `markers.tsv`: each gene, for each subtype against the rest.
        enrichment: The rows of `enrichment.tsv`.
        associations: The rows of `associations.tsv`: a test for each column of the sample sheet.
        survival: The rows of `survival.tsv`: each subtype, for each endpoint.

    Example:
        >>> result.labels.value_counts().to_dict()
        {'S1': 24, 'S2': 18, 'S3': 12}
        >>> result.survival["n"].tolist()
        [24, 18, 12]
    """

    settings: Settings

    @cached_property
    def description(self) -> "Description":
        return pipeline.describe(self, self.settings)

    @property
    def markers(self) -> pd.DataFrame:
        return self._tables["markers.tsv"].copy()

    @property
    def enrichment(self) -> pd.DataFrame:
        return self._tables["enrichment.tsv"].copy()

    @property
    def associations(self) -> pd.DataFrame:
        return self._tables["associations.tsv"].copy()

    @property
    def survival(self) -> pd.DataFrame:
        return self._tables["survival.tsv"].copy()

    @property
    def boundaries(self) -> pd.DataFrame:
        return self._tables["boundaries.tsv"].copy()

    @property
    def verdict_reason(self) -> str:
        return self.description.boundaries.verdict_reason

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*self.description.warnings, *super().warnings]))

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return self.description.tables()

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write every file that the workflow writes for a cohort.

        Args:
            folder: Made if need be. Its name is the cohort's name in the report. Earlier results
                in it are replaced, and other files are left alone.

        Returns:
            The path of `report.html`.

        Example:
            >>> result.write("study").name
            'report.html'
        """
        folder = Path(folder)
        with Progress(pipeline.DOING) as starting:
            starting("describe")
            description = self.description
            pipeline.write_subtypes(self, folder)
            pipeline.write_tables(description, folder)
            starting("draw")
            pipeline.draw(self, description, self.settings, [], folder, thread_count(None))
        return folder / "report.html"

    def __repr__(self) -> str:
        sizes = self.labels.value_counts(sort=False).tolist()
        return f"Result(k={self.k}, verdict={self.verdict!r}, sizes={sizes})"

    def _repr_html_(self) -> str:
        from subtyper.report.discovery import notebook_summary

        return notebook_summary(self, self.description)


def discover(adata: AnnData | pd.DataFrame, config: Mapping[str, Any] | None = None) -> Result:
    """Find the subtypes of a cohort, as the workflow does, without writing or drawing anything.

    Work that takes more than a few seconds shows its progress on standard error.

    Args:
        adata: The values as measured: an AnnData with samples in rows, as `read` returns it, or a
            DataFrame, whose orientation is found as a file's is. It is not changed.
        config: Settings, with the keys of the YAML config.

    Returns:
        The subtypes, the verdict, and all that describes them.

    Raises:
        SubtyperError: If the cohort or a setting cannot be used.

    Example:
        >>> subtyper.discover(adata, {"k": "1-4", "seed": 1})
        Result(k=3, verdict='supported', sizes=[24, 18, 12])
    """
    settings = analysis_settings(config)
    if isinstance(adata, pd.DataFrame):
        adata = read_frame(adata, settings.read)
    if not isinstance(adata, AnnData):
        raise SubtyperError(
            f"discover takes an AnnData or a DataFrame, not a {type(adata).__name__}. For a file, "
            "use subtyper.read(path)."
        )
    with Progress(pipeline.DOING) as starting:
        found = pipeline.search(adata, settings, thread_count(None), starting)
    return Result(**vars(found), settings=settings)
