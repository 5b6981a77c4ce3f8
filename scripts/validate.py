"""Assign a validation cohort to the subtypes, and write its report."""

from subtyper.workflow.job import running

with running(snakemake, "validate") as job:
    from subtyper.model import Model
    from subtyper.outputs.validation import write_validation

    [cohort] = job.settings.validation.values()
    model, inputs = Model.load(job.input.model), job.checksums()
    write_validation(model, cohort, job.settings.predict, inputs, job.folder, job.threads)
