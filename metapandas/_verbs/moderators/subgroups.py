"""The combined estimate of each subgroup, and of all."""

from typing import Unpack, cast, get_args

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, choose
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import pooled_columns, warn_of_narrow_intervals
from metapandas._frames.tidy import Columns, interleave
from metapandas._models.subgroups.base import Subgroups
from metapandas._models.subgroups.separate import Overall, SeparateSubgroups
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.moderators.subgroup_levels import LEVELS_HELP, Levels, cut_by_levels
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW, shared_help=LEVELS_HELP)
def subgroups(
    frame: pd.DataFrame,
    /,
    column: str,
    pooled_tau2: bool = False,
    *,
    overall: Overall = "studies",
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Combine the studies of each subgroup, and then all of them.

    Parameters
    ----------
    {levels}
    overall : {'studies', 'fixed', 'random'}, default 'studies'
        The overall row pools all studies afresh, or pools the subgroup means under a
        fixed-effect or a random-effects model.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per level and model, then the overall rows: `subgroup`, `overall`, `weight`
        (the subgroup's percentage of the overall row), and the columns of `pool`. An overall row
        of subgroup means has no prediction interval; its `tau2` is that between subgroups under
        "random", and the pooled one under "fixed". `q` always has fixed-effect weights.

    See Also
    --------
    anova : The test that the subgroups differ.
    contrasts : The difference between each pair.

    References
    ----------
    Borenstein et al. (2021), chapter 21.

    Examples
    --------
    >>> table = mp.load("tutoring").meta.subgroups("group", model="random", tau2="DL")
    >>> table[["subgroup", "overall", "k", "estimate", "tau2"]].round(3)
      subgroup  overall   k  estimate   tau2
    0        A    False   5     0.324  0.016
    1        B    False   5     0.610  0.002
    2      NaN     True  10     0.464  0.030
    """
    options = Options.parse(keywords)
    overall = cast(Overall, choose("overall", overall, get_args(Overall)))
    levels, models = cut_by_levels(frame, column, pooled_tau2, by, options), options.models
    fits = [levels.under(model) for model in models]
    with np.errstate(all="ignore"):
        parts, wholes = zip(*(_rows(levels, one, overall) for one in fits), strict=True)
    shown = [fits[-1].within, fits[-1].whole] if overall == "studies" else [fits[-1].within]
    warn_of_narrow_intervals(sum(int(fit.narrowed().sum()) for fit in shown))
    return levels.result(
        [
            (interleave(parts), np.repeat(levels.owner, len(models))),
            (interleave(wholes), levels.analyses.groups.each(len(models))),
        ]
    )


def _rows(levels: Levels, fits: Subgroups, overall: Overall) -> tuple[Columns, Columns]:
    """The model's rows of the subgroups, and its overall rows."""
    measure, options = levels.analyses.measure, levels.analyses.options
    if overall == "studies":
        row, weight = fits.whole.pooled(), fits.shares()
    elif isinstance(fits, SeparateSubgroups):
        row, weight = fits.mean_of_means(overall, options.settings)
    else:
        raise MetaError(
            f"``overall={overall!r}`` pools the subgroup means as if they were independent, which "
            "those of dependent effects are not. Leave overall out."
        )
    parts: Columns = {
        "subgroup": np.arange(len(weight)),
        "overall": np.zeros(len(weight), bool),
        "weight": weight,
    }
    whole: Columns = {
        "subgroup": np.full(len(measure), -1),
        "overall": np.ones(len(measure), bool),
        "weight": np.where(np.isnan(row.mean.effect), np.nan, 100),
    }
    return (
        parts | pooled_columns(fits.rows(), measure[levels.owner], options),
        whole | pooled_columns(row, measure, options),
    )
