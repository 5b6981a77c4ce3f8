rule preprocess:
    """Read a cohort, make its samples comparable and choose the genes."""
    input:
        stamp=subtyper_run.stamp("preprocess"),
        files=subtyper_run.files("preprocess"),
    output:
        prepared=subtyper_run.work("prepared.pickle"),
        matrix=subtyper_run.work("matrix.npy"),
        genes=subtyper_run.work("genes.pickle"),
    log:
        subtyper_run.log("preprocess"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("preprocess")
    resources:
        mem_mb=subtyper_run.mem_mb("preprocess"),
        runtime=subtyper_run.runtime("preprocess"),
    params:
        settings=subtyper_run.settings("preprocess"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("preprocess")
    script:
        "../../scripts/preprocess.py"


rule embed:
    """Set outliers aside, and reduce the variable genes to principal components."""
    input:
        stamp=subtyper_run.stamp("embed"),
        matrix=subtyper_run.work("matrix.npy"),
        genes=subtyper_run.work("genes.pickle"),
    output:
        embedding=subtyper_run.work("embedding.pickle"),
    log:
        subtyper_run.log("embed"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("embed")
    resources:
        mem_mb=subtyper_run.mem_mb("embed"),
        runtime=subtyper_run.runtime("embed"),
    params:
        settings=subtyper_run.settings("embed"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("embed")
    script:
        "../../scripts/embed.py"
