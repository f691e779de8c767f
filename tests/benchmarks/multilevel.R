# Fits one table of multilevel.py with rma.mv, and prints the CPU seconds and the log-likelihood.
suppressMessages(library(metafor))
arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[2])
if (arguments[1] == "multivariate") {
  V <- vcalc(variance, cluster = study, obs = outcome, rho = 0.5, data = d)
  spent <- system.time(fit <- rma.mv(effect, V, mods = ~ 0 + outcome, random = ~ outcome | study,
                                     struct = "UN", data = d, sparse = TRUE))
} else {
  spent <- system.time(fit <- rma.mv(effect, variance, random = list(~ 1 | study / row, ~ 1 | species),
                                     data = d, sparse = TRUE))
}
cat(spent[["user.self"]] + spent[["sys.self"]], format(as.numeric(logLik(fit)), digits = 12))
