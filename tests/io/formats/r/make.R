# Writes the R objects beside this script, with invented values. Run it from this folder.
suppressPackageStartupMessages({
  library(Biobase)
  library(DESeq2)
  library(edgeR)
  library(Matrix)
})

counts <- matrix(1:24 * 10L, 6, dimnames = list(paste0("ENSG0000000000", 1:6), paste0("P", 1:4)))
samples <- data.frame(
  histology = factor(c("b", "a", NA, "b")),
  age = c(61.5, NA, 47, 70),
  site = c("K\u00f6ln", iconv("Malm\u00f6", "UTF-8", "latin1"), "Oslo", NA),
  dead = c(TRUE, FALSE, TRUE, FALSE),
  seen = as.Date("2020-01-31") + 0:3,
  arm = factor(c("x", "x", "y", "y")),
  row.names = colnames(counts)
)
genes <- data.frame(
  symbol = c("TP53", "MYC", "EGFR", "KRAS", "IDS", "ESR1"),
  row.names = rownames(counts)
)
experiment <- SummarizedExperiment(
  list(tpm = counts / 4, counts = counts), colData = samples, rowData = genes
)
ranges <- GRanges("chr1", IRanges(1:6 * 100, width = 50), symbol = genes$symbol)
names(ranges) <- rownames(counts)
ranged <- SummarizedExperiment(list(counts = counts), colData = samples, rowRanges = ranges)
deseq <- estimateSizeFactors(DESeqDataSet(ranged, ~arm))
deseq <- estimateDispersionsGeneEst(deseq)
dispersionFunction(deseq) <- compiler::cmpfun(function(mean) 0.1 + 1 / mean)
metadata(deseq) <- list(bytes = as.raw(1:3), base = .BaseNamespaceEnv, made_by = sum, z = 1i)
gaps <- counts
gaps[2, 3] <- NA

objects <- list(
  matrix = counts,
  transposed = t(counts),
  gaps = gaps,
  sparse = as(counts, "CsparseMatrix"),
  frame = as.data.frame(counts),
  tibble = structure(
    data.frame(gene_id = rownames(counts), genes, Length = 900, counts, row.names = NULL),
    class = c("tbl_df", "tbl", "data.frame")
  ),
  long = as.data.frame(as.table(counts)),
  expression_set = ExpressionSet(counts, AnnotatedDataFrame(samples), AnnotatedDataFrame(genes)),
  experiment = experiment,
  ranged = ranged,
  deseq = deseq,
  dge_list = DGEList(counts, samples = samples, genes = genes),
  e_list = new("EList", list(E = counts, weights = counts / 9, targets = samples, genes = genes)),
  samples = samples,
  results = DESeqResults(DataFrame(
    baseMean = 1:6, log2FoldChange = 0.5, lfcSE = 0.1, stat = 5, pvalue = 0.01, padj = 0.02,
    row.names = rownames(counts)
  )),
  model = lm(age ~ 1, samples)
)
for (name in names(objects)) saveRDS(objects[[name]], paste0(name, ".rds"), compress = "xz")
saveRDS(counts, "version_2.rds", version = 2, compress = FALSE)
saveRDS(counts, "ascii.rds", ascii = TRUE)
helper <- function(x) x + 1
save(counts, samples, genes, helper, file = "workspace.RData")
logged <- log2(counts)
local({
  design <- model.matrix(~arm, samples)
  results <- objects$results
  lengths <- data.frame(gene = rownames(counts), bases = 1:6 * 100)
  samples$os <- survival::Surv(1:4 * 10, c(0, 1, 1, 0))
  save(counts, design, results, lengths, samples, file = "analysis.RData")
  samples <- samples[-1, ]
  save(counts, samples, file = "partial.RData")
  long <- objects$long
  scores <- data.frame(a = 1:4, b = 2, c = 3, row.names = colnames(counts))
  save(long, scores, file = "long_and_scores.RData")
  saveRDS(SummarizedExperiment(list(length = logged, raw_counts = counts)), "assays.rds")
  saveRDS(lmFit(logged, design), "fit.rds")
})
save(logged, experiment, file = "several.rda", compress = "bzip2")
