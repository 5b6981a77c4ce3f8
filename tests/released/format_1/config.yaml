out: results
k: 1-4
seed: 3
jobs: {parts: 1}
cohorts:
  study:
    expression: counts.tsv.gz
    samples: samples.tsv
    preprocess: {batch: plate, variable_genes: 60}
    validation:
      later: {expression: counts.tsv.gz, align: true}
fit: {models: [kmeans, tied, spectral], restarts: 4}
stability: {subsamples: 10, null_cohorts: 99}
selection: {criterion: bic}
predict: {outlier_rate: 0.05}
describe: {marker_fdr: 0.05}
report: {title: A study}
