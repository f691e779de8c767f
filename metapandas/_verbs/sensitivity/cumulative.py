"""The pooled result as the studies are added one at a time."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import flag
from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import parse_numbers
from metapandas._frames.gate import prepare
from metapandas._frames.groups import By, combined_codes, key_columns
from metapandas._frames.ready_made import read_effects
from metapandas._models.subsets import Subsets
from metapandas._options import POOLED_ROW, ModelOptions, Options
from metapandas._verbs.sensitivity.refits import pooled_subsets, units_of
from metapandas._verbs.verb import verb


@verb("analysis", uses=POOLED_ROW)
def cumulative(
    frame: pd.DataFrame,
    /,
    order: By = None,
    ascending: bool = True,
    *,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Pool the first study, then the first two, and so on.

    Dependent effects are added a whole cluster at a time, where its first effect comes.

    Parameters
    ----------
    order : str or list of str, optional
        The columns to sort by, such as "year". "variance" starts from the most precise study.
        Ties keep the frame's order, which is also the default. A row with a missing value is
        left out, with a warning. A categorical sorts by its categories, and numbers held as text
        sort as numbers.
    ascending : bool, default True
        False starts from the highest value, or from the last row.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per usable study: `study`, the one just added; the columns of `pool`; and
        `overall_estimate`, `overall_ci_low` and `overall_ci_high`, the result of all.

    See Also
    --------
    leave_one_out : The result without each study.
    plot.forest : Draws this result, a line per row.

    References
    ----------
    Lau et al. (1992).

    Examples
    --------
    >>> trials = mp.load("passive_smoking").meta.roles(
    ...     reported="risk_ratio", reported_low="lower_limit", reported_high="upper_limit"
    ... )
    >>> table = trials.meta.effects("RR").meta.cumulative("variance", tau2="DL")
    >>> table[["study", "k", "estimate", "ci_high"]].head(3).round(3)
                  study  k  estimate  ci_high
    0      Fontham 1994  1     1.260    1.533
    1     Brownson 1992  2     1.111    1.435
    2  Wu-Williams 1990  3     0.997    1.300
    """
    options = Options.parse(keywords)
    ascending, keys = flag("ascending", ascending), _sort_keys(frame, order)
    unplaced = [(key.isna().to_numpy(), f"{name} is missing") for name, key in keys.items()]
    analyses = prepare(frame, by, options, unplaced)
    place = combined_codes(list(keys.values()))[analyses.rows] if keys else analyses.rows
    if not ascending:
        place = place.max(initial=0) - place
    units = units_of(analyses, place=place)
    return pooled_subsets(units, Subsets.growing(analyses.studies, units.members), "cumulative")


def _sort_keys(frame: pd.DataFrame, order: By) -> dict[Any, "pd.Series[Any]"]:
    if isinstance(order, str):
        if order in ("variance", "se"):
            # A frame may have either column, or give some rows the one and some the other.
            return {order: pd.Series(read_effects(frame).variance)}
        if order == "precision" and order not in frame.columns:
            raise MetaError(
                "The frame has no column 'precision'. To start from the most precise study, "
                'use ``cumulative("variance")``.'
            )
    return {name: _sortable(name, key) for name, key in key_columns(frame, order, "order").items()}


def _sortable(name: object, key: "pd.Series[Any]") -> "pd.Series[Any]":
    """Numbers held as text sort as numbers, so that "9" comes before "10"."""
    if key.dtype.kind != "O" or isinstance(key.dtype, pd.CategoricalDtype):
        return key
    values, text = parse_numbers(key)
    if text is None or not text.any():
        return pd.Series(values)
    if np.isnan(values).all():
        return key.where(text)
    warn(
        f"{name} holds both numbers and text ({listing(key[text].astype(str).unique(), 5)}), so it "
        "is sorted as text, with 10 before 9. Make it numeric, with unknown values missing."
    )
    return key.astype(str).where(text | ~np.isnan(values))
