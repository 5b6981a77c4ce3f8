# Writes the results of edgeR, DESeq2, limma and sva that the tests compare with.
# Run in this folder: Rscript make.R
suppressPackageStartupMessages({
  library(edgeR)
  library(sva)
})
set.seed(1)
genes <- 150
samples <- 9

# Library sizes differ, and in three samples a few genes take much of the library.
means <- outer(exp(rnorm(genes, 4, 1.8)), exp(rnorm(samples, 0, 0.5)))
means[1:15, 1:3] <- means[1:15, 1:3] * 8
counts <- matrix(rnbinom(length(means), mu = means, size = 6), genes)
counts <- counts[rowSums(counts) > 0, ]
# edgeR's factors for two libraries multiply to 1, so their ratio is the unscaled factor.
tmm <- function(sample, reference) {
  factors <- calcNormFactors(cbind(reference, sample), refColumn = 1)
  unname(factors[2] / factors[1])
}
average <- rowMeans(prop.table(counts, 2)) * exp(mean(log(colSums(counts))))
positive <- counts[apply(counts > 0, 1, all), ]

logs <- round(matrix(rnorm(genes * samples), genes) + rnorm(genes, 7, 2), 1)
batch <- rep(c("a", "b", "c"), c(4, 3, 2))
effects <- matrix(rnorm(genes * 3, 0.3, 0.7), genes)[, factor(batch)]
batched <- round(logs + effects + rnorm(genes * samples, 0, 0.1), 2)
batched[1, 8:9] <- 5 # constant within a batch
gaps <- logs
gaps[sample(length(gaps), 40)] <- NA

kind <- c("x", "x", "x", "y", "x", "y", "y", "x", "y")
purity <- round(runif(samples, 0.3, 0.9), 2)
packages <- c("edgeR", "DESeq2", "limma", "sva")
versions <- lapply(setNames(nm = packages), function(name) format(packageVersion(name)))
write <- function(results, path) {
  results <- lapply(results, function(x) if (is.matrix(x)) t(x) else x)
  jsonlite::write_json(results, path, digits = 5, na = "null", auto_unbox = TRUE)
}
write(list(
  versions = versions,
  counts = counts,
  tmm_against_first = apply(counts, 2, tmm, counts[, 1]),
  tmm_against_average = apply(counts, 2, tmm, average),
  tmm_default = unname(calcNormFactors(counts)),
  log_cpm = unname(cpm(counts, log = TRUE, prior.count = 2)),
  size_factors = DESeq2::estimateSizeFactorsForMatrix(positive),
  logs = logs,
  quantiles = normalizeQuantiles(logs, ties = TRUE),
  gaps = gaps,
  quantiles_with_gaps = normalizeQuantiles(gaps, ties = TRUE),
  batch = batch,
  batched = batched,
  combat = unname(ComBat(batched, batch)),
  kind = kind,
  purity = purity,
  combat_protected = unname(ComBat(batched, batch, model.matrix(~ kind + purity))),
  adjusted = unname(removeBatchEffect(
    gaps, covariates = purity - mean(purity), design = model.matrix(~kind)
  ))
), "simulated.json")

# The bladder cohort (Dyrskjot et al. 2004): only summaries of what ComBat changed are stored.
data(bladderdata, package = "bladderbatch")
before <- Biobase::exprs(bladderEset)
change <- ComBat(before, bladderEset$batch) - before
write(list(
  versions = versions,
  samples = colnames(change),
  mean_change = unname(colMeans(change)),
  rms_change = unname(sqrt(colMeans(change^2))),
  largest_change = unname(apply(abs(change), 2, max))
), "bladder_digest.json")
