"""Reduce a processed cohort to the components that are clustered."""

from subtyper.workflow.job import running, save

with running(snakemake, "embed") as job:
    from subtyper.embedding import embed
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.input.prepared, job.input.matrix)
    save(embed(prepared.preprocessed.cohort, job.settings), job.output.embedding)
