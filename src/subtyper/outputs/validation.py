"""The files of a validation cohort."""

from pathlib import Path

from subtyper.config.settings import PredictSettings, ValidationCohort
from subtyper.describe.validation import validate
from subtyper.errors import naming
from subtyper.io import read, write_table
from subtyper.prediction.calls import assign
from subtyper.prediction.model import Model
from subtyper.report.validation import write_validation_report


def write_validation(
    model: Model,
    cohort: ValidationCohort,
    settings: PredictSettings,
    inputs: list[dict[str, str]],
    folder: Path,
    threads: int = 1,
) -> None:
    """Write `VALIDATION_FILES` into the folder, which is named after the cohort."""
    adata = read(cohort.expression, cohort.samples, **cohort.read.model_dump())
    with naming(cohort.expression):
        prediction = assign(model, adata, settings, cohort.align)
    found = validate(model, adata, prediction, cohort.describe)
    for name, table in found.tables().items():
        write_table(table, folder / name)
    write_validation_report(found, folder.name, inputs, folder, cohort.report, threads)
