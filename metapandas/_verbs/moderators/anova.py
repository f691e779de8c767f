"""The partition of Q within and between subgroups."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._frames.groups import By
from metapandas._frames.pooled_rows import warn_of_narrow_intervals
from metapandas._frames.tidy import Columns
from metapandas._models.subgroups import anova_rows
from metapandas._numerics.arrays import Ints, Labels
from metapandas._numerics.layout import Results
from metapandas._options import ESTIMATION, ModelOptions, Options
from metapandas._verbs.moderators.subgroup_levels import cut_by_levels
from metapandas._verbs.verb import verb

_STATISTICS = ("q", "df", "p_value", "tau2", "r2", "f", "df2")


@verb("analysis", uses=ESTIMATION | {"test"})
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
    column : str
        Its levels are the subgroups. Rows that lack it are left out, with a warning.
    pooled_tau2 : bool, default False
        Give all subgroups one τ², which is wise when they have few studies.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `source` (each subgroup, within, between, total): `subgroup`, `k`, `q` under
        the model's own weights, `df`, `p_value`, `tau2`, `r2`, `f` and `df2` where the test is
        an F test, and `status`. Under random effects only `between` has a p-value.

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
    levels, model = cut_by_levels(frame, column, pooled_tau2, by, options), options.model
    fits = levels.subgroups
    with np.errstate(all="ignore"):
        rows = anova_rows(fits, model)
        warn_of_narrow_intervals(int(fits.narrowed(model).sum()))
    parts, analyses = np.arange(len(fits.parts)), np.arange(len(fits.studies))
    own_status = fits.within.estimates(model).untested_status()
    tables = [
        (_table("subgroup", parts, fits.parts.k, rows.pop("subgroup"), own_status), levels.owner)
    ]
    for source, values in rows.items():
        compares = source == "between"
        status = fits.status(model, least=2 if compares else 1, tested=compares)
        no_part = np.full(len(analyses), -1)
        tables.append((_table(source, no_part, fits.studies.k, values, status), analyses))
    return levels.result(tables)


def _table(source: str, parts: Ints, k: Ints, values: Results, status: Labels) -> Columns:
    return {
        "source": Labels.constant(source, len(k)),
        "subgroup": parts,
        "k": k.astype(np.int64),
        **{name: values[name] for name in _STATISTICS},
        "status": status,
    }
