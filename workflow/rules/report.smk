rule describe:
    """Find markers, gene modules, enriched gene sets and clinical associations."""
    input:
        stamp=subtyper_run.stamp("describe"),
        files=subtyper_run.files("describe"),
        prepared="<cohort>/.work/prepared.pickle",
        matrix="<cohort>/.work/matrix.npy",
        result="<cohort>/.work/result.pickle",
    output:
        for_report(
            "<cohort>/subtype_summary.tsv",
            "<cohort>/markers.tsv",
            "<cohort>/marker_expression.tsv",
            "<cohort>/clustergram.tsv",
            "<cohort>/modules.tsv",
            "<cohort>/module_summary.tsv",
            "<cohort>/enrichment.tsv",
            "<cohort>/signature_calls.tsv",
            "<cohort>/associations.tsv",
            "<cohort>/association_counts.tsv",
            "<cohort>/association_quartiles.tsv",
            "<cohort>/survival.tsv",
            "<cohort>/survival_curves.tsv",
            "<cohort>/survival_adjusted.tsv",
            "<cohort>/patients.tsv",
            "<cohort>/criteria_by_k.tsv",
            "<cohort>/k_opinions.tsv",
            "<cohort>/labels_by_k.tsv",
            "<cohort>/consensus.tsv",
            "<cohort>/method_agreement.tsv",
            "<cohort>/convergence.tsv",
            "<cohort>/null_test.tsv",
            "<cohort>/embedding.tsv",
            "<cohort>/variance_explained.tsv",
            "<cohort>/sample_qc.tsv",
            "<cohort>/preprocessing.tsv",
        ),
        description="<cohort>/.work/description.pickle",
    log:
        "<cohort>/logs/describe.log",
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
        prepared="<cohort>/.work/prepared.pickle",
        matrix="<cohort>/.work/matrix.npy",
        result="<cohort>/.work/result.pickle",
        description="<cohort>/.work/description.pickle",
    output:
        for_report(
            "<cohort>/report.html",
            "<cohort>/summary.json",
            "<cohort>/figures/clustergram.png",
        ),
        # Which figures there are depends on the result. `update` spares the user's own files.
        update(directory("<cohort>/figures")),
    log:
        "<cohort>/logs/draw.log",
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
