"""The bivariate model of sensitivity and specificity."""
