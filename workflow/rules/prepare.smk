rule preprocess:
    """Read a cohort, make its samples comparable and choose the genes."""
    input:
        stamp=subtyper_run.stamp("preprocess"),
        files=subtyper_run.files("preprocess"),
    output:
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
        genes="<out>{cohort}/.work/genes.pickle",
    log:
        "<out>{cohort}/logs/preprocess.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("preprocess")
    resources:
        **subtyper_run.resources("preprocess"),
    params:
        **subtyper_run.params("preprocess"),
    message:
        "{wildcards.cohort}: reading and preprocessing"
    script:
        "../../scripts/preprocess.py"


rule layer:
    """Read a further omics layer, and prepare it for what it is."""
    input:
        stamp=subtyper_run.stamp("layer"),
        files=subtyper_run.files("layer"),
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
    output:
        layer="<out>{cohort}/.work/layer.{layer}.pickle",
    log:
        "<out>{cohort}/logs/layer.{layer}.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("layer")
    resources:
        **subtyper_run.resources("layer"),
    params:
        **subtyper_run.params("layer"),
    message:
        "{wildcards.cohort}: preparing the layer {wildcards.layer}"
    script:
        "../../scripts/layer.py"


rule embed:
    """Set outliers aside, and reduce the variable genes to principal components."""
    input:
        stamp=subtyper_run.stamp("embed"),
        genes="<out>{cohort}/.work/genes.pickle",
        layers=subtyper_run.layers,
    output:
        embedding="<out>{cohort}/.work/embedding.pickle",
    log:
        "<out>{cohort}/logs/embed.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("embed")
    resources:
        **subtyper_run.resources("embed"),
    params:
        **subtyper_run.params("embed"),
    message:
        "{wildcards.cohort}: finding principal components"
    script:
        "../../scripts/embed.py"
