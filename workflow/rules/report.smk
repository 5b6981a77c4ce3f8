rule describe:
    """Find markers, gene modules, enriched gene sets and clinical associations."""
    input:
        stamp=subtyper_run.stamp("describe"),
        files=subtyper_run.files("describe"),
        prepared=subtyper_run.work("prepared.pickle"),
        matrix=subtyper_run.work("matrix.npy"),
        result=subtyper_run.work("result.pickle"),
    output:
        description=subtyper_run.work("description.pickle"),
        results=subtyper_run.results("describe"),
    log:
        subtyper_run.log("describe"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("describe")
    resources:
        mem_mb=subtyper_run.mem_mb("describe"),
        runtime=subtyper_run.runtime("describe"),
    params:
        settings=subtyper_run.settings("describe"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("describe")
    script:
        "../../scripts/describe.py"


rule draw:
    """Draw the figures, and write the report and the summary."""
    input:
        stamp=subtyper_run.stamp("draw"),
        prepared=subtyper_run.work("prepared.pickle"),
        matrix=subtyper_run.work("matrix.npy"),
        result=subtyper_run.work("result.pickle"),
        description=subtyper_run.work("description.pickle"),
    output:
        results=subtyper_run.results("draw"),
    log:
        subtyper_run.log("draw"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("draw")
    resources:
        mem_mb=subtyper_run.mem_mb("draw"),
        runtime=subtyper_run.runtime("draw"),
    params:
        settings=subtyper_run.settings("draw"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("draw")
    script:
        "../../scripts/draw.py"
