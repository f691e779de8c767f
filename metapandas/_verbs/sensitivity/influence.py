"""How much each study moves the mean, or a regression."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.columns import study_labels
from metapandas._frames.design.formula import FormulaLike
from metapandas._frames.design.regressions import Regressions, prepare_regressions
from metapandas._frames.fitting import explain_failures
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, cells_of
from metapandas._frames.tidy import Columns
from metapandas._models import influence as core
from metapandas._numerics.arrays import Ints, missing, stable_order
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._verbs.moderators.fit import warn_of_dropped_columns
from metapandas._verbs.sensitivity.refits import units_of
from metapandas._verbs.verb import verb

_VALUES = (
    *("rstudent", "dffits", "cooks_distance", "cov_ratio", "hat"),
    *("tau2_without", "q_without", "dfbetas"),
)


@verb("analysis", uses=ESTIMATION | FAMILIES | {"test"})
def influence(
    frame: pd.DataFrame,
    /,
    formula: FormulaLike = "1",
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Find the outlying and the influential studies.

    Dependent effects are left out a whole cluster at a time. A cluster's `rstudent` then tests a
    shift in its mean, its `hat` is the sum over its effects, and all errors are model-based.
    Under GLMM, `hat` is that of the normal approximation.

    Parameters
    ----------
    formula : str, default "1"
        The moderators, as in `regress`. By default the model is the mean effect.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per usable study: `study`; `rstudent`, its residual from the other studies' model
        in standard errors; `dffits`, `cooks_distance` and `cov_ratio`, how much it changes its
        fitted value, all coefficients and their covariance; its leverage `hat`; `tau2_without`
        and `q_without`; `dfbetas`, the largest change in one coefficient in standard errors;
        `influential`, True beyond any usual cut-off; and `status`.

    See Also
    --------
    leave_one_out : The pooled result without each study.
    plot.baujat : Each study's share of Q against its influence.

    References
    ----------
    Viechtbauer and Cheung (2010).

    Examples
    --------
    >>> table = mp.load("book_means").meta.effects("g").meta.influence()
    >>> table[["study", "rstudent", "cooks_distance", "hat", "influential"]].round(2)
         study  rstudent  cooks_distance   hat  influential
    0  Carroll     -1.19            0.26  0.16        False
    1    Grant     -0.33            0.02  0.16        False
    2     Peck      0.03            0.00  0.12        False
    3    Donat      3.12            1.10  0.24         True
    4  Stewart      0.39            0.04  0.14        False
    5    Young     -0.81            0.15  0.18        False
    """
    options = Options.parse(keywords)
    if isinstance(formula, str) and formula.replace(" ", "") in ("1", "~1"):
        problem, analyses = None, prepare(frame, by, options)
    else:
        problem = prepare_regressions(frame, formula, by, options)
        analyses = problem.analyses
    units, design = units_of(analyses), None
    if problem is not None:
        design = problem.design.matrix[:, _places(analyses)[units.analyses.rows]]
    fit = options.build_model().fit(units.analyses.studies, design)
    explain_failures(units.analyses, fit, None if problem is None else problem.design.names)
    found = core.influence(fit, units.members)
    columns: Columns = {
        "study": units.labels,
        **{name: found.values[name] for name in _VALUES},
        "influential": found.influential,
        "status": found.status,
    }
    owner = fit.studies.owner[units.members.starts]
    if problem is None:
        return analyses.result(columns, owner)
    warn_of_dropped_columns(problem, fit.kept)
    return _with_unfitted(problem, analyses.result(columns, owner), owner)


def _places(analyses: Analyses) -> Ints:
    """The place in the batch of each of the frame's rows."""
    places = np.zeros(len(analyses.frame), np.intp)
    places[analyses.rows] = np.arange(len(analyses.rows))
    return places


def _with_unfitted(problem: Regressions, table: pd.DataFrame, owner: Ints) -> pd.DataFrame:
    """The studies of a regression that cannot be fitted keep their rows, with its `status`."""
    analyses, groups = problem.analyses, problem.analyses.groups
    lost = groups.arrange(analyses.excluded.codes < 0) & ~problem.status.among("ok")[groups.owner]
    if not lost.any():
        return table
    rows, their_owner = groups.rows[lost], groups.owner[lost]
    blank: Columns = {
        "study": cells_of(study_labels(analyses.frame, rows), np.arange(len(rows))),
        **{name: missing(len(rows)) for name in _VALUES},
        "influential": np.zeros(len(rows), bool),
        "status": problem.status[their_owner],
    }
    tables = [table] * bool(len(table)) + [analyses.result(blank, their_owner)]
    order = stable_order(np.concatenate([owner, their_owner]))
    return pd.concat(tables).take(order).reset_index(drop=True)
