rule validate:
    """Assign another cohort to the subtypes, and report whether they reappear in it.

    Here the wildcard is DISCOVERY/validation/NAME.
    """
    input:
        stamp=subtyper_run.stamp("validate"),
        files=subtyper_run.files("validate"),
        model=subtyper_run.of_discovery("<cohort>/model.h5ad"),
    output:
        for_report(
            "<cohort>/subtypes.tsv",
            "<cohort>/validation.tsv",
            "<cohort>/centroid_correlations.tsv",
            "<cohort>/marker_expression.tsv",
            "<cohort>/associations.tsv",
            "<cohort>/association_counts.tsv",
            "<cohort>/association_quartiles.tsv",
            "<cohort>/survival.tsv",
            "<cohort>/survival_curves.tsv",
            "<cohort>/survival_adjusted.tsv",
            "<cohort>/patients.tsv",
            "<cohort>/report.html",
        ),
        update(directory("<cohort>/figures")),
    log:
        "<cohort>/logs/validate.log",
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
