# The R peers of accuracy.py, on the matrices in the working directory.
suppressMessages({library(mclust); library(ConsensusClusterPlus)})
most <- as.integer(commandArgs(TRUE)[1])
genes <- as.matrix(read.table("genes.txt"))
components <- as.matrix(read.table("components.txt"))
set.seed(1)

consensus <- function(method, distance) {
  fits <- suppressMessages(ConsensusClusterPlus(
    t(genes), maxK = min(10, most), reps = 100, pItem = 0.8, clusterAlg = method,
    distance = distance, seed = 1, plot = "pdf", title = "plots"
  ))[-1]
  pac <- sapply(fits, function(fit) {
    pairs <- fit$consensusMatrix[lower.tri(fit$consensusMatrix)]
    mean(pairs > 0.1 & pairs <= 0.9)
  })
  fits[[which.min(pac)]]$consensusClass
}

# The package always draws its matrices. That is not clustering, so it is switched off.
unlockBinding("heatmap", parent.env(asNamespace("ConsensusClusterPlus")))
assign("heatmap", function(...) plot.new(), parent.env(asNamespace("ConsensusClusterPlus")))

labels <- data.frame(
  "CCP tree" = consensus("hc", "pearson"),
  "CCP k-means" = consensus("km", "euclidean"),
  "mclust" = Mclust(components, G = 1:most, verbose = FALSE)$classification,
  check.names = FALSE
)
write.table(labels, "labels.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
