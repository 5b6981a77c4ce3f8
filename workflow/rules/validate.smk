rule validate:
    """Assign another cohort to the subtypes, and report whether they reappear in it.

    Here the wildcard is DISCOVERY/validation/NAME.
    """
    input:
        stamp=subtyper_run.stamp("validate"),
        files=subtyper_run.files("validate"),
        model=subtyper_run.of_discovery("<out>{cohort}/model.h5ad"),
    output:
        subtyper_run.results("validate"),
        update(directory("<out>{cohort}/figures")),
    log:
        "<out>{cohort}/logs/validate.log",
    wildcard_constraints:
        cohort=subtyper_run.cohorts_with("validate"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("validate")
    resources:
        **subtyper_run.resources("validate"),
    params:
        **subtyper_run.params("validate"),
    message:
        "{wildcards.cohort}: assigning samples"
    script:
        "../../scripts/validate.py"
