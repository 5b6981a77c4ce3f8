"""Reduce a processed cohort to the components that are clustered."""

from subtyper.workflow.job import load, load_matrix, running, save

with running(snakemake, "embed") as job:
    from subtyper.preprocess.embedding import embed_genes

    genes, before_quantiles = load(job.input.genes)
    embedding = embed_genes(load_matrix(job.input.matrix), genes, job.settings, before_quantiles)
    save(embedding, job.output.embedding)
