"""Adds each study's effect, from the best data that its row has."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.caveats import warn_of_ignored_adjustments
from metapandas._frames.columns import column, read_sheet
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.history import STEPS_COLUMN, holds_other_text, is_imputed
from metapandas._frames.marks import own_marks, unmarked
from metapandas._frames.measure_names import (
    NAMES,
    filled,
    measure_named,
    read_measures,
    same_measure,
)
from metapandas._frames.namesakes import set_aside_namesakes
from metapandas._frames.ready_made import has_effects, is_from_effects
from metapandas._frames.tidy import Columns, with_columns
from metapandas._measures.computed import Computed
from metapandas._measures.conversion import FAMILY
from metapandas._measures.counts import RATES, TABLE
from metapandas._measures.measure import Measure
from metapandas._measures.one_group import MEAN_SE
from metapandas._measures.reported import SIZES
from metapandas._measures.routing import Path, Router, paths_to
from metapandas._measures.steps import EDIT, EFFECTS
from metapandas._measures.table import GENERIC, MEASURES, roles_for, rows_where
from metapandas._numerics.arrays import Bools, Labels
from metapandas._options import EffectOptions, Options
from metapandas._verbs.effects import refusals
from metapandas._verbs.effects.stored_effects import StoredEffects
from metapandas._verbs.effects.written import (
    OPTIONAL_COLUMNS,
    changed,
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
    refuse_own_columns(
        frame, "effects", *OPTIONAL_COLUMNS, *[STEPS_COLUMN] * holds_other_text(frame)
    )
    if any(MEAN_SE in MEASURES[name].own_roles for name in names):
        frame = _with_se_of_means(frame, rows_where(target, lambda m: MEAN_SE in m.own_roles))
    sheet = read_sheet(frame, roles_for(names))
    paths = {name: paths_to(name, options.get("convert")) for name in names}
    refusals.refuse_missing_roles(frame, sheet, paths)
    reported = (
        own if "reported" not in sheet else filled(read_measures(frame, "reported_measure"), own)
    )
    router = Router(
        sheet, filled(reported, target), options.conventions, Computed.empty(len(frame))
    )
    stored, computed = StoredEffects(frame, sheet, own), router.computed
    stored.refresh()
    for name in names:
        _compute(router, stored, name, target.among(name), options)
    stored.refuse_unlabelled(unnamed := target.codes < 0)
    computed.exclude(unnamed, [(np.ones(unnamed.sum(), bool), "measure is missing")])
    _exclude_outdated_imputations(frame, computed)
    report_exclusions(
        frame, unmarked(computed.excluded, own_marks(frame, stored.before)), options.get("errors")
    )
    routed = ~stored.history.has(EDIT) & stored.history.has(EFFECTS)
    refusals.warn_if_direction_is_a_sign(frame, sheet, router.reported_measure, routed)
    warn_of_ignored_adjustments(frame, stored.history, ~np.isnan(computed.effect))
    columns = computed_columns(
        frame, computed, target, options.get("level"), stored.history, stored.before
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


def _with_se_of_means(frame: pd.DataFrame, rows: Bools) -> pd.DataFrame:
    """Moves an `se` that was typed beside a mean to a column that `effects` does not overwrite."""
    if "se" not in frame.columns or "mean" not in frame.columns:
        return frame
    if is_from_effects(frame) and MEAN_SE not in frame.columns:
        return frame
    sheet = read_sheet(frame, ["effect", "se", "sd", "n", MEAN_SE])
    typed = (
        rows
        & np.isnan(sheet["effect"])
        & ~np.isnan(sheet["se"])
        & np.isnan(sheet["sd"] + sheet["n"])
    )
    kept = np.where(typed, sheet["se"], sheet[MEAN_SE])
    return frame.assign(se=column(frame, "se").mask(typed), **{MEAN_SE: kept})


def _compute(
    router: Router, stored: StoredEffects, name: str, rows: Bools, options: Options
) -> None:
    """Fill in the rows that want one measure, and record their steps."""
    computed, converts = router.computed, options.get("convert")
    open_rows = rows & ~stored.final(name)
    # What was once converted to this family is converted again.
    across = open_rows & (converts | stored.was_converted(name)) & (name in FAMILY)
    for some, converting in [(open_rows & ~across, False), (across, True)]:
        if not some.any():
            continue
        paths = paths_to(name, converting)
        left = router.follow(paths, some)
        routed, mean_r = some & ~left, None
        if options.conventions(name).variance == "average":
            mean_r = router.use_mean_correlation(routed)
        stored.refuse_replacing(routed, computed)
        no_route = not any(path.open_to(router.sheet) for path in paths)
        unexplained = left & ~(stored.given | (no_route & ~stored.recomputable))
        if unexplained.any():
            router.explain(paths, unexplained)
        keywords = _keywords(name, options) | {"convert": converting or None, "mean_r": mean_r}
        stored.restart(routed | unexplained, computed.inputs, router.sheet, keywords)
        rows = rows & ~routed & ~unexplained
    stored.carry_over(rows, name, converts, computed)


def _keywords(name: str, options: Options) -> dict[str, Any]:
    """The measure, and the conventions that are not its default, whether from a preset or not."""
    chosen, default = vars(options.conventions(name)), vars(Options({}).conventions(name))
    return {"measure": name} | {
        key: value for key, value in chosen.items() if value != default[key]
    }


def _exclude_outdated_imputations(frame: pd.DataFrame, computed: Computed) -> None:
    imputed = is_imputed(frame)
    if imputed.any() and (changed(frame, computed) & ~imputed).any():
        reason = "imputed from effects that have changed since: call trim_and_fill again"
        computed.exclude(imputed, [(np.ones(imputed.sum(), bool), reason)])


def _optional_columns(
    frame: pd.DataFrame, router: Router, paths: dict[str, list[Path]], options: Options
) -> Columns:
    """These follow from the call and the columns, never the values. Earlier ones are refreshed."""
    columns: Columns = {}
    sheet, computed, reported = router.sheet, router.computed, router.reported_measure
    every = [path for some in paths.values() for path in some]
    if "added1" in frame.columns or any(path.route.name in (TABLE, RATES) for path in every):
        columns |= {"added1": computed.added[0], "added2": computed.added[1]}
    on_t = [path for path in every if path.route.optional[-len(SIZES) :] == SIZES]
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
