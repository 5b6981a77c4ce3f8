"""Write the figures, the report and, last of all, the summary."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running

with running(snakemake, "draw") as job:
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.input.prepared, job.input.matrix)
    discovery = prepared.load_result(job.input.result)
    description, gene_sets = load(job.input.description)
    inputs = prepared.inputs + gene_sets
    pipeline.draw(discovery, description, job.settings, inputs, job.folder, job.threads)
