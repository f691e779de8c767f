"""How much each study moves the mean, or a regression."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.columns import study_labels
from metapandas._frames.design.formula import FormulaLike
from metapandas._frames.design.regressions import prepare_regressions
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, cells_of
from metapandas._frames.tidy import Columns
from metapandas._models import influence as core
from metapandas._numerics.arrays import Labels, status_of
from metapandas._options import ESTIMATION, ModelOptions, Options
from metapandas._verbs.moderators.fit import warn_of_dropped_columns
from metapandas._verbs.verb import verb

_VALUES = (
    *("rstudent", "dffits", "cooks_distance", "cov_ratio", "hat"),
    *("tau2_without", "q_without", "dfbetas"),
)


@verb("analysis", uses=ESTIMATION | {"test"})
def influence(
    frame: pd.DataFrame,
    /,
    formula: FormulaLike = "1",
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Find the outlying and the influential studies.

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
        analyses, design = prepare(frame, by, options), None
        status = status_of(len(analyses.studies))
    else:
        regressions = prepare_regressions(frame, formula, by, options)
        analyses, design = regressions.analyses, regressions.design.matrix
        status = regressions.status
    fit = options.build_model().fit(analyses.studies, design)
    if design is not None:
        warn_of_dropped_columns(regressions, fit)
    return _table(analyses, core.influence(fit), status)


def _table(analyses: Analyses, found: core.Influence, status: Labels) -> pd.DataFrame:
    """The studies of a regression that cannot be fitted keep their rows, with its `status`."""
    groups = analyses.groups
    usable = groups.arrange(analyses.excluded.codes < 0)
    rows, owner = groups.rows[usable], groups.owner[usable]
    columns: Columns = {
        "study": cells_of(study_labels(analyses.frame, rows), np.arange(len(rows))),
        **{name: analyses.per_row(found.values[name])[rows] for name in _VALUES},
        "influential": np.isin(rows, analyses.rows[found.influential]),
        "status": status[owner].overridden(
            (np.isin(rows, analyses.rows[some]), reason) for some, reason in found.status.failures()
        ),
    }
    return analyses.result(columns, owner)
