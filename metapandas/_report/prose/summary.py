"""An analysis in plain sentences: what was pooled, and the mean."""

import math
import re
from collections.abc import Iterable
from typing import Any

from metapandas import _format
from metapandas._errors import MetaError
from metapandas._frames.history import is_imputed
from metapandas._frames.ready_made import is_pooled_result, read_effects
from metapandas._plots.drawing.wording import count_of_effects
from metapandas._report.analysis import FEW_STUDIES, Analysis
from metapandas._report.prose.phrases import counted, statistical_test


def overview(analysis: Analysis) -> Iterable[str]:
    summary, k = analysis.summary, analysis.k
    subjects = analysis.mean["n"]
    size = "" if math.isnan(subjects) else f" with {_format.count(subjects)} subjects"
    if summary["analysed"] == 0:
        yield "There are no usable studies, so nothing was pooled."
    elif is_pooled_result(analysis.frame):
        yield (
            f"This analysis starts from {counted(k, 'pooled result')}, and treats each as one "
            "study. It holds only if no study enters more than one of them."
        )
    elif k == 1:
        yield f"There is only 1 usable study{size}, so nothing was pooled."
    elif analysis.options.is_dependent:
        effects = count_of_effects(analysis.units, analysis.options.study_column)
        yield f"This analysis pools {effects}."
    elif _repeats_studies(analysis):
        yield f"This analysis pools {k:,} effects."
        yield (
            "Some come from the same study but were treated as independent, which makes the "
            "intervals too narrow if they share subjects."
        )
    else:
        yield f"This analysis pools {k:,} studies{size}."
    if imputed := int(is_imputed(analysis.frame).sum()):
        yield f"That count includes {imputed:,} imputed by trim and fill, not observed."
    if left_out := summary["rows"] - k:
        yield f"It leaves out {counted(left_out, 'row')}: {_reasons(analysis)}."


def _reasons(analysis: Analysis) -> str:
    reasons = read_effects(analysis.frame).reasons
    counts = {name: int(reasons.among(name).sum()) for name in sorted(reasons.used())}
    if (others := analysis.summary["rows"] - analysis.k - sum(counts.values())) > 0:
        counts["the model cannot use " + ("it" if others == 1 else "them")] = others
    if len(counts) == 1:
        return next(iter(counts))
    return "; ".join(f"{name} ({counted(count, 'row')})" for name, count in counts.items())


def _repeats_studies(analysis: Analysis) -> bool:
    if "study" not in analysis.frame.columns:
        return False
    return bool(analysis.frame["study"][analysis.usable].dropna().duplicated().any())


def model(analysis: Analysis) -> Iterable[str]:
    if analysis.k < 2:
        return
    if analysis.is_random:
        yield (
            "The random-effects model was used: it takes the studies as a sample of comparable "
            "studies, whose true effects may differ, and estimates their mean."
        )
    else:
        yield (
            "The fixed-effect model was used: it takes the studies to share one true effect, so "
            "the result describes these studies and does not extend to other populations."
        )
    if analysis.options.is_dependent:
        yield "It allows for the dependence between effects that come from the same source."


def mean(analysis: Analysis) -> Iterable[str]:
    row, measure = analysis.mean, analysis.measure
    if math.isnan(row["estimate"]):
        if analysis.summary["analysed"]:
            yield f"No combined estimate can be given: {row['status']}."
        return
    kind = "mean" if analysis.is_random else "common"
    title = measure.full_title
    if analysis.k == 1:
        kind = "study's"
    elif "mean" in title and analysis.is_random:
        kind = "average"
    if math.isnan(row["ci_low"]):
        estimate = _format.significant(row["estimate"])
        yield f"The {kind} {title} is {estimate}, with no interval: {row['status']}."
        return
    yield f"The {kind} {title} is {analysis.with_interval(row, measure.null)}{_meaning(analysis)}."
    yield from _favoured(analysis)
    if analysis.null is not None and not math.isnan(row["p_value"]):
        subject = "effect" if measure.null is not None else measure.title
        yield from _test(analysis, row, f"{kind} {subject}")
    if 1 < analysis.study_count < FEW_STUDIES and analysis.is_random and math.isnan(row["df"]):
        yield (
            f"With only {analysis.study_count} studies this interval may be too narrow, as it "
            "takes the variance between studies as known."
        )


def _favoured(analysis: Analysis) -> Iterable[str]:
    row, null, sides = analysis.mean, analysis.measure.null, analysis.asked.favours
    if sides is None:
        return
    if null is None:
        title = analysis.measure.title
        raise MetaError(f"A {title} compares no groups, so it favours neither. Leave favours out.")
    below, above = (re.sub(r"(?i)^favou?rs\s+", "", side) for side in sides)
    own, other = (below, above) if row["estimate"] < null else (above, below)
    if not row["ci_low"] <= null <= row["ci_high"]:
        yield f"The whole interval is on the side that favours {own}."
    else:
        yield f"The interval holds effects that favour {own}, and others that favour {other}."


def _meaning(analysis: Analysis) -> str:
    """The estimate as a comparison of the groups, unless reversed or matched rows blur them."""
    measure, estimate = analysis.measure, analysis.mean["estimate"]
    null = measure.null
    if not (measure.compares and analysis.compares_arms) or null is None or estimate == null:
        return ""
    gap = abs(estimate - null) * (100 if measure.is_ratio or measure.compares_risks else 1)
    size, side = _format.significant(gap, 2), "higher" if estimate > null else "lower"
    if not measure.is_ratio:
        claim = f"{size} {measure.unit} {side} than" if measure.unit else f"{side} than"
    elif estimate >= 2:
        claim = f"{_format.significant(estimate, 2)} times as high as"
    else:
        claim = f"{'more than 99' if estimate < 0.01 else size}% {side} than"
    return analysis.asked.naming_arms(f": at this estimate, {measure.compares} {claim} in group 2")


def _test(analysis: Analysis, row: Any, subject: str) -> Iterable[str]:
    null, alternative = analysis.null, analysis.options.get("alternative")
    claim = {"two-sided": "differs from", "greater": "is above", "less": "is below"}[alternative]
    test = statistical_test(row, alternative)
    holds_null = row["ci_low"] <= null <= row["ci_high"]
    if analysis.is_significant(row["p_value"]):
        yield f"There is evidence that the {subject} {claim} {null:g} ({test})."
        if holds_null and alternative != "two-sided":
            yield f"The confidence interval still includes {null:g}, as it is two-sided."
        return
    yield f"The data do not establish that the {subject} {claim} {null:g} ({test})."
    if holds_null or alternative == "two-sided":
        claim = "the effect is absent" if null == analysis.measure.null else f"it is {null:g}"
        yield (
            f"That does not show that {claim}: every value within the confidence "
            "interval is compatible with the data."
        )
    else:
        yield f"The confidence interval lies wholly on the other side of {null:g}."
