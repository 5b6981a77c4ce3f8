"""`subtyper predict`"""

import sys
from argparse import Namespace
from pathlib import Path

from subtyper.classify.calls import assign
from subtyper.classify.model import Model
from subtyper.cli.configuring import config_of
from subtyper.errors import SubtyperError, naming
from subtyper.io import input_files, read, write_table


def main(arguments: Namespace) -> int:
    out, pages = arguments.calls, arguments.pages
    [cohort] = config_of(arguments).cohorts.values()
    model = Model.load(arguments.model)
    adata = read(cohort.expression, cohort.samples, **cohort.read.model_dump())
    given = [arguments.model, *input_files(cohort.expression), *(arguments.samples or [])]
    given += filter(None, [arguments.config])
    _check_target(out, "--out", "calls.tsv", given)
    if pages:
        _check_target(pages, "--report", "calls.html", given)
        if pages.resolve() == out.resolve():
            raise SubtyperError(f"--out and --report both name {out}. Give each its own file.")
    with naming(cohort.expression):
        prediction = assign(model, adata, cohort.predict, arguments.align, arguments.portable)
    calls = prediction.calls
    write_table(calls, out)
    if pages:
        from subtyper.studies.patients.page import write_patient_report

        write_patient_report(model, str(arguments.model), adata, prediction, cohort.predict, pages)
    for warning in prediction.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    sizes = ", ".join(f"{s} {n:,}" for s, n in calls["subtype"].value_counts(sort=False).items())
    print(
        f"Assigned {calls['subtype'].count():,} of {len(calls):,}: {sizes}. "
        f"Ambiguous: {calls['ambiguous'].sum():,}. Fit no subtype: {calls['outlier'].sum():,}.\n"
        f"Coverage of the model's {prediction.n_genes:,} genes: {calls['coverage'].mean():.0%}.\n"
        f"Calls: {out}" + (f"\nReport: {pages}" if pages else "")
    )
    return 0


def _check_target(out: Path, option: str, example: str, inputs: list[Path]) -> None:
    if out.is_dir():
        raise SubtyperError(f"{out} is a folder. Give {option} a file, such as {out / example}.")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise SubtyperError(f"{out} is an input, which the calls would replace. Change {option}.")
