# Writes the example cohort. Needs Debian's r-cran-nmf and r-bioc-biobase; run it in this folder.
suppressMessages(library(Biobase))
data(esGolub, package = "NMF")

write_tsv <- function(table, file) {
  write.table(table, file, sep = "\t", quote = FALSE, row.names = FALSE)
}

genes <- data.frame(gene = featureNames(esGolub), description = fData(esGolub)$Description)
write_tsv(cbind(genes, exprs(esGolub)), gzfile("expression.tsv.gz", compression = 9))

disease <- as.character(esGolub$ALL.AML)
class <- ifelse(disease == "AML", "AML", paste0("ALL-", substr(esGolub$Cell, 1, 1)))
write_tsv(data.frame(sample = sampleNames(esGolub), class = class, disease = disease), "samples.tsv")
