"""Adds each study's effect, from the best data that its row has."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_sheet, refuse_overwriting
from metapandas._frames.exclusions import report_exclusions
from metapandas._frames.measure_names import (
    NAMES,
    filled,
    measure_named,
    read_measures,
    same_measure,
)
from metapandas._frames.ready_made import (
    has_effects,
    is_from_effects,
    is_pooled_result,
    marks_on_effects,
)
from metapandas._frames.role_names import RAW_ROLES
from metapandas._frames.study_columns import effect_columns
from metapandas._frames.tidy import Columns, with_columns
from metapandas._measures.conversion import FAMILY
from metapandas._measures.counts import RATES, TABLE
from metapandas._measures.means import COHENS_D
from metapandas._measures.routing import Computed, Path, Router, paths_to
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import GENERIC, MEASURES
from metapandas._numerics.arrays import Bools, Labels
from metapandas._options import EffectOptions, Options
from metapandas._verbs.effects.outdated import outdated_columns
from metapandas._verbs.effects.stored_effects import StoredEffects
from metapandas._verbs.verb import verb

DERIVED_COLUMNS = ("estimate", "ci_low", "ci_high", "adjusted", "excluded")
OPTIONAL_COLUMNS = ("added1", "added2", "effect_df")


@verb("per study")
def effects(
    frame: pd.DataFrame, /, measure: str | None = None, **keywords: Unpack[EffectOptions]
) -> pd.DataFrame:
    """Compute each study's effect and variance, from the best data that its row has.

    A row that cannot be used stays, with no effect and with its reason in `excluded`.

    Parameters
    ----------
    measure : str, optional
        MD, d, g (or SMD), ROM, OR, RR, PetoOR, IRR, HR, RD, r, r_raw, proportion,
        proportion_raw, proportion_arcsine, proportion_ft, mean, rate or generic. By default,
        each row's own, from the column `measure`.
    {options}

    Returns
    -------
    DataFrame
        The frame, plus `measure`; `effect`, `variance` and `se` on the analysis scale;
        `estimate`, `ci_low` and `ci_high` on the reporting scale; `computed_from`, `adjusted`
        and `excluded`. Counts also get `added1` and `added2`, a pooled-variance MD gets
        `effect_df`, and a sheet with `reported` gets `reported_measure`.

    See Also
    --------
    roles : Name the columns that hold the data.
    check : Look for slips in the data.
    convert : Turn the effects into another measure.
    pool : Combine the effects.

    References
    ----------
    Borenstein et al. (2021), chapters 4 to 7; Hedges (1981) for g; Sweeting et al. (2004) for
    zero cells; Wan et al. (2014) and Luo et al. (2018) for medians.

    Examples
    --------
    >>> studies = mp.load("book_counts").meta.effects("OR")
    >>> studies[["study", "effect", "variance", "estimate"]].head(2).round(4)
       study  effect  variance  estimate
    0  Saint -0.3662    0.1851    0.6934
    1  Kelly -0.2877    0.2896    0.7500
    """
    options = Options.parse(keywords)
    own = read_measures(frame)
    target = _targets(frame, own, measure)
    names = target.used() if measure is None else [measure_named(measure)]
    _check_options(names, options)
    if not is_from_effects(frame) and not is_pooled_result(frame):
        refuse_overwriting(frame, [*DERIVED_COLUMNS, *OPTIONAL_COLUMNS], "effects")
    sheet = read_sheet(frame, RAW_ROLES)
    paths = {name: paths_to(name, options.get("convert")) for name in names}
    _refuse_missing_roles(frame, sheet, paths)
    reported = filled(filled(read_measures(frame, "reported_measure"), own), target)
    router = Router(sheet, reported, options.conventions, Computed(len(frame)))
    stored = StoredEffects(frame, sheet, own)
    for name in names:
        _compute(router, stored, paths[name], target.among(name), options)
    computed, unnamed = router.computed, target.codes < 0
    stored.refuse_unlabelled(unnamed)
    computed.exclude(unnamed, [(np.ones(unnamed.sum(), bool), "measure is missing")])
    report_exclusions(frame, computed.excluded, options.get("errors"))
    columns = computed_columns(computed, target, options) | _optional_columns(
        frame, computed, paths, options
    )
    columns["excluded"] = computed.excluded.overridden(marks_on_effects(frame))
    if "reported" in sheet:
        # Kept in the frame so that a later call still knows what `reported` holds.
        columns["reported_measure"] = Labels(
            np.where(np.isnan(sheet["reported"]), -1, reported.codes), NAMES
        )
    return with_columns(frame, columns | outdated_columns(frame, computed))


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


def _check_options(names: Sequence[str], options: Options) -> None:
    variance = options.given.get("variance")
    offered = [v for name in names for v in MEASURES[name].variances]
    if COHENS_D.name in names:  # The book's formula for g is built on the only one that d has.
        offered.append("borenstein")
    if names and variance is not None and variance not in offered:
        choice = f"Choose from: {listing(offered)}." if offered else "It has one formula only."
        raise MetaError(f"``variance={variance!r}`` does not apply to {listing(names)}. {choice}")
    if names and options.get("convert") and FAMILY.keys().isdisjoint(names):
        raise MetaError(
            f"``convert=True`` converts among {listing(FAMILY)}, not to {listing(names)}."
        )


def _refuse_missing_roles(frame: pd.DataFrame, sheet: Sheet, paths: dict[str, list[Path]]) -> None:
    every = [path for some in paths.values() for path in some]
    if not every or has_effects(frame) or any(path.open_to(sheet) for path in every):
        return
    nearest = max(every, key=lambda path: sum(role in sheet for role in path.route.roles))
    lacking = [role for role in nearest.route.roles if role not in sheet]
    foreign = any(path.open_to(sheet) for path in paths_to(nearest.target, across_families=True))
    raise MetaError(
        f'``effects("{nearest.target}")`` needs {", ".join(nearest.route.roles)}, or another set '
        f"of roles from ``help(df.meta.roles)``. Missing: {', '.join(lacking)}. "
        + ("``convert=True`` would use its data of another family. " if foreign else "")
        + f'Map a column with ``df.meta.roles({lacking[0]}="...")``; '
        f"this frame has: {listing(frame.columns, 20)}."
    )


def _compute(
    router: Router, stored: StoredEffects, paths: list[Path], rows: Bools, options: Options
) -> None:
    """Fill in the rows that want one measure."""
    name, computed = paths[0].target, router.computed
    open_rows = rows & ~stored.final(name)
    routed = open_rows & ~router.follow(paths, open_rows)
    if options.conventions(name).variance == "average":
        router.use_mean_correlation(routed)
    stored.refuse_replacing(routed, computed)
    no_route = not any(path.open_to(router.sheet) for path in paths)
    kept = rows & ~routed & (stored.given | (no_route & ~stored.recomputable))
    stored.carry_over(kept, name, options.get("convert"), computed)
    if (left := rows & ~routed & ~kept).any():
        router.explain(paths, left)


def computed_columns(computed: Computed, target: Labels, options: Options) -> Columns:
    level = options.get("level")
    return effect_columns(target, computed.effect, computed.variance, level, computed.df) | {
        "computed_from": computed.route,
        "adjusted": (computed.added[0] > 0) | (computed.added[1] > 0),
        "excluded": computed.excluded,
    }


def _optional_columns(
    frame: pd.DataFrame, computed: Computed, paths: dict[str, list[Path]], options: Options
) -> Columns:
    """These follow from the call, not from the data. Those of an earlier call are refreshed."""
    columns: Columns = {}
    counts = any(path.route.name in (TABLE, RATES) for some in paths.values() for path in some)
    if counts or "added1" in frame.columns:
        columns |= {"added1": computed.added[0], "added2": computed.added[1]}
    pooled_md = any(
        MEASURES[name].in_outcome_units and options.conventions(name).variance == "pooled"
        for name in paths
    )
    if pooled_md or "effect_df" in frame.columns:
        columns["effect_df"] = computed.df
    return columns
