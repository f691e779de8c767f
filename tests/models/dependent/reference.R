# Writes reference.csv from review.csv, with metafor 3.8.1 and clubSandwich 0.5.8.
library(metafor)
library(clubSandwich)
d <- read.csv("review.csv")
rows <- list()
for (method in c("REML", "ML")) for (r in c(0, 0.6)) {
  V <- outer(d$lab, d$lab, "==") * r * sqrt(outer(d$variance, d$variance))
  diag(V) <- d$variance
  m <- rma.mv(effect, V, mods = ~ dose + design, random = ~ 1 | lab / study / outcome,
              data = d, method = method, control = list(rel.tol = 1e-10))
  t <- coef_test(m, vcov = "CR2")
  f <- rbind(Wald_test(m, constrain_zero(2:4), vcov = "CR2", test = "HTZ"),
             Wald_test(m, constrain_zero(3:4), vcov = "CR2", test = "HTZ"))
  found <- list(variance = m$sigma2, estimate = coef(m), se = m$se, q = c(m$QM, m$QE),
                criteria = c(logLik(m), AIC(m), BIC(m)), standardized = rstandard(m)$z[1:3],
                robust_se = t$SE, robust_df = t$df_Satt, robust_p = t$p_Satt,
                f = f$Fstat, df2 = f$df_denom, f_p = f$p_val)
  for (name in names(found))
    rows[[length(rows) + 1]] <- data.frame(method, r, name, value = signif(unname(found[[name]]), 9))
}
write.csv(do.call(rbind, rows), "reference.csv", row.names = FALSE, quote = FALSE)
