# Subtyper's config. Only `cohorts` is needed; the other keys stand here at their defaults.
# config/README.md in Subtyper's repository lists them all.

cohorts:
  # The example: 38 leukaemias. Put your own name and files in its place, or add more cohorts.
  golub:
    expression: resources/golub/expression.tsv.gz
    samples: resources/golub/samples.tsv  # optional: clinical data, joined by sample id
    # Any setting below may also stand here, for this cohort alone.

# out: results  # each cohort gets a folder in it
# k: 1-15  # the numbers of subtypes to try: 4, 1-8 or 3,5,8
# grow_k: true  # go beyond them for a cohort that shows more groups
# seed: 0

# preprocess:
#   scale: auto  # or counts, linear, log, log-ratio, z-score
#   batch: null  # a column of the sample sheet whose effect is removed
#   variable_genes: auto  # how many genes are clustered

# selection:
#   k: null  # report this K of the grid, without refitting
#   level: subtype  # or coarse, fine
#   criterion: bic

# describe:
#   gene_sets: []  # GMT files for enrichment, in place of the Gene Ontology

# report:
#   title: null
