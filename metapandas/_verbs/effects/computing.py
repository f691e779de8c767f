"""Decides for each row whether its effect comes from raw data, or is carried over."""

from typing import Any

import numpy as np
import pandas as pd

from metapandas._frames.history import is_imputed
from metapandas._frames.measure_names import (
    filled,
    read_measures,
)
from metapandas._measures.computed import Computed
from metapandas._measures.conversion import FAMILY
from metapandas._measures.routing import Router, paths_to
from metapandas._measures.sheet import Sheet
from metapandas._numerics.arrays import Bools, Labels
from metapandas._options import Options
from metapandas._verbs.effects.stored_effects import StoredEffects
from metapandas._verbs.effects.written import (
    changed,
)


def compute_effects(
    frame: pd.DataFrame, sheet: Sheet, own: Labels, target: Labels, options: Options
) -> tuple[Router, StoredEffects]:
    """Each row's effect in its `target` measure, and its history. `own` is its measure so far."""
    reported = filled(own, target)
    if "reported" in sheet:
        reported = filled(read_measures(frame, "reported_measure"), reported)
    computed = Computed.empty(len(frame))
    router = Router(sheet, reported, options.conventions, computed)
    stored = StoredEffects(frame, sheet, own)
    stored.refresh()
    for name in target.used():
        _compute(router, stored, name, target.among(name), options)
    stored.refuse_unlabelled(unnamed := target.codes < 0)
    computed.exclude(unnamed, [(np.ones(unnamed.sum(), bool), "measure is missing")])
    _exclude_outdated_imputations(frame, computed)
    return router, stored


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
