"""Assign a validation cohort to the subtypes, and write its report."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import running

with running(snakemake, "validate") as job:
    from subtyper.classify.model import Model

    [cohort] = job.settings.validation.values()
    model, inputs = Model.load(job.input.model), job.checksums()
    pipeline.validate(model, cohort, job.settings.predict, inputs, job.folder, job.threads)
