rule validate:
    """Assign another cohort to the subtypes, and report whether they reappear in it."""
    input:
        stamp=subtyper_run.stamp("validate"),
        files=subtyper_run.files("validate"),
        model=subtyper_run.model,
    output:
        results=subtyper_run.results("validate"),
    log:
        subtyper_run.log("validate"),
    wildcard_constraints:
        cohort=subtyper_run.cohorts_with("validate"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("validate")
    resources:
        mem_mb=subtyper_run.mem_mb("validate"),
        runtime=subtyper_run.runtime("validate"),
    params:
        settings=subtyper_run.settings("validate"),
        software=subtyper_run.software,
    message:
        subtyper_run.message("validate")
    script:
        "../../scripts/validate.py"
