"""Models of dependent effects: multilevel, crossed, multivariate and location-scale.

The effects of an analysis have the covariance M = V + Σⱼ φⱼKⱼ. V holds the sampling errors, each φⱼ
is a variance or covariance of true effects, and the pattern Kⱼ says which effects share it.

- `terms` and `structures` describe a model, and `family` fits it.
- `nested`, `blocks` and `crossed` factorise M without forming it, and `plan` chooses among them.
- `likelihood`, `search` and `profile` estimate φ, and `cr2` gives cluster-robust errors.

Analyses are fitted together in panels, whose arrays have the axes (vector, analysis, effect).
"""
