"""An analysis in plain sentences: what was pooled, the mean, and how much the effect varies."""

import math
from collections.abc import Iterable
from typing import Any

from metapandas import _format
from metapandas._frames.ready_made import is_pooled_result, read_effects
from metapandas._report.analysis import FEW_STUDIES, Analysis
from metapandas._report.prose.moderators import regression_sentences, subgroup_sentences
from metapandas._report.prose.phrases import counted, statistical_test
from metapandas._report.prose.variation import variation


def paragraphs(analysis: Analysis) -> list[str]:
    parts = [_overview(analysis)]
    if analysis.mean["status"] != "ok" and analysis.k:
        parts.append([f"No combined estimate can be given: {analysis.mean['status']}."])
    elif analysis.k:
        parts += [_mean(analysis), variation(analysis)]
    if analysis.subgroup is not None:
        parts.append(subgroup_sentences(analysis))
    if analysis.formula is not None:
        parts.append(regression_sentences(analysis))
    return [text for sentences in parts if (text := " ".join(sentences))]


def _overview(analysis: Analysis) -> Iterable[str]:
    summary, k = analysis.summary, analysis.k
    subjects = summary["subjects"]
    size = "" if math.isnan(subjects) else f" with {_format.count(subjects)} subjects"
    if k == 0:
        yield "There are no usable studies, so nothing was pooled."
    elif is_pooled_result(analysis.frame):
        yield (
            f"This analysis starts from {counted(k, 'pooled result')}, and treats each as one "
            "study. It holds only if no study enters more than one of them."
        )
    elif k == 1:
        yield f"There is only 1 usable study{size}, so nothing was pooled."
    elif _repeats_studies(analysis):
        yield f"This analysis pools {k:,} effects."
        yield (
            "Some come from the same study but were treated as independent, which makes the "
            "intervals too narrow if they share subjects."
        )
    else:
        yield f"This analysis pools {k:,} studies{size}."
    if analysis.imputed:
        yield f"That count includes {analysis.imputed:,} imputed by trim and fill, not observed."
    if summary["excluded"]:
        yield f"It leaves out {counted(summary['excluded'], 'row')}: {_reasons(analysis)}."
    if k > 1:
        yield _model(analysis)


def _reasons(analysis: Analysis) -> str:
    reasons = read_effects(analysis.frame).reasons
    names = sorted(reasons.used())
    if len(names) == 1:
        return names[0]
    counts = [int(reasons.among(name).sum()) for name in names]
    return "; ".join(f"{name} ({counted(n, 'row')})" for name, n in zip(names, counts, strict=True))


def _repeats_studies(analysis: Analysis) -> bool:
    if "study" not in analysis.frame.columns:
        return False
    used = analysis.frame["study"][read_effects(analysis.frame).usable]
    return bool(used.dropna().duplicated().any())


def _model(analysis: Analysis) -> str:
    if analysis.is_random:
        return (
            "The random-effects model was used: it takes the studies as a sample of comparable "
            "studies, whose true effects may differ, and estimates their mean."
        )
    return (
        "The fixed-effect model was used: it takes the studies to share one true effect, so the "
        "result describes these studies and does not extend to other populations."
    )


def _mean(analysis: Analysis) -> Iterable[str]:
    row, measure = analysis.mean, analysis.measure
    kind = "mean" if analysis.is_random else "common"
    title = measure.full_title
    if analysis.k == 1:
        kind = "study's"
    elif "mean" in title and analysis.is_random:
        kind = "average"
    yield f"The {kind} {title} is {analysis.with_interval(row)}{_meaning(analysis)}."
    if measure.null is not None and not math.isnan(row["p_value"]):
        yield from _test(analysis, row, f"{kind} effect")
    if 1 < analysis.k < FEW_STUDIES and analysis.is_random and math.isnan(row["df"]):
        yield (
            f"With only {analysis.k} studies this interval may be too narrow, as it takes the "
            "variance between studies as known."
        )


def _meaning(analysis: Analysis) -> str:
    """The estimate as a comparison of the groups, unless reversed or matched rows blur them."""
    measure, estimate = analysis.measure, analysis.mean["estimate"]
    null = measure.null
    if analysis.is_reversed or analysis.has_pairs or not measure.compares or estimate == null:
        return ""
    gap = abs(estimate - null) * (100 if measure.is_ratio or measure.compares_risks else 1)
    size, side = _format.significant(gap, 2), "higher" if estimate > null else "lower"
    if not measure.is_ratio:
        claim = f"{size} {measure.unit} {side} than" if measure.unit else f"{side} than"
    elif estimate >= 2:
        claim = f"{_format.significant(estimate, 2)} times as high as"
    else:
        claim = f"{'more than 99' if estimate < 0.01 else size}% {side} than"
    return f": at this estimate, {measure.compares} {claim} in group 2"


def _test(analysis: Analysis, row: Any, subject: str) -> Iterable[str]:
    null, alternative = analysis.measure.null, analysis.options.get("alternative")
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
        yield (
            "That does not show that the effect is absent: every value within the confidence "
            "interval is compatible with the data."
        )
    else:
        yield f"The confidence interval lies wholly on the other side of {null:g}."
