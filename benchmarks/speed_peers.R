# The seconds of consensus k-means and of mclust, as accuracy_peers.R runs them, on the matrices in
# the working directory.
suppressMessages({library(mclust); library(ConsensusClusterPlus)})
most <- as.integer(commandArgs(TRUE)[1])
genes <- as.matrix(read.table("genes.txt"))
components <- as.matrix(read.table("components.txt"))

# The package always draws its matrices. That is not clustering, so it is switched off.
unlockBinding("heatmap", parent.env(asNamespace("ConsensusClusterPlus")))
assign("heatmap", function(...) plot.new(), parent.env(asNamespace("ConsensusClusterPlus")))

consensus <- system.time(suppressMessages(ConsensusClusterPlus(
  t(genes), maxK = min(10, most), reps = 100, pItem = 0.8, clusterAlg = "km",
  distance = "euclidean", seed = 1, plot = "pdf", title = "plots"
)))
mixtures <- system.time(Mclust(components, G = 1:most, verbose = FALSE))
cat(consensus[["elapsed"]], mixtures[["elapsed"]], file = "seconds.txt")
