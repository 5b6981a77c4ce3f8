# Subtyper's config. Only `cohorts` is needed; the other keys stand here at their defaults.
# config/README.md in Subtyper's repository lists them all.

cohorts:
  # The example: 38 leukaemias. Put your own name and files in its place, or add more cohorts.
  golub:
    expression: resources/golub/expression.tsv.gz
    samples: resources/golub/samples.tsv  # optional: clinical data, joined by sample id
    # mutations: null  # a MAF, described by subtype
    # copy_number: null  # segments or gene-level calls, described by subtype
    # layers: {}  # clustered with the expression, such as {methylation: beta.tsv}
    # validation: {}  # other studies to call, such as {arrays: {expression: b.tsv, portable: true}}
    # Any setting below may also stand here, for this cohort alone.

# out: results  # each cohort gets a folder in it
# k: 1-15  # the numbers of subtypes to try: 4, 1-8 or 3,5,8
# grow_k: true  # go beyond them for a cohort that shows more groups

# preprocess:
#   scale: auto  # or counts, linear, log, log-ratio, z-score
#   batch: null  # a column of the sample sheet whose effect is removed
#   variable_genes: auto  # how many genes are clustered

# selection:
#   k: null  # report this K of the grid, without refitting
#   level: subtype  # or coarse, fine

# The report's section "Your names" has these lines for your cohort, ready to paste.
# subtypes:
#   names: {}  # such as {S1: Astrocytoma}
#   merge: []  # such as [[S1, S3]]
#   labels: null  # a column of the sample sheet with your own classes, in place of a search

# describe:
#   survival_covariates: []  # such as [age, stage], for an adjusted Cox model
#   gene_sets: []  # your own GMT files, for scores and enrichment
#   ignore_columns: []  # columns of the sample sheet that must stay out of the report

# report:
#   title: null
#   formats: [png, svg]  # and pdf
