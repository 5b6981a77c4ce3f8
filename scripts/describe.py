"""Describe the subtypes, and write every table."""

from subtyper.workflow.job import running, save

with running(snakemake, "describe") as job:
    from subtyper.describe import describe
    from subtyper.io import write_table
    from subtyper.workflow.prepared import Prepared

    inputs = job.checksums()
    result = Prepared.load(job.input.prepared, job.input.matrix).load_result(job.input.result)
    description = describe(result, job.settings.describe)
    for name, table in description.tables().items():
        write_table(table, job.result(name))
    save((description, inputs), job.output.description)
