"""The combined estimate of each subgroup, and of all."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import choose
from metapandas._frames.caveats import warn_of_subgroup_only_rows
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import pooled_columns, warn_if_knapp_hartung_narrows
from metapandas._frames.tidy import Columns, interleave
from metapandas._models.subgroups import overall_estimates
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.moderators.subgroup_levels import Levels, cut_by_levels
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW)
def subgroups(
    frame: pd.DataFrame,
    /,
    column: str,
    pooled_tau2: bool = False,
    *,
    overall: str = "studies",
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Combine the studies of each subgroup, and then all of them.

    Parameters
    ----------
    column : str
        Its levels are the subgroups. Rows that lack it are left out, with a warning.
    pooled_tau2 : bool, default False
        Give all subgroups one τ², which is wise when they have few studies.
    overall : {'studies', 'fixed', 'random'}, default 'studies'
        The overall row pools all studies afresh, or pools the subgroup means under a
        fixed-effect or a random-effects model.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per level and model, then the overall rows: `subgroup`, `overall`, `weight`
        (the subgroup's percentage of the overall row), and the columns of `pool`.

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
    overall = choose("overall", overall, ("studies", "fixed", "random"))
    levels, models = cut_by_levels(frame, column, pooled_tau2, by, options), options.models
    with np.errstate(all="ignore"):
        parts, wholes = zip(*(_rows(levels, model, overall) for model in models), strict=True)
    fits = levels.subgroups
    warn_of_subgroup_only_rows(levels.analyses)
    warn_if_knapp_hartung_narrows(fits.within, *[fits.whole] * (overall == "studies"))
    return levels.result(
        [
            (interleave(parts), np.repeat(levels.owner, len(models))),
            (interleave(wholes), levels.analyses.groups.each(len(models))),
        ]
    )


def _rows(levels: Levels, model: str, overall: str) -> tuple[Columns, Columns]:
    """The model's rows of the subgroups, and its overall rows."""
    fits, measure = levels.subgroups, levels.analyses.measure
    estimates, weight = overall_estimates(fits, model, overall)
    parts: Columns = {
        "subgroup": np.arange(len(weight)),
        "overall": np.zeros(len(weight), bool),
        "weight": weight,
    }
    whole: Columns = {
        "subgroup": np.full(len(measure), -1),
        "overall": np.ones(len(measure), bool),
        "weight": np.where(np.isnan(estimates.values["effect"]), np.nan, 100),
    }
    return (
        parts | pooled_columns(fits.within, model, measure[levels.owner]),
        whole | pooled_columns(fits.whole, model, measure, estimates),
    )
