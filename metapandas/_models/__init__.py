"""Formulas and solvers on batches of arrays. Nothing here imports pandas."""
