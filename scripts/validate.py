"""Assign a validation cohort to the subtypes, and write its report."""

from subtyper.workflow.job import running

with running(snakemake, "validate") as job:
    from subtyper.outputs.validation import write_validation

    [(name, cohort)] = job.settings.validation.items()
    write_validation(job.input.model, cohort, job.settings.predict, name, job.folder, job.threads)
