# Makes survival_checks.json: the survival package's answers for the trial in results.json.
# Run from this folder: Rscript survival_checks.R
library(survival)

d <- as.data.frame(jsonlite::read_json("results.json", simplifyVector = TRUE)$cox$data)
d$group <- factor(d$group)
d$stage[d$stage == "III"] <- "II" # that level has no events
curves <- survfit(Surv(time, event) ~ group, d)
means <- summary(curves, rmean = 30)$table
at <- summary(curves, times = c(0.5, 10, 25.5))
pairs <- combn(3, 2, function(pair) survdiff(Surv(time, event) ~ group, d[d$group %in% pair, ])$pvalue)

checks <- function(formula) {
  fit <- coxph(formula, d)
  list(
    ratios = unname(exp(coef(fit))), proportional = unname(cox.zph(fit)$table[, "p"]),
    concordance = unname(summary(fit)$concordance)
  )
}
results <- list(
  version = format(packageVersion("survival")),
  median_limits = unname(means[, c("0.95LCL", "0.95UCL")]),
  restricted_means = unname(means[, c("rmean", "se(rmean)")]),
  at_times = cbind(at$n.risk, at$surv, at$lower, at$upper),
  pairs = cbind(pairs, p.adjust(pairs, "BH"), deparse.level = 0),
  plain = checks(Surv(time, event) ~ relevel(group, "2")),
  adjusted = checks(Surv(time, event) ~ relevel(group, "2") + age + stage),
  covariates = checks(Surv(time, event) ~ age + stage),
  stratified = checks(Surv(time, event) ~ relevel(group, "2") + strata(cohort))
)
jsonlite::write_json(results, "survival_checks.json", digits = I(10), auto_unbox = TRUE, na = "null")
