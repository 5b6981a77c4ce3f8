"""Reduce a processed cohort to the components that are clustered."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running, save

with running(snakemake, "embed") as job:
    save(
        pipeline.embed(load(job.work / "genes.pickle"), job.settings), job.work / "embedding.pickle"
    )
