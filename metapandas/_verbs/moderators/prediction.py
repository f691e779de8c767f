"""A regression's predictions at new values of the moderators."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import column, find_column
from metapandas._frames.design.dependence_caveats import tau2_of_new
from metapandas._frames.design.matrix import complete_rows
from metapandas._frames.design.regressions import Regressions
from metapandas._frames.groups import Groups, cells_of, combined_codes, key_columns
from metapandas._frames.reporting_scale import null_on_analysis_scale, on_reporting_scale
from metapandas._frames.tidy import Columns
from metapandas._models.base import ModelFit
from metapandas._models.dependent.location_scale import LocationScaleFit
from metapandas._numerics.arrays import Bools, Floats, Ints, Labels, missing

NewData = pd.DataFrame | Mapping[str, Any]


def null_of_intercept(problem: Regressions, fit: ModelFit) -> Floats:
    """What the intercept of each analysis is tested against, on the analysis scale."""
    analyses, size = problem.analyses, len(fit.studies)
    null = analyses.options.get("null")
    if null is not None and not any(str(term) == "1" for term in problem.formula.terms):
        raise MetaError(
            "In a regression, null is the value that the intercept is tested against, and this "
            "formula has none. To test the mean of each level against it, use subgroups."
        )
    moved = null_on_analysis_scale(null, analyses.measure, missing(size), fit.harmonic_n())
    return np.where(np.isnan(moved), 0, np.full(size, moved))


def predict(
    problem: Regressions, fit: ModelFit, status: Labels, new: NewData | None
) -> pd.DataFrame:
    names = [*problem.formula.columns, *(problem.scale.formula.columns if problem.scale else ())]
    if new is None and names:
        raise MetaError(
            f"This model has moderators, so predict needs their values: {listing(names)}. Pass a "
            f"frame, or a dict such as {{{names[0]!r}: [...]}}."
        )
    frame, groups = _as_frame({} if new is None else new), problem.analyses.groups
    found = {name: find_column(frame, name, "The formula") for name in names}
    moderators = pd.DataFrame(
        {name: column(frame, place).array for name, place in found.items()},
        index=pd.RangeIndex(len(frame)),
    )
    matched = all(key in frame.columns or key in frame.index.names for key in groups.keys)
    owner = _own_analyses(frame, groups) if matched else groups.each(len(frame))
    rows = np.arange(len(frame)) if matched else np.tile(np.arange(len(frame)), len(groups))
    values = _predictions(
        problem, fit, status[owner], owner, moderators.take(rows), frame.take(rows)
    )
    shown = {name: cells_of(moderators[name], rows) for name in found if name not in values}
    shown = {name: cells for name, cells in shown.items() if name not in groups.keys}
    result = groups.result({**shown, **values}, owner)
    return result.set_axis(frame.index) if matched else result


def _as_frame(new: NewData) -> pd.DataFrame:
    if isinstance(new, pd.DataFrame):
        return new
    if not isinstance(new, Mapping):
        raise MetaError(f"predict takes a frame or a dict of moderators, not {new!r}.")
    several = any(pd.api.types.is_list_like(values) for values in new.values())
    try:
        return pd.DataFrame(dict(new), index=None if several else [0])
    except ValueError as error:
        raise MetaError(f"The moderators do not make a frame: {error}.") from error


def _own_analyses(frame: pd.DataFrame, groups: Groups) -> Ints:
    """The analysis that each row's keys name."""
    if not groups.keys:
        return np.zeros(len(frame), np.intp)
    given = key_columns(frame, [str(name) for name in groups.keys])
    both = [_joined(groups.keys[name], given[name]) for name in groups.keys]
    codes = combined_codes(both)
    analysis = np.full(codes.max(initial=0) + 1, -1)
    analysis[codes[: len(groups)]] = np.arange(len(groups))
    owner = analysis[codes[len(groups) :]]
    if (owner < 0).any():
        keys: dict[Hashable, Any] = {n: x.iloc[int(owner.argmin())] for n, x in given.items()}
        where = ", ".join(f"{name} = {value}" for name, value in keys.items())
        raise MetaError(f"The model has no analysis where {where}.")
    return owner


def _joined(first: "pd.Series[Any]", second: "pd.Series[Any]") -> "pd.Series[Any]":
    return pd.Series([*first.tolist(), *second.tolist()], dtype=object, name=first.name)


def _predictions(
    problem: Regressions,
    fit: ModelFit,
    status: Labels,
    owner: Ints,
    moderators: pd.DataFrame,
    new: pd.DataFrame,
) -> Columns:
    """`new` holds the rows as they were given, which may also name an outcome."""
    complete = complete_rows(moderators)
    rows, refusals = _design_rows(problem, owner, moderators, complete & status.among("ok"))
    measure = problem.analyses.measure[owner]
    with np.errstate(all="ignore"):
        status = status.overridden(
            (faulty & status.among("ok"), reason)
            for faulty, reason in [
                (~complete, "a moderator is missing"),
                *refusals.problems(),
                (~np.isfinite(rows).all(axis=1), "a moderator is not finite"),
                (~fit.estimable(owner, rows), "the prediction needs a dropped coefficient"),
            ]
        )
        rows[~status.among("ok")] = np.nan
        mean = fit.estimate(owner, rows)
        tau2 = None
        if problem.scale is not None and isinstance(fit, LocationScaleFit):
            scale_rows, refused = _design_rows(problem.scale, owner, moderators, status.among("ok"))
            tau2 = np.where(refused.codes < 0, fit.tau2_at(owner, scale_rows), np.nan)
        elif problem.analyses.options.is_dependent and fit.model.random:
            tau2 = tau2_of_new(problem.analyses, fit, owner, new)
        low, high = fit.prediction_limits(mean, owner, tau2)
    analysis_scale = mean.columns("effect", "se", "variance")
    n = None if (n := fit.harmonic_n()) is None else n[owner]
    reported = on_reporting_scale(measure, mean.columns() | {"pi_low": low, "pi_high": high}, n)
    status = fit.explained(status, mean.se)
    return {"measure": measure, **analysis_scale, **reported, "status": status}


def _design_rows(
    problem: Regressions, owner: Ints, new: pd.DataFrame, wanted: Bools
) -> tuple[Floats, Labels]:
    """The rows, and why some have none: under `by=`, one analysis's refusal stops no other."""
    design, new = problem.design, new[list(problem.formula.columns)]
    rows = np.zeros((len(new), len(design.matrix)))
    reasons: list[str] = []
    refused = np.full(len(new), -1)
    for code in np.unique(design.coding[owner[wanted]]):
        pending = [np.flatnonzero(wanted & (design.coding[owner] == code))]
        while pending:
            some = pending.pop()
            try:
                encoded = design.codings[code].encode(new.take(some))
                rows[some, : encoded.shape[1]] = encoded
            except MetaError as error:
                if len(design.codings) == 1:
                    raise
                if len(some) > 1:
                    pending += np.array_split(some, 2)
                else:
                    refused[some] = len(reasons)
                    reasons.append(str(error))
    return rows, Labels(refused, reasons)
