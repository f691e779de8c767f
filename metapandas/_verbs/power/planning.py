"""Solves each kind of power analysis for the input that was left out."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from metapandas._errors import MetaError, choose
from metapandas._frames.tidy import Columns, tidy
from metapandas._models import power as core
from metapandas._numerics.arrays import Bools, Floats, Labels
from metapandas._options import OPTIONS
from metapandas._verbs.power.scenarios import Scenarios

_WRONG_EFFECT = "The effect must differ enough from {}, and on the side of the alternative."


def mean_effect(plan: Scenarios, alternative: str) -> pd.DataFrame:
    alternative = choose("alternative", alternative, OPTIONS["alternative"].choices)
    lacks_only_size = all(name in plan for name in ("effect", "k", "power")) and not (
        "n1" in plan or "variance" in plan
    )
    unknown = "n1" if lacks_only_size else plan.unknown("effect", "k", "power")

    def suffices(value: Floats) -> Bools:
        return _mean_power(plan.assuming(unknown, value), alternative) >= plan["power"]

    if unknown == "effect":
        plan = plan.assuming("effect", _detectable_effect(plan, alternative))
    elif unknown == "k":
        plan = plan.assuming("k", _fewest(plan, suffices, _WRONG_EFFECT.format("null")))
    elif unknown == "n1":
        failure = f"No group size suffices, so raise k. {_WRONG_EFFECT.format('null')}"
        plan = plan.assuming("n1", plan.reached(core.smallest(suffices, plan.size, 2), failure))
    return tidy(
        _power_columns(plan, _mean_power(plan, alternative), plan["k"])
        | plan.size_columns(plan["k"])
        | {"effect": plan["effect"], "null": plan["null"]}
        | plan.variance_columns(plan.study(), plan["effect"])
        | {"alpha": plan["alpha"], "alternative": Labels.constant(alternative, plan.size)}
    )


def _mean_power(plan: Scenarios, alternative: str) -> Floats:
    se = np.sqrt(plan.study().total(plan["effect"]) / plan["k"])
    return core.z_power((plan["effect"] - plan["null"]) / se, plan["alpha"], alternative)


def _detectable_effect(plan: Scenarios, alternative: str) -> Floats:
    side = _side(alternative)
    shift = _least(plan, lambda z: core.z_power(side * z, plan["alpha"], alternative))
    return side * plan.reached(
        core.effect_with_shift(shift, plan.study(), plan["k"], side * plan["null"]),
        "No effect suffices, since the variance of d grows with d. Plan for more subjects.",
    )


def heterogeneity(plan: Scenarios, model: str) -> pd.DataFrame:
    model = choose("model", model, OPTIONS["model"].choices)
    if "ratio" in plan and "i2" in plan:
        raise MetaError("Give the heterogeneity as ratio or as i2, not both.")
    unknown = plan.unknown("k", "power", "i2" if "i2" in plan else "ratio")
    k, ratio, alpha = plan["k"], plan.ratio(), plan["alpha"]
    if (k < 2).any():
        raise MetaError("A test of heterogeneity needs a k of 2 or more.")
    if unknown == "k":
        advice = "There is too little heterogeneity to detect."
        k = _fewest(
            plan, lambda k: core.q_power(k, ratio, alpha, model) >= plan["power"], advice, 2
        )
    elif unknown == "ratio":
        ratio = _least(plan, lambda ratio: core.q_power(k, ratio, alpha, model))
    return tidy(
        _power_columns(plan, core.q_power(k, ratio, alpha, model), k)
        | plan.ratio_columns(ratio)
        | {"alpha": alpha, "model": Labels.constant(model, plan.size)}
    )


def subgroups(plan: Scenarios, alternative: str) -> pd.DataFrame:
    alternative = choose("alternative", alternative, OPTIONS["alternative"].choices)
    unknown, study = plan.unknown("effect", "k", "power"), plan.study()
    effect, k, groups, alpha = plan["effect"], plan["k"], plan["groups"], plan["alpha"]
    if (groups > 2).any() and ("k2" in plan or alternative != "two-sided"):
        raise MetaError(
            "k2 and a one-sided alternative need ``groups=2``. Leave them out for more."
        )

    def second(k: Floats) -> Floats:
        return np.where(np.isnan(plan["k2"]), k, plan["k2"])

    def se_at(k: Floats) -> Floats:
        return np.sqrt(study.total(plan["mean"]) * (1 / k + 1 / second(k)))

    def power_of(shift: Floats) -> Floats:
        return core.between_power(shift, groups, alpha, alternative)

    if unknown == "k":
        advice = _WRONG_EFFECT.format("0") + (" A larger k2 may help." if "k2" in plan else "")
        k = _fewest(plan, lambda k: power_of(effect / se_at(k)) >= plan["power"], advice)
    elif unknown == "effect":
        side = _side(alternative)
        effect = side * se_at(k) * _least(plan, lambda z: power_of(side * z))
    return tidy(
        _power_columns(plan, power_of(effect / se_at(k)), k)
        | {"k2": second(k).astype(np.int64), "groups": groups.astype(np.int64)}
        | plan.size_columns(k + (groups - 1) * second(k))
        | {"effect": effect, "mean": plan["mean"]}
        | plan.variance_columns(study, plan["mean"])
        | {"alpha": alpha, "alternative": Labels.constant(alternative, plan.size)}
    )


def precision(plan: Scenarios) -> pd.DataFrame:
    unknown, study = plan.unknown("width", "k"), plan.study()
    k, effect = plan["k"], np.nan_to_num(plan["effect"])
    multiplier = -2 * special.ndtri((1 - plan["level"]) / 2)

    def se_at(k: Floats) -> Floats:
        return np.sqrt(study.total(effect) / k)

    if unknown == "k":
        k = _fewest(plan, lambda k: multiplier * se_at(k) <= plan["width"], "Raise the width.")
    return tidy(
        {"width": multiplier * se_at(k), "target_width": plan["width"], "k": k.astype(np.int64)}
        | plan.size_columns(k)
        | {"effect": effect, "se": se_at(k)}
        | plan.variance_columns(study, effect)
        | {"level": plan["level"]}
    )


def _side(alternative: str) -> int:
    return -1 if alternative == "less" else 1


def _fewest(
    plan: Scenarios, suffices: Callable[[Floats], Bools], advice: str, least: int = 1
) -> Floats:
    failure = f"Even {core.MOST_STUDIES:,} studies are too few. {advice}"
    return plan.reached(core.smallest(suffices, plan.size, least), failure)


def _least(plan: Scenarios, power_of: Callable[[Floats], Floats]) -> Floats:
    solved = core.smallest(lambda x: power_of(x) >= plan["power"], plan.size)
    return plan.reached(solved, "Aim for a lower power.")


def _power_columns(plan: Scenarios, power: Floats, k: Floats) -> Columns:
    return {"power": power, "target_power": plan["power"], "k": k.astype(np.int64)}
