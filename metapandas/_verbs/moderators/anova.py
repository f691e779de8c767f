"""The partition of Q within and between subgroups."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._frames.tidy import Columns
from metapandas._models.subgroups.base import Source
from metapandas._numerics.arrays import Ints, Labels
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._verbs.moderators.subgroup_levels import LEVELS_HELP, cut_by_levels
from metapandas._verbs.verb import verb


@verb("analysis", uses=ESTIMATION | FAMILIES | {"test"}, shared_help=LEVELS_HELP)
def anova(
    frame: pd.DataFrame,
    /,
    column: str,
    pooled_tau2: bool = False,
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Split Q into its parts within and between subgroups, and test their difference.

    Parameters
    ----------
    {levels}
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `source` (each subgroup, within, between, total): `subgroup`, `k`, `q` under
        the model's own weights, `df`, `p_value`, `tau2`, `r2`, `f` and `df2` where the test is
        an F test, and `status`. Under random effects only `between` has a p-value. `total` is the
        sum of the parts, so under MH or GLMM it differs a little from the `q` of `pool`.
        `tau2` is the level's own on a subgroup's row, the pooled one on `within`, and that of all
        studies on `total`.

    See Also
    --------
    subgroups : The estimate of each subgroup.
    contrasts : The difference between each pair.
    fit : The same test for several moderators, or a numeric one.

    References
    ----------
    Borenstein et al. (2021), chapter 21.

    Examples
    --------
    >>> table = mp.load("tutoring").meta.anova("group", pooled_tau2=True, tau2="DL")
    >>> table[["source", "q", "df", "p_value"]].tail(3).round(3)
        source       q   df  p_value
    2   within   7.237  8.0      NaN
    3  between   7.832  1.0    0.005
    4    total  15.069  9.0      NaN
    """
    options = Options.parse(keywords)
    levels = cut_by_levels(frame, column, pooled_tau2, by, options)
    fits, tables = levels.under(options.model, compared=True), []
    with np.errstate(all="ignore"):
        warn_of_narrow_intervals(int(fits.narrowed().sum()))
        for name, source in fits.sources().items():
            rows = np.arange(len(source.k))
            parts, owner = (rows, levels.owner) if name == "subgroup" else (0 * rows - 1, rows)
            tested = name == "between" or not fits.model.random
            tables.append((_table(name, parts, source, tested), owner))
    return levels.result(tables)


def _table(name: str, parts: Ints, source: Source, tested: bool) -> Columns:
    size, test = len(parts), source.test
    return {
        "source": Labels.constant(name, size),
        "subgroup": parts,
        "k": source.k.astype(np.int64),
        **{"q": test.q, "df": test.df, "p_value": np.where(tested, test.p_value, np.nan)},
        **{"tau2": source.tau2, "r2": np.full(size, source.r2), "f": test.f, "df2": test.df2},
        "status": source.status,
    }
