"""The mean effect of each outcome, from one model of all the outcomes."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.design.dependence_caveats import explain_dependent
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By, key_columns, labels_at
from metapandas._frames.pooled_rows import pooled_columns
from metapandas._models.dependent.family import DependentFit
from metapandas._models.dependent.outcomes import outcome_design, pooled_outcomes
from metapandas._numerics.arrays import Labels
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.verb import verb

_USES = POOLED_ROW - {"random", "glmm", "method", "mh_cells", "mh_rd_variance", "dl_centre"}


@verb("analysis", uses=_USES)
def multivariate(
    frame: pd.DataFrame,
    /,
    of: str,
    *,
    within: str = "study",
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Pool several outcomes at once, so that each borrows strength from the others.

    This is the tidy form of ``fit("0 + outcome", random="outcome | study", r=...)``, whose parts
    also hold the correlations between the outcomes and the limits of each τ². A study may lack
    some outcomes. `r`, the correlation of a study's sampling errors, must be given: it is 0 only if
    the outcomes come from different subjects.

    Parameters
    ----------
    of : str
        The column that names each row's outcome or time point.
    within : str, default 'study'
        The column that says which rows belong to one study.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per outcome: `outcome`, and the columns of `pool`. `k`, `tau2`, `i2` and `q` are the
        outcome's own.

    See Also
    --------
    composite : Average each study's outcomes into one effect.
    contrasts : The difference between two outcomes, given the same `random` and `r`.
    fit : The whole model, with moderators if need be.

    References
    ----------
    Berkey et al. (1998); Jackson et al. (2011).

    Examples
    --------
    >>> table = mp.load("reading_math").meta.multivariate("outcome", r="correlation")
    >>> table[["outcome", "k", "estimate", "se"]].round(3)
       outcome  k  estimate     se
    0     Math  5     0.122  0.069
    1  Reading  5     0.242  0.069
    """
    options = Options.parse(keywords)
    if "r" not in options.given:
        raise MetaError(
            "multivariate needs r, the correlation between the sampling errors of a study's "
            "outcomes, as in ``r=0.5``. If they come from different subjects, pass ``r=0``."
        )
    [(outcome, cells)], [study] = (
        key_columns(frame, [of], "of").items(),
        key_columns(frame, [within], "within"),
    )
    model = options.model
    analyses = prepare(frame, by, options.replace(random=f"{outcome} | {study}", model=None))
    design, parts, labels = outcome_design(analyses.studies)
    fit = analyses.options.build_model(model).fit(analyses.studies, design)
    assert isinstance(fit, DependentFit)
    explain_dependent(analyses, fit, lambda _, column: Labels(column, labels))
    owner, first = parts.analyses.owner, analyses.rows[parts.order[parts.parts.starts]]
    with np.errstate(all="ignore"):
        columns = pooled_columns(pooled_outcomes(fit, parts), analyses.measure[owner], options)
    return analyses.result({"outcome": labels_at(cells, first), **columns}, owner)
