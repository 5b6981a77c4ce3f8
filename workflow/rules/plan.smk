rule stamp:
    """Mark a stage's present settings, inputs and code. A new stamp reruns the stage."""
    output:
        touch("<out>{cohort}/.work/{stage}.{digest}.stamp"),
    wildcard_constraints:
        cohort=subtyper_run.any_cohort,
    localrule: True


rule refuse:
    """Fail a cohort whose files cannot be used, without stopping the others: it makes nothing."""
    output:
        subtyper_run.refused,
    wildcard_constraints:
        cohort=subtyper_run.any_cohort,
    retries: 0
    localrule: True
