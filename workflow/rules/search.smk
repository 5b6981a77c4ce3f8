rule fit:
    """Fit a share of the models, at every K."""
    input:
        stamp=subtyper_run.stamp("fit"),
        embedding=subtyper_run.work("embedding.pickle"),
    output:
        part=subtyper_run.work("fit.{part}of{parts}.pickle"),
    log:
        subtyper_run.log("fit.{part}of{parts}"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("fit")
    resources:
        mem_mb=subtyper_run.mem_mb("fit"),
        runtime=subtyper_run.runtime("fit"),
    params:
        settings=subtyper_run.settings("fit"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("fit")
    script:
        "../../scripts/fit.py"


rule resample:
    """Cluster a share of the subsamples, and simulate a share of the null cohorts."""
    input:
        stamp=subtyper_run.stamp("resample"),
        embedding=subtyper_run.work("embedding.pickle"),
    output:
        part=subtyper_run.work("resample.{part}of{parts}.pickle"),
    log:
        subtyper_run.log("resample.{part}of{parts}"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("resample")
    resources:
        mem_mb=subtyper_run.mem_mb("resample"),
        runtime=subtyper_run.runtime("resample"),
    params:
        settings=subtyper_run.settings("resample"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("resample")
    script:
        "../../scripts/resample.py"


rule select:
    """Choose the model and K, give the verdict, and write the labels and the model."""
    input:
        stamp=subtyper_run.stamp("select"),
        prepared=subtyper_run.work("prepared.pickle"),
        matrix=subtyper_run.work("matrix.npy"),
        embedding=subtyper_run.work("embedding.pickle"),
        fits=subtyper_run.parts("fit"),
        resamples=subtyper_run.parts("resample"),
    output:
        result=subtyper_run.work("result.pickle"),
        results=subtyper_run.results("select"),
    log:
        subtyper_run.log("select"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("select")
    resources:
        mem_mb=subtyper_run.mem_mb("select"),
        runtime=subtyper_run.runtime("select"),
    params:
        settings=subtyper_run.settings("select"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("select")
    script:
        "../../scripts/choose.py"
