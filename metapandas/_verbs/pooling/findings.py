"""The summary of findings of a review: each outcome's effect, and what it means in people."""

from collections.abc import Hashable, Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from metapandas._arguments import number
from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.caveats import subgroup_only_rows
from metapandas._frames.columns import column, find_column
from metapandas._frames.fitting import fit_model
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, key_columns
from metapandas._frames.pooled_rows import pooled_columns
from metapandas._frames.ready_made import has_effects
from metapandas._numerics.arrays import Floats, Labels
from metapandas._options import ESTIMATION, FAMILIES, ModelOptions, Options
from metapandas._verbs.effects.effects import effects
from metapandas._verbs.pooling import absolute_risk
from metapandas._verbs.verb import verb

Baseline = float | str | Mapping[str, float] | None
_OF_THE_POOLED_ROW = ("measure", "k", "n", "estimate", "ci_low", "ci_high")


@verb("analysis", uses=ESTIMATION | FAMILIES | {"test", "level"})
def findings(
    frame: pd.DataFrame,
    /,
    outcome: str,
    *,
    baseline: Baseline = None,
    per: float = 1000,
    certainty: str | None = None,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Give Cochrane's summary of findings: a row per outcome, each with its own measure.

    A RevMan review can be given as `read_studies` returns it, with ``"analysis_name"`` for the
    outcome. Rows that count only in their subgroup are left out, and analyses that share a name
    stay apart. All outcomes get the model of this call, whichever RevMan used.

    Parameters
    ----------
    outcome : str
        The column that names the outcomes. They come in sorted order, or in a categorical's own.
    baseline : float or str or dict, optional
        The risk without treatment, as a fraction: one for all outcomes, a column that holds it, or
        a dict by outcome. Where none is given, it is the median risk in the control arms.
    per : float, default 1000
        The number of people in whom the risks are counted.
    certainty : str, optional
        The column that holds your rating of each outcome. It is copied, and never judged.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per outcome: `outcome`, `measure`, `k`, `n`, `estimate`, `ci_low`, `ci_high`; for an
        OR, RR or RD, in events per `per` people, `baseline`, `risk`, `risk_low`, `risk_high`,
        `difference`, `difference_low` and `difference_high`; then `certainty`, `model`, `per`,
        `ci_level` and `status`.

    See Also
    --------
    table : Print the result as Cochrane does.
    absolute_risk : Several baselines for one outcome, and the number needed to treat.

    References
    ----------
    Higgins et al. (2019), chapter 14.

    Examples
    --------
    >>> trials = mp.load("book_counts").assign(outcome="Death").meta.effects("RR")
    >>> trials.meta.findings("outcome")[["outcome", "k", "baseline", "risk"]].round(0)
      outcome  k  baseline   risk
    0   Death  6     248.0  158.0
    """
    options = Options.parse(keywords)
    per = number("per", per, lambda size: size > 0, "a number of people, such as 1000")
    name: Any = find_column(frame, outcome, "outcome")
    keys: list[Any] = list(key_columns(frame, by))
    if name in keys or "outcome" in keys:
        raise MetaError(
            "The result has a row per outcome already. Leave the outcome out of ``by=``."
        )
    if not has_effects(frame) and "measure" in frame.columns:
        frame = effects(frame, preset=options.get("preset"), errors=options.get("errors"))
    if name == "analysis_name" and "analysis" in frame.columns:
        frame = _with_distinct_names(frame)
    apart = subgroup_only_rows(frame) & ("subgroup" not in [*keys, name])
    leave_out = [(apart, "the review counts it only in its subgroup")]
    analyses = prepare(frame, [*keys, name], options, leave_out)
    fit, owner = fit_model(analyses), analyses.groups.each(1)
    control = _baselines(analyses, name, baseline)
    risks, status = absolute_risk.treated_risks(analyses, fit, control, owner)
    subtotals_only = (analyses.studies.k == 0) & (
        analyses.groups.count(analyses.groups.arrange(apart)) > 0
    )
    status = status.overridden([(subtotals_only, "the review gives subtotals only")])
    pooled, ends = pooled_columns(fit.pooled(), analyses.measure, options), ("", "_low", "_high")
    result = analyses.result(
        {
            **{part: pooled[part] for part in _OF_THE_POOLED_ROW},
            "baseline": per * control,
            **{f"risk{end}": per * risk for end, risk in zip(ends, risks, strict=True)},
            **{f"difference{end}": per * (r - control) for end, r in zip(ends, risks, strict=True)},
            "certainty": _ratings(analyses, certainty),
            "model": pooled["model"],
            "per": np.full(len(owner), per),
            "ci_level": np.full(len(owner), options.get("level")),
            "status": status,
        }
    )
    result.insert(len(keys), "outcome", result[name] if name == "measure" else result.pop(name))
    return result


def _with_distinct_names(review: pd.DataFrame) -> pd.DataFrame:
    """Two comparisons of a review often name an outcome alike, and must not be pooled."""
    names, numbers = review["analysis_name"], review["analysis"]
    shared = numbers.groupby(names.to_numpy()).transform("nunique").to_numpy() > 1
    if not shared.any():
        return review
    numbered = names.astype(str) + " (" + numbers.astype(str) + ")"
    return review.assign(analysis_name=np.where(shared, numbered, names))


def _baselines(analyses: Analyses, outcome: Hashable, baseline: Baseline) -> Floats:
    """The control risk of each outcome; missing where the measure is not one of risks."""
    outcomes = analyses.groups.keys[outcome].tolist()
    if isinstance(baseline, str):
        given = _one_per_outcome(analyses, baseline, "baseline")
    elif isinstance(baseline, Mapping):
        for name in set(baseline).difference(outcomes):
            raise MetaError(f"baseline names no outcome {name!r}.{suggestion(name, outcomes)}")
        given = [baseline.get(name) for name in outcomes]
    elif pd.api.types.is_list_like(baseline):
        raise MetaError(
            "findings takes one baseline for each outcome: a number, a column or a dict."
        )
    else:
        given = [baseline] * len(outcomes)
    control = absolute_risk.median_control_risk(analyses)
    for place, risk in enumerate(given):
        if risk is not None:
            control[place] = absolute_risk.baseline_risks(risk)[0]
    return np.where(analyses.measure.among(*absolute_risk.RISK_MEASURES), control, np.nan)


def _ratings(analyses: Analyses, name: str | None) -> Labels:
    if name is None:
        return Labels.blank(len(analyses.groups))
    ratings = _one_per_outcome(analyses, name, "certainty")
    codes, names = pd.factorize(np.array([None if r is None else str(r) for r in ratings], object))
    return Labels(codes, tuple(names))


def _one_per_outcome(analyses: Analyses, name: str, option: str) -> list[Any]:
    """The value that the filled cells of each outcome share; None where all are blank."""
    groups, frame = analyses.groups, analyses.frame
    cells = column(frame, find_column(frame, name, option)).astype(object).take(groups.rows)
    filled = cells.mask(cells.eq("")).groupby(groups.owner)
    differs = filled.nunique().to_numpy() > 1
    if differs.any():
        group = int(differs.argmax())
        raise MetaError(
            f"{option} needs one value for each outcome, but the column {name} has "
            f"{listing(filled.get_group(group).dropna().unique())}{groups.describe(group)}. "
            "Make them agree, or leave all but one blank."
        )
    return [None if pd.isna(value) else value for value in filled.first().tolist()]
