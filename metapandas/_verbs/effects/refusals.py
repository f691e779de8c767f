"""What `effects` says of a call that cannot work, and of a sheet that may not mean what it says."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, warn
from metapandas._frames.columns import column
from metapandas._frames.ready_made import has_effects
from metapandas._measures.adjustments import is_reversed
from metapandas._measures.conversion import FAMILY
from metapandas._measures.means import COHENS_D
from metapandas._measures.routing import Path, paths_to
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES, null_of
from metapandas._numerics.arrays import Bools, Labels
from metapandas._options import Options

_OF_ONE_ARM = (("events", "n"), ("mean", "sd", "n"), ("events", "time"))


def refuse_idle_options(names: Sequence[str], options: Options) -> None:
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


def refuse_missing_roles(
    frame: pd.DataFrame, sheet: Sheet, paths: Mapping[str, list[Path]]
) -> None:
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
        + _pointer_to_pairs(frame, sheet, nearest)
        + f'Map a column with ``df.meta.roles({lacking[0]}="...")``; '
        f"this frame has: {listing(frame.columns, 20)}."
    )


def _pointer_to_pairs(frame: pd.DataFrame, sheet: Sheet, nearest: Path) -> str:
    has_one_arm = any(all(role in sheet for role in roles) for roles in _OF_ONE_ARM)
    if MEASURES[nearest.target].one_group or not has_one_arm:
        return ""
    if "study" in frame.columns and not column(frame, "study").duplicated().any():
        return ""
    return (
        "A table with a row per arm needs "
        '``df.meta.pairs("treatment", control="...")`` first, to get a row per comparison. '
    )


def warn_if_direction_is_a_sign(sheet: Sheet, reported: Labels, rows: Bools) -> None:
    """Many sheets have a column that only repeats the sign of the estimate beside it."""
    if "direction" not in sheet or not is_reversed(sheet).any():
        return
    for role in ("r", "reported", "mean_diff"):
        sign = np.sign(sheet[role] - (null_of(reported) if role == "reported" else 0))
        both = rows & (np.abs(sign * sheet["direction"]) == 1)
        if both.sum() >= 3 and (sign == sheet["direction"])[both].all() and (sign[both] < 0).any():
            warn(
                f"direction has the sign of {role} in every row, so reversing by it makes every "
                "effect positive. If it only describes the sign, set it aside with "
                "``df.meta.roles(direction=None)``."
            )
            return
