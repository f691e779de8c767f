"""How much the effect varies. The prediction interval answers; Q, τ and I² follow it."""

import math
from collections.abc import Iterable

from metapandas import _format
from metapandas._report.analysis import FEW_STUDIES, Analysis
from metapandas._report.prose.phrases import q_test


def variation(analysis: Analysis) -> Iterable[str]:
    if analysis.k == 1:
        yield "One study cannot show how much the effect varies between populations."
        return
    if analysis.is_random:
        yield from _prediction(analysis)
        yield from _tau(analysis)
    else:
        yield "This model does not estimate how much the effect varies between populations."
    yield from _q_and_i2(analysis)
    if analysis.k < FEW_STUDIES:
        yield f"With only {analysis.k} studies, all figures on variation are unreliable."


def _prediction(analysis: Analysis) -> Iterable[str]:
    measure, low, high = analysis.measure, analysis.mean["pi_low"], analysis.mean["pi_high"]
    if math.isnan(low):
        yield (
            "There are too few studies for a prediction interval, so how much the effect varies "
            "between populations is unknown."
        )
        return
    yield (
        f"The {analysis.level} prediction interval is {_format.span(low, high, measure.null)}: "
        f"the true {measure.title} in a new, comparable population is expected to lie in this "
        f"range, if true effects are normally distributed{analysis.on_scale}."
    )
    if measure.null is not None and low <= measure.null <= high:
        yield f"It includes {measure.null:g}, so the effect in that population may run either way."
    elif measure.null is not None:
        side = "above" if low > measure.null else "below"
        yield (
            f"It lies wholly {side} {measure.null:g}, so the effect in that population is "
            "expected to run the same way as the mean."
        )
    if low < measure.scale.bounds[0] or high > measure.scale.bounds[1]:
        yield f"It reaches values that no {measure.title} can take, so that assumption fits badly."


def _tau(analysis: Analysis) -> Iterable[str]:
    row = analysis.heterogeneity
    tau, tau2 = _format.significant(row["tau"]), _format.significant(row["tau2"])
    if not isinstance(analysis.options.get("tau2"), str):
        yield f"The standard deviation of true effects was set to τ = {tau}{analysis.on_scale}."
    else:
        limits = f"{analysis.level} CI {_format.span(row['tau_low'], row['tau_high'])}; "
        yield (
            f"The standard deviation of true effects is estimated at τ = {tau}{analysis.on_scale} "
            f"({limits if row['tau_high'] > 0 else ''}τ² = {tau2})."
        )
        if row["tau2"] == 0:
            yield "An estimate of 0 does not show that the true effects are identical."
    if analysis.thresholds is not None:
        yield from _shares(analysis)


def _shares(analysis: Analysis) -> Iterable[str]:
    shares = analysis.run("true_effects", analysis.thresholds).dropna(subset="share_above")
    claims = [
        f"above {_format.short(threshold, 8)} in {_format.percent(share, 0)}"
        for threshold, share in zip(shares["threshold"], shares["share_above"], strict=True)
    ]
    if claims:
        yield (
            f"If the mean and τ were exact, the true {analysis.measure.title} would be "
            f"{', and '.join(claims)} of comparable populations."
        )


def _q_and_i2(analysis: Analysis) -> Iterable[str]:
    row = analysis.mean
    if math.isnan(row["q_p_value"]):
        return
    test = q_test(row["q"], row["q_df"], row["q_p_value"])
    if analysis.is_significant(row["q_p_value"]):
        yield f"The studies differ by more than sampling error would explain ({test})."
    else:
        yield (
            f"The test of heterogeneity is inconclusive ({test}), which is no proof that the "
            "studies share one effect."
        )
    yield (
        f"I² is {_format.percent(row['i2'], 0)}: that is the share of the observed variance "
        "put down to true differences, not a measure of their size."
    )
