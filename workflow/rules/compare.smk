rule compare:
    """Match the subtypes of several cohorts, and call every sample against those that recur.

    Here the wildcard is compare/NAME.
    """
    input:
        stamp=subtyper_run.stamp("compare"),
        prepared=subtyper_run.of_members("<out>{cohort}/.work/prepared.pickle"),
        matrices=subtyper_run.of_members("<out>{cohort}/.work/matrix.npy"),
        results=subtyper_run.of_members("<out>{cohort}/.work/result.pickle"),
        descriptions=subtyper_run.of_members("<out>{cohort}/.work/description.pickle"),
    output:
        subtyper_run.results("compare"),
        update(directory("<out>{cohort}/figures")),
    log:
        "<out>{cohort}/logs/compare.log",
    wildcard_constraints:
        cohort=subtyper_run.cohorts_with("compare"),
    conda:
        "../../environment.yml"
    threads: subtyper_run.threads("compare")
    resources:
        **subtyper_run.resources("compare"),
    params:
        **subtyper_run.params("compare"),
    message:
        "{wildcards.cohort}: comparing cohorts"
    script:
        "../../scripts/compare.py"
