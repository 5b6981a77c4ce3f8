out: results
k: 1-4
grow_k: false
seed: 3
jobs: {parts: 1}
cohorts:
  study:
    expression: counts.tsv.gz
    samples: samples.tsv
    preprocess: {batch: plate, adjust: [purity], variable_genes: 140, patient: none}
    subtypes: {names: {S1: Classic, S2: "Basal/B"}, colors: {S1: "#1b9e77"}}
    validation:
      later: {expression: counts.tsv.gz, samples: samples.tsv, portable: true}
  other: {expression: counts.tsv.gz, samples: samples.tsv, subtypes: {labels: plate}}
compare:
  both: [study, other]
fit: {models: [kmeans, tied, spectral], restarts: 4}
stability: {subsamples: 10, null_cohorts: 99}
selection: {k: 3, levels: true, level: subtype}
predict: {outlier_rate: 0.05}
describe: {survival_unit: months, marker_fdr: 0.05, ignore_columns: [purity]}
report: {title: A study, formats: [png, svg]}
