"""Read a cohort and preprocess it."""

from subtyper.errors import naming
from subtyper.workflow.job import running, save

with running(snakemake, "preprocess") as job:
    from subtyper.io import read
    from subtyper.preprocess.embedding import variable_genes
    from subtyper.preprocess.learning import learn
    from subtyper.workflow.prepared import Prepared

    settings, inputs = job.settings, job.checksums()
    adata = read(settings.expression, settings.samples, **settings.read.model_dump())
    with naming(settings.expression):
        preprocessed = learn(adata, settings.preprocess)
    Prepared(preprocessed, adata.shape, inputs).save(job.output.prepared, job.output.matrix)
    save((variable_genes(preprocessed), preprocessed.before_quantiles), job.output.genes)
