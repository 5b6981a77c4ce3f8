# Makes gene_sets.json: simulated expression with GSVA's scores, and with nearest template
# prediction written out plainly. Run from this folder: Rscript gene_sets.R
library(GSVA)
set.seed(1)

genes <- paste0("GENE", 0:59)
x <- matrix(rnorm(60 * 16, 8, runif(60, 0.5, 2)), 60, dimnames = list(genes, paste0("p", 1:16)))
x[1:8, 1:4] <- x[1:8, 1:4] + 3
x[7:18, 5:8] <- x[7:18, 5:8] + 2
x <- round(x, 2)
sets <- list(A = genes[1:8], B = genes[7:18], C = c(genes[30:35], "ABSENT1", "ABSENT2"))
zscore <- gsva(x, sets, method = "zscore", verbose = FALSE)

# Hoshida (2010) with CMScaller's choices: a row for each class of a gene, -1 outside the class if
# there are two, genes drawn with replacement, and the null taken from the nearest template.
nearest_template <- function(sets, draws = 20000) {
  z <- t(scale(t(x)))
  rows <- subset(stack(sets), values %in% genes)
  templates <- sapply(names(sets), function(name) ifelse(rows$ind == name, 1, -(length(sets) == 2)))
  cosines <- function(v) crossprod(v, templates) / sqrt(colSums(v^2) %o% colSums(templates^2))
  observed <- cosines(z[rows$values, ])
  p <- sapply(seq_len(ncol(z)), function(i) {
    random <- matrix(sample(z[, i], nrow(rows) * draws, TRUE), ncol = draws)
    mean(apply(cosines(random), 1, max) >= max(observed[i, ]))
  })
  list(nearest = names(sets)[max.col(observed, "first")], cosine = apply(observed, 1, max), p = p)
}

results <- list(
  gsva = as.character(packageVersion("GSVA")), x = t(x), sets = sets, zscore = t(zscore),
  templates = list(nearest_template(sets[1:2]), nearest_template(sets))
)
writeLines(jsonlite::toJSON(results, digits = 8, auto_unbox = TRUE), "gene_sets.json")
