# Writes the R files in this folder.
trials <- data.frame(
  study = c("Müller", "007", "C"), n = c(10L, NA, 30L), effect = c(0.3, -999, 1.234),
  design = factor(c("trial", NA, "cohort")), note = c("NA", NA, "x")
)
trials$day <- as.Date(c("2001-01-02", NA, "1999-12-31"))
class(trials) <- c("escalc", "data.frame")
other <- data.frame(effect = 1, se = 2, row.names = "Abel")
saveRDS(trials, "trials.rds")
save(trials, other, file = "workspace.rda", compress = "xz")
saveRDS(data.frame(effect = 1:2e9), "billions.rds")
