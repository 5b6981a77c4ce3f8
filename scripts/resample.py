"""Do one share of the subsampling and of the null test's simulations."""

from subtyper.workflow.job import load, running, save

with running(snakemake, "resample") as job:
    from subtyper.selection.resampling import resample_part

    resampled = resample_part(load(job.input.embedding), job.settings, *job.share, job.threads)
    save(resampled, job.output.part)
