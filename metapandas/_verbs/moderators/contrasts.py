"""The difference between each pair of subgroups."""

from typing import Unpack, cast, get_args

import numpy as np
import pandas as pd

from metapandas._errors import choose
from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._frames.tidy import Columns
from metapandas._measures.scales import LOG
from metapandas._measures.table import rows_where
from metapandas._models.results import Estimate
from metapandas._models.subgroups.pairs import Adjustment, Pairs, adjusted_p_values
from metapandas._numerics.arrays import Labels, missing
from metapandas._numerics.layout import Results
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.moderators.subgroup_levels import LEVELS_HELP, cut_by_levels
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW - {"prediction", "i2", "null"}, shared_help=LEVELS_HELP)
def contrasts(
    frame: pd.DataFrame,
    /,
    column: str,
    pooled_tau2: bool = False,
    adjust: Adjustment = "none",
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Estimate the difference between each pair of subgroups.

    Parameters
    ----------
    {levels}
    adjust : {'none', 'holm', 'bonferroni'}, default 'none'
        Adjust `p_value` for the number of pairs. The intervals are not adjusted.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per pair, for `subgroup` minus the earlier level `reference`: `effect` and `se`;
        `estimate`, `ci_low` and `ci_high`, which are a ratio for a log measure; `statistic`,
        `df`, `p_value`, `unadjusted_p_value` and `status`.

    See Also
    --------
    anova : One test of all the subgroups.
    subgroups : The estimate of each subgroup.

    References
    ----------
    Borenstein et al. (2021), chapter 21; Holm (1979).

    Examples
    --------
    >>> table = mp.load("tutoring").meta.contrasts("group", model="fixed")
    >>> table[["subgroup", "reference", "estimate", "se"]].round(3)
      subgroup reference  estimate     se
    0        B         A     0.287  0.078
    """
    options = Options.parse(keywords)
    adjust = cast(Adjustment, choose("adjust", adjust, get_args(Adjustment)))
    levels = cut_by_levels(frame, column, pooled_tau2, by, options)
    fits, pairs = levels.under(options.model, compared=True), Pairs.of(levels.split.analyses)
    with np.errstate(all="ignore"):
        warn_of_narrow_intervals(int(fits.narrowed().sum()))
        found, status = fits.differences(pairs)
        values = _reported(found, levels.analyses.measure[pairs.owner]) | {
            "p_value": adjusted_p_values(found.p_value, pairs, adjust),
            "unadjusted_p_value": found.p_value,
        }
    rows: Columns = {
        "subgroup": pairs.later,
        "reference": pairs.earlier,
        **values,
        "status": status,
    }
    unpaired = np.flatnonzero(pairs.k == 0)
    blanks: Columns = {
        **{name: np.full(len(unpaired), -1) for name in ("subgroup", "reference")},
        **{name: missing(len(unpaired)) for name in values},
        "status": fits.status(least=2)[unpaired],
    }
    return levels.result([(rows, pairs.owner), (blanks, unpaired)])


def _reported(found: Estimate, measure: Labels) -> Results:
    """A difference of logs is reported as a ratio; no other difference has a second scale."""
    is_ratio = rows_where(measure, lambda one: one.scale.name == LOG.name)
    limits = {"estimate": found.effect, "ci_low": found.ci_low, "ci_high": found.ci_high}
    reported = {name: np.where(is_ratio, np.exp(values), values) for name, values in limits.items()}
    return found.columns("effect", "se") | reported | found.columns("statistic", "df")
