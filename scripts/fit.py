"""Fit one share of the grid of models, K and dimensions."""

from subtyper.workflow.job import load, running, save

with running(snakemake, "fit") as job:
    from subtyper.selection.candidates import fit_part

    fits = fit_part(load(job.input.embedding), job.settings, *job.share, job.threads)
    save(fits, job.output.part)
