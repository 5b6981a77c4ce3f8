"""Write the figures, the report and, last of all, the summary."""

from subtyper.workflow.job import load, running

with running(snakemake, "draw") as job:
    from subtyper.report import write_report
    from subtyper.report.summary import summarise, write_summary
    from subtyper.workflow.prepared import Prepared

    name, settings = job.wildcards.cohort, job.settings
    prepared = Prepared.load(job.input.prepared, job.input.matrix)
    result = prepared.load_result(job.input.result)
    description, gene_sets = load(job.input.description)
    inputs = prepared.inputs + gene_sets
    summary = summarise(name, result, prepared.shape_read, description.warnings, settings, inputs)
    write_report(result, description, summary, name, job.folder, settings.report, job.threads)
    write_summary(summary, job.result("summary.json"))
