rule describe:
    """Find markers, gene modules, enriched gene sets and clinical associations."""
    input:
        stamp=subtyper_run.stamp("describe"),
        files=subtyper_run.files("describe"),
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
        result="<out>{cohort}/.work/result.pickle",
    output:
        subtyper_run.results("describe"),
        description="<out>{cohort}/.work/description.pickle",
    log:
        "<out>{cohort}/logs/describe.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("describe")
    resources:
        **subtyper_run.resources("describe"),
    params:
        **subtyper_run.params("describe"),
    message:
        "{wildcards.cohort}: finding markers and associations"
    script:
        "../../scripts/describe.py"


rule draw:
    """Draw the figures, and write the report and the summary."""
    input:
        stamp=subtyper_run.stamp("draw"),
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
        result="<out>{cohort}/.work/result.pickle",
        description="<out>{cohort}/.work/description.pickle",
        layers=subtyper_run.layers,
        tables=subtyper_run.tables("select", "describe"),
    output:
        subtyper_run.results("draw"),
        # Which figures there are depends on the result. `update` spares the user's own files.
        update(directory("<out>{cohort}/figures")),
    log:
        "<out>{cohort}/logs/draw.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("draw")
    resources:
        **subtyper_run.resources("draw"),
    params:
        **subtyper_run.params("draw"),
    message:
        "{wildcards.cohort}: drawing the report"
    script:
        "../../scripts/draw.py"
