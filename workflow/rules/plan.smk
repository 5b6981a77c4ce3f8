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


rule analyse:
    """Do all stages of a cohort in one job, which starts Python and its libraries only once.

    `subtyper run` asks for this on a first run only. The job leaves the same files as the rules of
    its stages. They are not declared here, so that a failure does not remove the finished ones.
    """
    input:
        subtyper_run.stamps,
    output:
        touch("<out>{cohort}/.work/analysed"),
    log:
        "<out>{cohort}/logs/preprocess.log",
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("draw")
    params:
        **subtyper_run.params(),
        parts=subtyper_run.part_counts,
    script:
        "../../scripts/analyse.py"
