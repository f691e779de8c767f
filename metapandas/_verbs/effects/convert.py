"""Converts each row's effect to another measure."""

from typing import Unpack

import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_sheet
from metapandas._frames.exclusions import name_rows, report_exclusions
from metapandas._frames.gate import checked_effects
from metapandas._frames.measure_names import measure_named, read_measures, same_measure
from metapandas._frames.ready_made import ReadyMade
from metapandas._frames.tidy import with_columns
from metapandas._frames.unrounded import unrounded
from metapandas._measures.computed import Computed
from metapandas._measures.conversion import FAMILY
from metapandas._measures.table import SHARED_ROLES
from metapandas._options import Options, RowOptions
from metapandas._verbs.effects.stored_effects import StoredEffects
from metapandas._verbs.effects.written import computed_columns, refuse_own_columns
from metapandas._verbs.verb import verb


@verb("per study")
def convert(frame: pd.DataFrame, /, to: str, **keywords: Unpack[RowOptions]) -> pd.DataFrame:
    """Convert each row's effect among OR, d, g, r and r_raw.

    The groups are taken as equal where `n1` and `n2` are absent. To or from g, a row needs
    `n1` and `n2`, or `n`.

    Parameters
    ----------
    to : {'OR', 'd', 'g', 'r', 'r_raw'}
        The new measure.
    {options}

    Returns
    -------
    DataFrame
        The frame, with the columns of `effects` in the new measure.

    See Also
    --------
    effects : With ``convert=True``, compute and convert in one call.

    References
    ----------
    Borenstein et al. (2021), chapter 7.

    Examples
    --------
    >>> odds = pd.DataFrame({"measure": ["OR"], "effect": [0.9069], "variance": [0.0676]})
    >>> odds.meta.convert("d")[["measure", "effect", "variance"]].round(4)
      measure  effect  variance
    0       d     0.5    0.0205
    """
    options = Options.parse(keywords)
    target, before, own = measure_named(to), checked_effects(frame, options), read_measures(frame)
    if target not in FAMILY:
        raise MetaError(f"convert works among {listing(FAMILY)}, not to {target}.")
    if (stuck := before.usable & ~own.among(*FAMILY)).any():
        raise MetaError(
            f"convert works among {listing(FAMILY)}, but these rows have "
            f"{listing(own[stuck].used()) or 'no measure'}: {name_rows(frame, stuck)}. "
            "Give each row one of those in the column measure, or drop it."
        )
    refuse_own_columns(frame, "convert")
    computed, errors = Computed.empty(len(frame)), options.get("errors")
    stored = StoredEffects(unrounded(frame), read_sheet(frame, SHARED_ROLES), own)
    # A row that was left out is converted too, so that its record stays that of its measure.
    lost = ~own.among(*FAMILY)
    stored.carry_over(~lost, target, True, computed)
    computed.exclude(lost, before.reasons[lost].problems())
    after = ReadyMade(computed.effect, computed.variance, computed.excluded, before.known)
    report_exclusions(frame, after.unreported(errors), errors)
    measure, level = same_measure(target, len(frame)), options.get("level")
    return with_columns(
        frame, computed_columns(frame, computed, measure, level, stored.history, stored.before)
    )
