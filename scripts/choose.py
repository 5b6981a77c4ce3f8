"""Choose among the fits, and write the subtypes and the model."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running

with running(snakemake, "select") as job:
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.input.prepared, job.input.matrix)
    subtyping = pipeline.select(
        prepared.preprocessed,
        prepared.shape_read,
        load(job.input.embedding),
        list(map(load, job.input.fits)),
        list(map(load, job.input.resamples)),
        job.settings,
    )
    pipeline.write_subtypes(subtyping, job.folder)
    prepared.save_result(subtyping, job.output.result)
