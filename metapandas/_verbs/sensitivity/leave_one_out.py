"""The pooled result without each study, or each cluster, in turn."""

from typing import Unpack

import pandas as pd

from metapandas._frames.gate import prepare
from metapandas._frames.groups import By
from metapandas._models.subsets import Subsets
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.sensitivity.refits import Units, pooled_subsets, units_of
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW)
def leave_one_out(  # type: ignore[misc]  # cluster is a model option, and here positional too.
    frame: pd.DataFrame,
    /,
    cluster: str | None = None,
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Pool the studies again without each one in turn. τ² is estimated afresh each time.

    Parameters
    ----------
    cluster : str, optional
        Leave out together all the rows that share a value of this column. With `random` or `r` it
        is also the cluster of robust errors; without them the model is the ordinary one. Under
        `random` alone, the groups of its outermost level are left out. In the ordinary model, the
        rows with no value form one cluster.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per usable study, in the frame's order, or per cluster, in sorted order: `study`,
        the label of what was left out; the columns of `pool`; and `overall_estimate`,
        `overall_ci_low` and `overall_ci_high`, the result with nothing left out.

    See Also
    --------
    influence : Diagnostics of the same refits, with cut-offs.
    plot.forest : Draws this result, a line per row.

    Examples
    --------
    >>> table = mp.load("book_means").meta.effects("g").meta.leave_one_out(tau2="DL")
    >>> table[["study", "k", "estimate", "ci_low", "ci_high"]].head(2).round(3)
         study  k  estimate  ci_low  ci_high
    0  Carroll  5     0.411   0.202    0.620
    1    Grant  5     0.370   0.126    0.614
    """
    options = Options.parse(keywords)
    if options.is_dependent:
        options = options.replace(cluster=cluster)
    return without_each(units_of(prepare(frame, by, options), cluster))


def without_each(units: Units) -> pd.DataFrame:
    subsets = Subsets.leaving_out(units.analyses.studies, units.members)
    return pooled_subsets(units, subsets, "leave_one_out")
