# Writes the example cohort. Needs Debian's r-cran-nmf, r-bioc-biobase and r-bioc-org.hs.eg.db;
# run it in this folder.
suppressMessages(library(Biobase))
data(esGolub, package = "NMF")

write_tsv <- function(table, file) {
  write.table(table, file, sep = "\t", quote = FALSE, row.names = FALSE)
}

# A probe set is named for a GenBank accession. A clone with several genes gives no symbol.
probes <- featureNames(esGolub)
accession <- sub("_.*", "", probes)
known <- AnnotationDbi::select(org.Hs.eg.db::org.Hs.eg.db, unique(accession), "SYMBOL", "ACCNUM")
known <- known[!known$ACCNUM %in% known$ACCNUM[duplicated(known$ACCNUM)], ]
symbol <- known$SYMBOL[match(accession, known$ACCNUM)]
part <- ifelse(grepl("_(cds|rna|xpt)[0-9]+_", probes), sub("^[^_]+_[a-z]+([0-9]+)_.*", "\\1", probes), NA)
parts <- tapply(part, accession, function(own) length(unique(na.omit(own))))
symbol[is.na(symbol) | parts[accession] > 1] <- ""

genes <- data.frame(gene = probes, symbol = symbol, description = fData(esGolub)$Description)
write_tsv(cbind(genes, exprs(esGolub)), gzfile("expression.tsv.gz", compression = 9))

disease <- as.character(esGolub$ALL.AML)
class <- ifelse(disease == "AML", "AML", paste0("ALL-", substr(esGolub$Cell, 1, 1)))
write_tsv(data.frame(sample = sampleNames(esGolub), class = class, disease = disease), "samples.tsv")
