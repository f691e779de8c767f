"""Fisher's and Stouffer's combined p-values, and the sign test."""

from dataclasses import replace
from typing import Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, choose, listing, warn
from metapandas._frames.caveats import warn_of_repeats
from metapandas._frames.columns import read_sheet
from metapandas._frames.exclusions import name_rows, report_exclusions
from metapandas._frames.gate import checked_effects
from metapandas._frames.groups import By, group_rows
from metapandas._frames.history import is_imputed, read_history
from metapandas._frames.marks import own_marks
from metapandas._frames.measure_names import read_measures
from metapandas._frames.ready_made import has_effects
from metapandas._frames.study_columns import effect_df, subjects
from metapandas._frames.tidy import Columns
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES
from metapandas._measures.validity import invalid_values
from metapandas._models import p_values as combining
from metapandas._models.base import NO_STUDIES
from metapandas._numerics.arrays import Bools, Floats, Labels, Problem, status_of
from metapandas._numerics.segments import Segments
from metapandas._options import OPTIONS, ModelOptions, Options
from metapandas._verbs.verb import verb

# Beside any of these, `direction` reverses a scale, and is not the sign of the finding.
_SIGNED_ROLES = ("reported", "reported_t", "r", "mean1", "median1", "mean_diff", "events1")


class Findings(NamedTuple):
    """Each row's normal deviate, where it is known, and its sign."""

    z: Floats
    sign: Floats
    usable: Bools


