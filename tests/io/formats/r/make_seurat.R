# Writes Seurat objects and a typed sheet beside this script, with invented values.
suppressPackageStartupMessages({
  library(haven)
  library(Matrix)
  library(SeuratObject)
})

counts <- matrix(1:24 * 10, 6, dimnames = list(paste0("ENSG0000000000", 1:6), paste0("P", 1:4)))
counts <- as(counts, "CsparseMatrix")
cells <- data.frame(arm = c("x", "y", "x", "y"), row.names = colnames(counts))

old <- CreateSeuratObject(CreateAssayObject(counts), meta.data = cells)
old[["integrated"]] <- CreateAssayObject(data = log(as.matrix(counts[1:3, ])))
DefaultAssay(old) <- "integrated"
saveRDS(old, "seurat_3.rds", compress = "xz")

new <- CreateSeuratObject(counts, meta.data = cells)
LayerData(new, "data") <- log1p(counts)
saveRDS(new, "seurat_5.rds", compress = "xz")
new[["RNA"]] <- split(new[["RNA"]], f = new$arm)
saveRDS(new, "seurat_5_split.rds", compress = "xz")
merged <- merge(CreateSeuratObject(counts[-1, 1:2]), CreateSeuratObject(counts[6:1, 3:4]))
saveRDS(merged, "seurat_5_merged.rds", compress = "xz")

sheet <- data.frame(
  sample = colnames(counts),
  lab_number = as.character(c(100000L, 200000L, NA, 5L)),
  risk = factor(c("mid", "low", "high", NA), c("low", "mid", "high"), ordered = TRUE),
  plate = factor(c(10, 2, 2, 10)),
  status = labelled_spss(c(0, 1, 9, 1), c(Dead = 0, Alive = 1), na_values = 9),
  waited = as.difftime(c(2, 4, NA, 1), units = "weeks"),
  seen = as.POSIXct("2020-03-01", tz = "Asia/Tokyo")
)
saveRDS(sheet, "typed.rds", compress = "xz")
