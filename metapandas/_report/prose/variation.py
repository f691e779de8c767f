"""How much the effect varies. The prediction interval answers; Q, τ and I² follow it."""

import math
from collections.abc import Iterable, Sequence

from metapandas import _format
from metapandas._report.analysis import FEW_STUDIES, Analysis
from metapandas._report.prose.phrases import listed, q_test, studies
from metapandas._verbs.pooling.true_effects import true_effects


def variation(analysis: Analysis) -> Iterable[str]:
    """What follows the prediction interval."""
    if math.isnan(analysis.mean["estimate"]):
        return
    if analysis.k == 1:
        yield "One study cannot show how much the effect varies between populations."
        return
    if analysis.is_random:
        yield from _components(analysis) if analysis.options.is_dependent else _tau(analysis)
        if analysis.asked.thresholds is not None:
            yield from _shares(analysis, analysis.asked.thresholds)
    else:
        yield "This model does not estimate how much the effect varies between populations."
    yield from _q_and_i2(analysis)
    if analysis.study_count < FEW_STUDIES:
        yield f"With only {studies(analysis.study_count)}, all figures on variation are unreliable."


def prediction(analysis: Analysis) -> Iterable[str]:
    measure, low, high = analysis.measure, analysis.mean["pi_low"], analysis.mean["pi_high"]
    if not analysis.is_random or analysis.k < 2 or math.isnan(analysis.mean["ci_low"]):
        return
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
    if measure.scale.is_identity and (low <= measure.bounds[0] or high >= measure.bounds[1]):
        yield f"It stops at the bounds of a {measure.title}, so that assumption fits badly."


def _tau(analysis: Analysis) -> Iterable[str]:
    row = analysis.mean
    if not isinstance(analysis.options.get("tau2"), str):
        tau = _format.significant(row["tau"])
        yield f"The standard deviation of true effects was set to τ = {tau}{analysis.on_scale}."
        return
    ends = [math.nan, math.nan]
    if analysis.has_limits_of_tau:
        ends = analysis.heterogeneity.iloc[0][["tau_low", "tau_high"]].tolist()
    tau, low, high, tau2 = _format.aligned([row["tau"], *ends, row["tau2"]], 0)
    limits = f"{analysis.level} CI {low} to {high}; " if ends[1] > 0 else ""
    yield (
        f"The standard deviation of true effects is estimated at τ = {tau}{analysis.on_scale} "
        f"({limits}τ² = {tau2})."
    )
    if row["tau2"] == 0:
        yield "An estimate of 0 does not show that the true effects are identical."


def _components(analysis: Analysis) -> Iterable[str]:
    parts = analysis.components.dropna(subset="variance")
    sizes = _format.evenly(parts["variance"].tolist(), 2)
    claims = [f"{size} for {level}" for size, level in zip(sizes, parts["level"], strict=True)]
    if claims:
        yield f"The variance of true effects{analysis.on_scale} is estimated at {listed(claims)}."
    if (parts["variance"] == 0).any():
        yield "An estimate of 0 does not show that the true effects are identical."


def _shares(analysis: Analysis, thresholds: float | Sequence[float]) -> Iterable[str]:
    shares = analysis.run(true_effects, thresholds).dropna(subset="share_above")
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