@verb("analysis", uses={"errors"})
def combine_p(  # type: ignore[misc]
    frame: pd.DataFrame,
    /,
    alternative: str = "greater",
    *,
    weights: Literal["n"] | None = None,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Combine the studies' p-values by Fisher's and Stouffer's methods, and count their signs.

    A row gives its effect, or else a two-sided `reported_p` with `direction`. A frame with
    `direction` alone gives the sign test. Measures may be mixed. No model is fitted, so of the
    shared options only `errors` has a bearing.

    Parameters
    ----------
    alternative : {'greater', 'less', 'two-sided'}, default 'greater'
        The side of the tests. Two-sided doubles the p-value of the stronger side.
    weights : {'n'}, optional
        Weight Stouffer's z by the square root of each study's size, `n` or `n1 + n2`.
    {by}
    {options}

    Returns
    -------
    DataFrame
        A row per `method` (fisher, stouffer, sign): `k`, `statistic`, `df`, `p_value`,
        `status` and `log10_p`, which stays finite where `p_value` underflows. The sign test
        counts the studies on the side tested, and its `k` omits ties.

    See Also
    --------
    pool : The size of the effect, where the papers allow it.

    References
    ----------
    Fisher (1932); Stouffer et al. (1949); Lipták (1958);
    Borenstein et al. (2021), chapter 41.

    Examples
    --------
    >>> papers = pd.DataFrame({"reported_p": [0.04, 0.2, 0.5], "direction": [1, 1, -1]})
    >>> papers.meta.combine_p().round(3)
         method  k  statistic   df  p_value status  log10_p
    0    fisher  3     13.005  6.0    0.043     ok   -1.367
    1  stouffer  3      1.536  NaN    0.062     ok   -1.206
    2      sign  3      2.000  NaN    0.500     ok   -0.301
    """
    options = Options.parse(keywords)
    alternative = choose("alternative", alternative, OPTIONS["alternative"].choices)
    groups = group_rows(frame, by)
    weight = groups.arrange(_read_weights(frame, weights))
    read = _from_effects if has_effects(frame) else _from_reports
    with np.errstate(all="ignore"):
        z, sign, usable = map(groups.arrange, read(frame, options))
        tested, untied = usable & ~np.isnan(z), usable & (sign != 0)
        deviates, signs = Segments(groups.count(tested)), Segments(groups.count(untied))
        fisher = combining.fisher(deviates, z[tested], alternative)
        stouffer = combining.stouffer(deviates, z[tested], weight[tested], alternative)
        sign_test = combining.sign_test(signs, sign[untied], alternative)
    warn_of_repeats(frame, groups.rows[usable], Segments(groups.count(usable)), independent=True)
    empty, unweighted = groups.count(usable) == 0, groups.count(tested & np.isnan(weight)) > 0
    rows = {
        "fisher": _row(deviates, fisher, empty, "needs p-values"),
        "stouffer": _row(
            deviates, stouffer, empty, "needs p-values", (unweighted, "some studies have no n")
        ),
        "sign": _row(signs, sign_test, empty, "every effect is exactly null"),
    }
    return groups.named_rows("method", rows)


def _row(
    runs: Segments, test: combining.Combination, empty: Bools, lack: str, *others: Problem
) -> Columns:
    values = {name: np.where(runs.k > 0, x, np.nan) for name, x in test._asdict().items()}
    status = status_of(len(runs), (empty, NO_STUDIES), (runs.k == 0, lack), *others)
    log10_p = values.pop("log10_p")
    return {"k": runs.k, **values, "status": status, "log10_p": log10_p}


def _read_weights(frame: pd.DataFrame, weights: object) -> Floats:
    if weights is None:
        return np.ones(len(frame))
    choose("weights", weights, ["n"])
    if (n := subjects(frame)) is None:
        raise MetaError(
            '``weights="n"`` needs the size of each study, in n or in n1 and n2. Map it with '
            f'``df.meta.roles(n="...")``; this frame has: {listing(frame.columns, 20)}.'
        )
    return np.sqrt(np.where(np.isfinite(n) & (n > 0), n, np.nan))


def _from_effects(frame: pd.DataFrame, options: Options) -> Findings:
    """A row without an effect falls back on its `reported_p` and `direction`."""
    ready, errors = checked_effects(frame, options), options.get("errors")
    sheet = read_sheet(frame, ["effect", "reported_p", "direction", *_SIGNED_ROLES])
    reported = np.isnan(ready.effect) & ~_any_given(sheet, "effect", *_SIGNED_ROLES)
    reported &= Labels.blank(len(frame)).overridden(_report_problems(sheet)).codes < 0
    reported &= own_marks(frame, read_history(frame)).codes < 0
    reasons = Labels(np.where(reported, -1, ready.reasons.codes), ready.reasons.names)
    imputed = is_imputed(frame), "imputed by trim_and_fill, and not observed"
    ready = replace(ready, reasons=reasons).excluding([imputed])
    report_exclusions(frame, ready.unreported(errors), errors)
    _warn_without_null(read_measures(frame)[ready.usable])
    z = combining.deviate_of_t(ready.effect / np.sqrt(ready.variance), effect_df(frame))
    sign = np.where(reported, np.nan_to_num(sheet["direction"]), np.sign(ready.effect))
    z = np.where(reported, sign * combining.deviate_of_p(sheet["reported_p"]), z)
    return Findings(z, sign, ready.usable)


def _from_reports(frame: pd.DataFrame, options: Options) -> Findings:
    sheet = read_sheet(frame, ["reported_p", "direction", *_SIGNED_ROLES])
    if "direction" not in sheet:
        raise MetaError(
            "combine_p needs effect with variance or se, or a two-sided reported_p with direction "
            "(1 or -1); direction alone gives the sign test. Call ``df.meta.effects``, or map them "
            'with ``df.meta.roles(reported_p="...", direction="...")``; '
            f"this frame has: {listing(frame.columns, 20)}."
        )
    if (signed := _any_given(sheet, *_SIGNED_ROLES)).any():
        raise MetaError(
            f"Some rows hold data with a sign of their own ({name_rows(frame, signed)}), beside "
            "which direction means a reversed scale. Call ``df.meta.effects`` first; or, if "
            "direction is the sign of each finding, keep only the columns reported_p and direction."
        )
    reasons = Labels.blank(len(frame)).overridden(_report_problems(sheet, "reported_p" in sheet))
    report_exclusions(frame, reasons, options.get("errors"))
    sign = np.nan_to_num(sheet["direction"])
    return Findings(sign * combining.deviate_of_p(sheet["reported_p"]), sign, reasons.codes < 0)


def _report_problems(sheet: Sheet, needs_p: bool = True) -> list[Problem]:
    """A p-value of 1 needs no direction, and a tie among bare directions is a 0."""
    tie = sheet["reported_p"] == 1 if needs_p else np.ones(sheet.size, bool)
    excused = tie & ((sheet["direction"] == 0) | (np.isnan(sheet["direction"]) & needs_p))
    of_direction = [*sheet.gaps("direction"), *invalid_values(sheet, ["direction"])]
    return [
        *([*sheet.gaps("reported_p"), *invalid_values(sheet, ["reported_p"])] if needs_p else []),
        *((faulty & ~excused, reason) for faulty, reason in of_direction),
    ]


def _any_given(sheet: Sheet, *roles: str) -> Bools:
    given = np.zeros(sheet.size, bool)
    for role in set(roles) & set(sheet):
        given |= ~np.isnan(sheet[role]) | sheet.holds_text(role)[0]
    return given


def _warn_without_null(measure: Labels) -> None:
    if names := [name for name in measure.used() if MEASURES[name].null is None]:
        warn(
            f"A one-group summary ({listing(names)}) has no value that means no effect. combine_p "
            "tests each against 0 on the analysis scale, which for a logit is a proportion of 0.5."
        )
