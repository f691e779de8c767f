"""The pooled result without each study, or each cluster, in turn."""

from typing import Unpack

import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By, cells_of, key_columns, sorted_codes
from metapandas._models.subsets import Subsets
from metapandas._numerics.segments import Split
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.sensitivity.refits import pooled_subsets, reordered
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW)
def leave_one_out(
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
        Leave out together all the rows that share a value of this column.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per usable study, in the frame's order, or per cluster, in sorted order: `study`,
        the label of what was left out, and the columns of `pool`.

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
    analyses = prepare(frame, by, options)
    if cluster is None:
        return pooled_subsets(analyses, Subsets.leaving_out(analyses.studies), analyses.labels())
    keys = list(key_columns(frame, cluster, "cluster").values())
    if len(keys) != 1:
        raise MetaError(f"cluster takes the name of one column, not {cluster!r}.")
    split = Split.of(analyses.studies, sorted_codes(keys[0])[analyses.rows])
    analyses = reordered(analyses, split.order)
    labels = cells_of(keys[0], analyses.rows[split.parts.starts])
    return pooled_subsets(analyses, Subsets.leaving_out(analyses.studies, split.parts), labels)
