rule stamp:
    """Mark a stage's present settings, inputs and code. A new stamp reruns the stage."""
    output:
        touch(subtyper_run.work("{stage}.{digest}.stamp")),
    localrule: True


rule refuse:
    """Fail a cohort whose files cannot be used, without stopping the others."""
    output:
        subtyper_run.refused,
    localrule: True
    retries: 0
