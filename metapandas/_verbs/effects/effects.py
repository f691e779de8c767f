"""Adds each study's effect, from the best data that its row has."""

from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.caveats import warn_of_ignored_adjustments
from metapandas._frames.columns import column, read_sheet
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.history import STEPS_COLUMN, holds_other_text
from metapandas._frames.marks import own_marks, unmarked
from metapandas._frames.measure_names import (
    NAMES,
    measure_named,
    read_measures,
    same_measure,
)
from metapandas._frames.namesakes import set_aside_namesakes
from metapandas._frames.ready_made import has_effects, is_from_effects
from metapandas._frames.tidy import Columns, with_columns
from metapandas._measures.counts import RATES, TABLE
from metapandas._measures.measure import Measure
from metapandas._measures.one_group import MEAN_SE
from metapandas._measures.reported import SIZES
from metapandas._measures.routing import Path, Router, paths_to
from metapandas._measures.steps import EDIT, EFFECTS
from metapandas._measures.table import GENERIC, MEASURES, roles_for, rows_where
from metapandas._numerics.arrays import Labels
from metapandas._options import EffectOptions, Options
from metapandas._verbs.effects import refusals
from metapandas._verbs.effects.computing import compute_effects
from metapandas._verbs.effects.written import (
    OPTIONAL_COLUMNS,
    computed_columns,
    refuse_own_columns,
)
from metapandas._verbs.verb import verb


def _help_of(measure: Measure) -> str:
    """A measure's entry in the docstring."""
    on_scale = measure.scale.phrase.format(title=measure.title)
    scale = "" if measure.scale.is_identity else f", analysed as {on_scale}"
    names = ", ".join((measure.name, *measure.aliases, *measure.in_metafor))
    return (
        f"- ``{names}``: {measure.title}{scale}; best from ``{' '.join(measure.routes[0].roles)}``."
    )


@verb("per study", shared_help={"measures": "\n".join(map(_help_of, MEASURES.values()))})
def effects(
    frame: pd.DataFrame, /, measure: str | None = None, **keywords: Unpack[EffectOptions]
) -> pd.DataFrame:
    """Compute each study's effect and variance, from the best data that its row has.

    Group 1 is the treatment and group 2 the control. A row that cannot be used stays, with no
    effect and with its reason in `excluded`. Calling it again recomputes every row, and keeps a
    correction by `disattenuate`. It never relabels an effect or overwrites a column of your own.

    Parameters
    ----------
    measure : str, optional
        One of those under Notes, in any letter case. By default, each row's own, from the
        column `measure`.
    {options}

    Returns
    -------
    DataFrame
        The frame, plus `measure`; `effect`, `variance` and `se` on the analysis scale;
        `estimate`, `ci_low` and `ci_high` on the reporting scale; `computed_from` (the data
        used), `effect_steps` (the calls that made the row), `adjusted` (whether it has a
        continuity correction) and `excluded`. Counts also get `added1` and `added2`, the
        correction in each arm. An MD with a t interval gets `effect_df`, a sheet with `reported`
        gets `reported_measure`, and an `se` typed beside a single mean is kept in `mean_se`.

    See Also
    --------
    roles : Name the columns that hold the data.
    check : Look for slips in the data.
    convert : Turn the effects into another measure.
    pool : Combine the effects.

    Notes
    -----
    The measures, each with its other names (most are metafor's) and its first choice of roles:

    {measures}

    A row is excluded for text in a number column; a missing or infinite value; a negative count
    or SD; more events than subjects; a size, time or variance of 0 or less; a correlation of 1 or
    more in size; or a mean of 0 or less in a ratio.

    `RD` and `IRD` keep tables without events. `PetoOR`, `proportion_arcsine` and `proportion_ft`
    are never corrected. A matched g has n - 1 degrees of freedom and the variance J²V under every
    convention. ``variance="average"`` uses the n-weighted mean r of the whole frame, so split a
    frame that holds several analyses first.

    References
    ----------
    Borenstein et al. (2021), chapters 4 to 7; Hedges (1981) for g; Sweeting et al. (2004) for
    zero cells; Wan et al. (2014), Luo et al. (2018) and Shi et al. (2020) for medians.

    Examples
    --------
    >>> studies = mp.load("book_counts").meta.effects("OR")
    >>> studies[["study", "effect", "variance", "estimate"]].head(2).round(4)
       study  effect  variance  estimate
    0  Saint -0.3662    0.1851    0.6934
    1  Kelly -0.2877    0.2896    0.7500
    """
    options = Options.parse(keywords)
    frame = set_aside_namesakes(frame)
    own = read_measures(frame)
    target = _targets(frame, own, measure)
    names = target.used() if measure is None else [measure_named(measure)]
    refusals.refuse_idle_options(names, options)
    taken = [STEPS_COLUMN] if holds_other_text(frame) else []
    refuse_own_columns(frame, "effects", *OPTIONAL_COLUMNS, *taken)
    if (measure is None and "measure" in frame.columns) or MEAN_SE in roles_for(names):
        frame = _with_se_of_means(frame, target)
    sheet = read_sheet(frame, roles_for(names))
    paths = {name: paths_to(name, options.get("convert")) for name in names}
    refusals.refuse_missing_roles(frame, sheet, paths)

    router, stored = compute_effects(frame, sheet, own, target, options)
    computed, history = router.computed, stored.history
    reasons = unmarked(computed.excluded, own_marks(frame, stored.before))
    report_exclusions(frame, reasons, options.get("errors"))
    routed = history.has(EFFECTS) & ~history.has(EDIT)
    refusals.warn_if_direction_is_a_sign(sheet, router.reported_measure, routed)
    warn_of_ignored_adjustments(frame, history, ~np.isnan(computed.effect))

    columns = computed_columns(
        frame, computed, target, options.get("level"), history, stored.before
    )
    steps = columns.pop(STEPS_COLUMN)
    columns |= _optional_columns(frame, router, paths, options)
    return with_columns(frame, columns | {STEPS_COLUMN: steps})


