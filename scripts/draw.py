"""Write the figures, the report and, last of all, the summary."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running

with running(snakemake, "draw") as job:
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.input.prepared, job.input.matrix)
    findings, gene_sets = load(job.input.description)
    subtyping = pipeline.with_settings(
        prepared.load_result(job.input.result), job.settings, findings
    )
    pipeline.draw(subtyping, prepared.inputs + gene_sets, job.folder, job.threads)
