"""Write the figures, the report and, last of all, the summary."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running

with running(snakemake, "draw") as job:
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.work)
    findings, gene_sets = load(job.work / "description.pickle")
    subtyping = pipeline.with_settings(
        prepared.load_result(job.work / "result.pickle"), job.settings, findings
    )
    pipeline.draw(subtyping, prepared.inputs + gene_sets, job.folder, job.threads)
