"""Choose among the fits, and find the levels."""

import sys

sys.path[:0] = snakemake.params.source

from subtyper import pipeline
from subtyper.workflow.job import load, running, save

with running(snakemake, "search") as job:
    from subtyper.workflow.prepared import Prepared

    layers = job.layers()
    genes = load(job.work / "genes.pickle") if layers else None  # it is large
    selection = pipeline.search(
        Prepared.load(job.work).preprocessed,
        load(job.work / "embedding.pickle"),
        job.parts_of("fit"),
        job.parts_of("resample"),
        job.settings,
        pipeline.join_layers(genes, layers, job.settings) if genes else None,
        job.threads,
    )
    save(selection, job.work / "search.pickle")
