rule fit:
    """Fit a share of the models, at every K."""
    input:
        stamp=subtyper_run.stamp("fit"),
        embedding="<out>{cohort}/.work/embedding.pickle",
    output:
        part="<out>{cohort}/.work/fit.{part}of{parts}.pickle",
    log:
        "<out>{cohort}/logs/fit.{part}of{parts}.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("fit")
    resources:
        **subtyper_run.resources("fit"),
    params:
        **subtyper_run.params("fit"),
    message:
        "{wildcards.cohort}: fitting models ({wildcards.part} of {wildcards.parts})"
    script:
        "../../scripts/fit.py"


rule resample:
    """Cluster a share of the subsamples, and simulate a share of the null cohorts."""
    input:
        stamp=subtyper_run.stamp("resample"),
        embedding="<out>{cohort}/.work/embedding.pickle",
    output:
        part="<out>{cohort}/.work/resample.{part}of{parts}.pickle",
    log:
        "<out>{cohort}/logs/resample.{part}of{parts}.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("resample")
    resources:
        **subtyper_run.resources("resample"),
    params:
        **subtyper_run.params("resample"),
    message:
        "{wildcards.cohort}: resampling and testing ({wildcards.part} of {wildcards.parts})"
    script:
        "../../scripts/resample.py"


rule search:
    """Choose the model and K, give the verdict, and find the levels."""
    input:
        stamp=subtyper_run.stamp("search"),
        genes="<out>{cohort}/.work/genes.pickle",
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
        embedding="<out>{cohort}/.work/embedding.pickle",
        layers=subtyper_run.layers,
        fit=subtyper_run.parts("fit", "<out>{cohort}/.work/fit.{part}of{parts}.pickle"),
        resample=subtyper_run.parts(
            "resample", "<out>{cohort}/.work/resample.{part}of{parts}.pickle"
        ),
    output:
        search="<out>{cohort}/.work/search.pickle",
    log:
        "<out>{cohort}/logs/search.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("search")
    resources:
        **subtyper_run.resources("search"),
    params:
        **subtyper_run.params("search"),
    message:
        "{wildcards.cohort}: choosing the subtypes"
    script:
        "../../scripts/search.py"


rule select:
    """Apply the user's classes, merges and names, and write the labels and the model."""
    input:
        stamp=subtyper_run.stamp("select"),
        files=subtyper_run.files("select"),
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
        embedding="<out>{cohort}/.work/embedding.pickle",
        layers=subtyper_run.layers,
        search=subtyper_run.search,
    output:
        subtyper_run.results("select"),
        result="<out>{cohort}/.work/result.pickle",
    log:
        "<out>{cohort}/logs/select.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("select")
    resources:
        **subtyper_run.resources("select"),
    params:
        **subtyper_run.params("select"),
    message:
        "{wildcards.cohort}: training the model"
    script:
        "../../scripts/choose.py"
