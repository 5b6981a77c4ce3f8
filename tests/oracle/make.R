# Makes results.json: simulated inputs with the answers of limma and survival.
# Run from this folder: Rscript make.R
library(limma)
library(survival)
set.seed(1)

markers <- function(sizes, spreads) {
  group <- rep(seq_along(sizes), sizes)
  x <- matrix(rnorm(length(spreads) * length(group), 8, spreads), length(spreads))
  x[1:6, group == 1] <- x[1:6, group == 1] + 3
  x <- round(x, 2)
  fits <- lapply(seq_along(sizes), function(g) {
    fit <- suppressWarnings(eBayes(lmFit(x, cbind(1, group == g))))
    as.list(topTable(fit, 2, Inf, sort.by = "none")[c("logFC", "t", "P.Value", "adj.P.Val")])
  })
  list(x = t(x), group = group, fits = fits)
}

outcomes <- function(sizes, hazards, eventless = NULL) {
  group <- factor(rep(seq_along(sizes), sizes))
  death <- ceiling(rexp(length(group), hazards[group]))
  seen <- ceiling(runif(length(group), 0, 60))
  time <- pmin(death, seen)
  event <- as.integer(death <= seen & !group %in% eventless)
  y <- Surv(time, event)
  curves <- survfit(y ~ group)
  test <- survdiff(y ~ group)
  cox <- summary(suppressWarnings(coxph(y ~ group)))
  list(
    time = time, event = event, group = as.integer(group), chi2 = test$chisq, p = test$pvalue,
    at_risk = curves$n.risk, survival = curves$surv, low = curves$lower, high = curves$upper,
    median = unname(summary(curves)$table[, "median"]),
    ratios = unname(cox$conf.int[, c(1, 3, 4), drop = FALSE]),
    ratio_p = I(unname(cox$coefficients[, 5]))
  )
}

results <- list(
  versions = list(limma = format(packageVersion("limma")), survival = format(packageVersion("survival"))),
  markers = list(
    unequal_variances = markers(c(7, 4, 1), sqrt(1 / rchisq(40, 4))),
    equal_variances = markers(c(3, 3), rep(1, 25)),
    a_flat_gene = markers(c(5, 4), c(sqrt(1 / rchisq(29, 4)), 0))
  ),
  survival = list(
    three_groups = outcomes(c(30, 20, 12), c(0.02, 0.05, 0.1)),
    a_small_group_dies_early = outcomes(c(90, 3), c(0.02, 0.9)),
    a_group_without_events = outcomes(c(24, 16, 8), c(0.03, 0.08, 0.02), eventless = 3)
  )
)

n <- 90
d <- data.frame(
  group = factor(sample(3, n, TRUE)), age = round(rnorm(n, 60, 9)), cohort = sample(2, n, TRUE),
  stage = factor(sample(c("I", "II", "III", "IV"), n, TRUE)), score = round(rnorm(n), 2)
)
death <- ceiling(rexp(n, 0.01 * as.integer(d$group) * d$cohort * exp((d$age - 60) / 20 + d$score / 2)))
seen <- ceiling(runif(n, 0, 60))
d$time <- pmin(death, seen)
d$event <- as.integer(death <= seen & d$stage != "III") # one level has no events
d$age[1:3] <- NA
ratios <- function(formula) {
  fit <- summary(suppressWarnings(coxph(formula, d)))
  unname(cbind(fit$conf.int[, c(1, 3, 4), drop = FALSE], fit$coefficients[, 5]))
}
fits <- suppressWarnings(lapply(c(~ age + stage, ~ age + stage + group), function(terms) {
  coxph(update(terms, Surv(time, event) ~ .), d)
}))
results$cox <- list(
  data = as.list(d),
  adjusted = ratios(Surv(time, event) ~ group + age + stage),
  added = unlist(anova(fits[[1]], fits[[2]])[2, 2:4], use.names = FALSE),
  stratified = ratios(Surv(time, event) ~ group + strata(cohort)),
  stratified_chi2 = survdiff(Surv(time, event) ~ group + strata(cohort), d)$chisq,
  score = ratios(Surv(time, event) ~ scale(score))
)
jsonlite::write_json(results, "results.json", digits = I(10), auto_unbox = TRUE, na = "null")
