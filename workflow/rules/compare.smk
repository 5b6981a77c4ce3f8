rule compare:
    """Match the subtypes of several cohorts, and call every sample against those that recur.

    Here the wildcard is compare/NAME.
    """
    input:
        stamp=subtyper_run.stamp("compare"),
        prepared=subtyper_run.of_members("<cohort>/.work/prepared.pickle"),
        matrices=subtyper_run.of_members("<cohort>/.work/matrix.npy"),
        results=subtyper_run.of_members("<cohort>/.work/result.pickle"),
        descriptions=subtyper_run.of_members("<cohort>/.work/description.pickle"),
    output:
        for_report(
            "<cohort>/subtypes.tsv",
            "<cohort>/replication.tsv",
            "<cohort>/matches.tsv",
            "<cohort>/markers.tsv",
            "<cohort>/survival.tsv",
            "<cohort>/survival_curves.tsv",
            "<cohort>/panel.tsv",
            "<cohort>/panel_curve.tsv",
            "<cohort>/report.html",
        ),
        "<cohort>/model.h5ad",
        update(directory("<cohort>/figures")),
    log:
        "<cohort>/logs/compare.log",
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
