"""Choose among the fits, and write the subtypes and the model."""

from subtyper.workflow.job import load, running

with running(snakemake, "select") as job:
    from subtyper.discovery import assemble
    from subtyper.io import write_table
    from subtyper.outputs.cohort import write_cohort
    from subtyper.selection.selecting import select
    from subtyper.workflow.prepared import Prepared

    prepared = Prepared.load(job.input.prepared, job.input.matrix)
    embedding = load(job.input.embedding)
    fits, resamples = list(map(load, job.input.fits)), list(map(load, job.input.resamples))
    selection = select(embedding, fits, resamples, job.settings)
    result = assemble(prepared.preprocessed, embedding, selection, job.settings)

    write_table(result.subtypes, job.result("subtypes.tsv"))
    write_table(result.model_selection, job.result("model_selection.tsv"))
    result.model.save(job.result("model.h5ad"))
    write_cohort(result, job.result("cohort.h5ad"))
    prepared.save_result(result, job.output.result)
