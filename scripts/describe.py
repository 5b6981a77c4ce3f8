"""Describe the subtypes, and write every table."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import running, save

with running(snakemake, "describe") as job:
    from subtyper.workflow.prepared import Prepared

    inputs = job.checksums()
    discovery = Prepared.load(job.input.prepared, job.input.matrix).load_result(job.input.result)
    description = pipeline.describe(discovery, job.settings)
    pipeline.write_tables(description, job.folder)
    save((description, inputs), job.output.description)