def _targets(frame: pd.DataFrame, own: Labels, measure: str | None) -> Labels:
    if measure is not None:
        return same_measure(measure_named(measure), len(frame))
    if "measure" in frame.columns:
        return own
    if has_effects(frame):
        return same_measure(GENERIC, len(frame))
    raise MetaError(
        'effects needs a measure, as in ``effects("RR")``, or a column measure that gives each '
        f"row's own. The measures are: {', '.join(MEASURES)}."
    )


def _with_se_of_means(frame: pd.DataFrame, target: Labels) -> pd.DataFrame:
    """Moves an `se` that was typed beside a mean to a column that `effects` does not overwrite."""
    if "se" not in frame.columns or "mean" not in frame.columns:
        return frame
    sheet = read_sheet(frame, ["effect", "se", "sd", "n", MEAN_SE])
    typed = rows_where(target, lambda m: MEAN_SE in m.own_roles) & ~np.isnan(sheet["se"])
    typed &= np.isnan(sheet["effect"]) & np.isnan(sheet["sd"] + sheet["n"])
    if is_from_effects(frame) and not typed.any():
        return frame
    kept = np.where(typed, sheet["se"], sheet[MEAN_SE])
    return frame.assign(se=column(frame, "se").mask(typed), **{MEAN_SE: kept})


def _optional_columns(
    frame: pd.DataFrame, router: Router, paths: dict[str, list[Path]], options: Options
) -> Columns:
    """These follow from the call and the columns, never the values. Earlier ones are refreshed."""
    columns: Columns = {}
    sheet, computed, reported = router.sheet, router.computed, router.reported_measure
    every = [path for some in paths.values() for path in some]
    if "added1" in frame.columns or any(path.route.name in (TABLE, RATES) for path in every):
        columns |= {"added1": computed.added[0], "added2": computed.added[1]}
    on_t = [path for path in every if set(SIZES) <= set(path.route.optional)]
    pooled = any(options.conventions(path.target).variance == "pooled" for path in on_t)
    printed = any(path.open_to(sheet) for path in on_t) and ("n1" in sheet or "paired_r" in sheet)
    if pooled or printed or "effect_df" in frame.columns:
        columns["effect_df"] = computed.df
    if "reported" in sheet:
        # Kept in the frame so that a later call still knows what `reported` holds.
        columns["reported_measure"] = Labels(
            np.where(np.isnan(sheet["reported"]), -1, reported.codes), NAMES
        )
    return columns
