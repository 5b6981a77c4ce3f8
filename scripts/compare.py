"""Compare cohorts, and write the shared subtypes, their model and the report."""

import sys
from pathlib import Path

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running
from subtyper.workflow.stages import MEMBERS, WORK

with running(snakemake, "compare") as job:
    from subtyper.workflow.prepared import Prepared

    files = job.input.prepared, job.input.matrices, job.input.results, job.input.descriptions
    cohorts = {
        Path(result).parents[1].name: pipeline.with_settings(
            Prepared.load(prepared, matrix).load_result(result),
            job.settings,
            load(description)[0],
        )
        for prepared, matrix, result, description in zip(*files, strict=True)
    }
    (job.folder / WORK / MEMBERS).write_text("\n".join(cohorts), encoding="utf-8")
    pipeline.write_comparison(
        pipeline.compare(cohorts), job.settings.report, job.folder, job.threads
    )
