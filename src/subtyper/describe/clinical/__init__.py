"""Subtypes against a sample sheet, for the discovery cohort or any other."""

from dataclasses import dataclass

import pandas as pd

from subtyper.config.settings import DescribeSettings
from subtyper.describe.clinical.associations import Associations, associate
from subtyper.describe.clinical.endpoints import find_endpoints
from subtyper.describe.clinical.survival import Survival, compare_survival
from subtyper.io.metadata.columns import (
    is_batch,
    is_categorical,
    is_class,
    is_depth,
    is_sex,
    require_columns,
    typed_sheet,
)

LIBRARY_SIZE = "library size"


@dataclass(frozen=True)
class Clinical:
    sheet: pd.DataFrame
    """The columns that may be shown, each as floats or as a categorical of text."""
    associations: Associations
    survival: Survival
    warnings: list[str]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "associations.tsv": self.associations.tests,
            "association_counts.tsv": self.associations.counts,
            "association_quartiles.tsv": self.associations.quartiles,
            "survival.tsv": self.survival.groups,
            "survival_curves.tsv": self.survival.curves,
        }


def relate(
    sheet: pd.DataFrame,
    subtypes: pd.Categorical,
    settings: DescribeSettings,
    library_size: pd.Series | None = None,
) -> Clinical:
    """Test the subtypes against every usable column, and against each survival endpoint."""
    sheet = sheet.rename(columns=str)
    for setting in ("known_classes", "batch_columns", "ignore_columns"):
        require_columns(sheet, getattr(settings, setting), f"describe.{setting}")
    sheet = sheet.drop(columns=settings.ignore_columns)
    endpoints, warnings = find_endpoints(sheet, settings.survival)
    columns = typed_sheet(sheet, categorical=settings.known_classes)
    roles = {name: _role(column, settings) for name, column in columns.items()}
    roles |= {name: "survival" for endpoint in endpoints for name in endpoint.columns}
    if library_size is not None and library_size.nunique() > 1:
        name = LIBRARY_SIZE if LIBRARY_SIZE not in columns else f"{LIBRARY_SIZE} (measured)"
        columns = columns.assign(**{name: library_size.to_numpy(float)})
        roles[name] = LIBRARY_SIZE
    if len(subtypes.categories) < 2:
        warnings = []
    associations = associate(columns, subtypes, roles)
    return Clinical(columns, associations, compare_survival(endpoints, subtypes), warnings)


def _role(column: pd.Series, settings: DescribeSettings) -> str:
    name = str(column.name)
    if name in settings.known_classes:
        return "known class"
    # A measurement such as `days_in_hospital` is no batch, whatever its name.
    if name in settings.batch_columns or (is_batch(name) and is_categorical(column)):
        return "batch"
    if is_depth(name):
        return LIBRARY_SIZE
    if is_sex(name):
        return "sex"
    guessed = not settings.known_classes and is_categorical(column) and is_class(name)
    return "known class" if guessed else ""
