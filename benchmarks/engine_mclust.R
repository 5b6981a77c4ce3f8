# Rscript engine_mclust.R X.tsv OUT.tsv MOST_K D...
# mclust, with its defaults, on the leading D columns of X. Prints the seconds that it took.
suppressPackageStartupMessages(library(mclust))
arguments <- commandArgs(trailingOnly = TRUE)
x <- as.matrix(read.table(arguments[1]))
ks <- seq_len(as.integer(arguments[3]))
models <- c("EII", "VII", "EEI", "VVI", "EEE", "VVV")

tables <- list()
seconds <- system.time(for (d in as.integer(arguments[-(1:3)])) {
  # In one dimension the six models are two, which have other names.
  names <- if (d == 1) substr(models, 1, 1) else models
  bic <- mclustBIC(x[, seq_len(d)], ks, unique(names), verbose = FALSE)
  tables[[length(tables) + 1]] <- t(bic[, names])
})[["elapsed"]]

write.table(-do.call(rbind, tables), arguments[2], row.names = FALSE, col.names = FALSE, na = "nan")
cat(seconds)
