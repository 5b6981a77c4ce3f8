"""Choose among the fits, and write the subtypes and the model."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running

with running(snakemake, "select") as job:
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.work)
    subtyping = pipeline.select(
        prepared.preprocessed,
        prepared.shape_read,
        load(job.work / "embedding.pickle"),
        job.parts_of("fit"),
        job.parts_of("resample"),
        job.settings,
    )
    pipeline.write_subtypes(subtyping, job.folder)
    prepared.save_result(subtyping, job.work / "result.pickle")

# Another workflow may ask for the labels alone, and then no report gives the verdict.
partition = subtyping.partition
print(f"{job.folder.name}: K = {partition.k}, {partition.verdict}.", file=sys.stderr)
