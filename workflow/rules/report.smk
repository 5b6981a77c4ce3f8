rule describe:
    """Find markers, gene modules, enriched gene sets and clinical associations."""
    input:
        stamp=subtyper_run.stamp("describe"),
        files=subtyper_run.files("describe"),
        prepared="<out>{cohort}/.work/prepared.pickle",
        matrix="<out>{cohort}/.work/matrix.npy",
        result="<out>{cohort}/.work/result.pickle",
    output:
        for_report(
            "<out>{cohort}/subtype_summary.tsv",
            "<out>{cohort}/boundaries.tsv",
            "<out>{cohort}/boundary_scores.tsv",
            "<out>{cohort}/axis_scores.tsv",
            "<out>{cohort}/axis_summary.tsv",
            "<out>{cohort}/axis_genes.tsv",
            "<out>{cohort}/axis_enrichment.tsv",
            "<out>{cohort}/axis_associations.tsv",
            "<out>{cohort}/axis_survival.tsv",
            "<out>{cohort}/tree.tsv",
            "<out>{cohort}/split_markers.tsv",
            "<out>{cohort}/level_associations.tsv",
            "<out>{cohort}/level_survival.tsv",
            "<out>{cohort}/level_survival_curves.tsv",
            "<out>{cohort}/markers.tsv",
            "<out>{cohort}/marker_expression.tsv",
            "<out>{cohort}/clustergram.tsv",
            "<out>{cohort}/modules.tsv",
            "<out>{cohort}/module_summary.tsv",
            "<out>{cohort}/enrichment.tsv",
            "<out>{cohort}/signature_calls.tsv",
            "<out>{cohort}/associations.tsv",
            "<out>{cohort}/association_counts.tsv",
            "<out>{cohort}/association_quartiles.tsv",
            "<out>{cohort}/survival.tsv",
            "<out>{cohort}/survival_curves.tsv",
            "<out>{cohort}/survival_adjusted.tsv",
            "<out>{cohort}/patients.tsv",
            "<out>{cohort}/criteria_by_k.tsv",
            "<out>{cohort}/k_opinions.tsv",
            "<out>{cohort}/labels_by_k.tsv",
            "<out>{cohort}/consensus.tsv",
            "<out>{cohort}/method_agreement.tsv",
            "<out>{cohort}/convergence.tsv",
            "<out>{cohort}/null_test.tsv",
            "<out>{cohort}/embedding.tsv",
            "<out>{cohort}/variance_explained.tsv",
            "<out>{cohort}/sample_qc.tsv",
            "<out>{cohort}/preprocessing.tsv",
        ),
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
    output:
        for_report(
            "<out>{cohort}/report.html",
            "<out>{cohort}/summary.json",
            "<out>{cohort}/figures/clustergram.png",
        ),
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
