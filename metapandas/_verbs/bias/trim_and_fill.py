"""Adds the studies that would make the funnel plot symmetric."""

from collections.abc import Hashable
from typing import Any, Unpack, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metapandas._errors import MetaError, choose
from metapandas._frames.columns import parse_numbers, study_labels
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, cells_of, labels_at
from metapandas._frames.history import FILLED, STEPS_COLUMN
from metapandas._frames.ready_made import is_from_effects, is_pooled_result
from metapandas._frames.study_columns import effect_columns
from metapandas._frames.tidy import with_columns
from metapandas._measures.steps import IMPUTE
from metapandas._models.bias import trim_and_fill as core
from metapandas._models.settings import ModelName
from metapandas._numerics.arrays import Ints
from metapandas._options import ESTIMATION, ModelOptions, Options
from metapandas._verbs.bias.bias_caveats import funnel_caveats, warn_of
from metapandas._verbs.effects.written import outdated_columns
from metapandas._verbs.verb import verb

HELP = {"trimming": """\
side : {'left', 'right'}, optional
    Where studies are missing. By default the left, if Egger's intercept is positive.
estimator : {'L0', 'R0'}, default 'L0'
    Of the number of missing studies: from the ranks, or from the most extreme run.
trim_model : {'fixed', 'random'}, default 'fixed'
    The model of the mean about which studies are trimmed and mirrored. Under
    ``preset="metafor"`` it defaults to `model`, whose slope on the SE gives the side.\
"""}  # fmt: skip


class _Default(str):
    """A default that can be told from the same word when the user gives it."""


FIXED_UNLESS_PRESET = _Default("fixed")


def read_trimming(
    side: object, estimator: object, trim_model: Any, options: Options
) -> core.Trimming:
    own_mean = bool(options.preset_entry("trim_about_own_mean"))
    if own_mean and trim_model is FIXED_UNLESS_PRESET:
        trim_model = options.model
    return core.Trimming(
        None if side is None else choose("side", side, core.EXCESS),
        choose("estimator", estimator, core.ESTIMATORS),
        options.build_model(cast(ModelName, choose("trim_model", trim_model, get_args(ModelName)))),
        as_metafor=own_mean,
    )


@verb("analysis", uses=ESTIMATION | {"level"}, keeps_rows=True, shared_help=HELP)
def trim_and_fill(
    frame: pd.DataFrame,
    /,
    *,
    side: str | None = None,
    estimator: str = "L0",
    trim_model: str = FIXED_UNLESS_PRESET,
    by: By = None,
    **keywords: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Add the studies that would make the funnel plot symmetric.

    Pool the result to see how far the estimate would move. That is a sensitivity analysis,
    and not the true effect. Warns as `bias_tests` does.

    Parameters
    ----------
    {trimming}
    {by}
    {options}

    Returns
    -------
    DataFrame
        The frame, then the imputed rows, which are True in `imputed`. They have an effect, a
        label such as "Filled: Lam 1987" and the keys of `by`, but no raw data, so they are
        pooled by inverse variance only. The methods for bias leave them out. Columns of integers or
        booleans become nullable, a numeric index carries on, and the results of `studies` are
        blanked. If the trimming never settles, nothing is imputed and a warning says so.

    See Also
    --------
    bias_adjusted : The filled estimate beside other adjustments.

    References
    ----------
    Duval and Tweedie (2000); Borenstein et al. (2021), chapter 35.

    Examples
    --------
    >>> studies = mp.load("passive_smoking").meta.roles(
    ...     reported="risk_ratio", reported_low="lower_limit", reported_high="upper_limit"
    ... )
    >>> filled = studies.meta.effects("RR").meta.trim_and_fill()
    >>> filled.meta.pool(tau2="DL")[["model", "k", "estimate"]].round(3)
        model   k  estimate
    0   fixed  44     1.169
    1  random  44     1.189
    """
    options = Options.parse(keywords)
    trimming = read_trimming(side, estimator, trim_model, options)
    if "imputed" in frame.columns:
        raise MetaError(
            "trim_and_fill would overwrite the column 'imputed'. If an earlier call added it, "
            "start from the observed studies: ``df.query('not imputed').drop(columns='imputed')``. "
            "If it is your own, rename it: ``df.rename(columns={'imputed': 'own_imputed'})``."
        )
    analyses = prepare(frame, by, options)
    with np.errstate(all="ignore"):
        filling = core.trim_and_fill(analyses.studies, trimming)
    unfilled = [
        (some & (analyses.studies.k > 0), f"Nothing was imputed ({reason})")
        for some, reason in filling.status.failures()
    ]
    warn_of(analyses, [*funnel_caveats(analyses), *unfilled])
    filled = _with_imputed_rows(analyses, filling)
    if len(filling.sources):
        filled = with_columns(filled, outdated_columns(filled))
    return filled.assign(imputed=np.arange(len(filled)) >= len(frame))


def _with_imputed_rows(analyses: Analyses, filling: core.Filling) -> pd.DataFrame:
    """The frame, then rows with an effect, a label, and the measure and keys of their source.

    Each column gets a dtype that could hold such a row, whether or not there is one.
    """
    frame, sources = analyses.frame, analyses.rows[filling.sources]
    labels = [f"Filled: {label}" for label in study_labels(frame, sources)]
    own, copied = _own_cells(analyses, filling, labels), {"measure", *analyses.groups.keys}
    observed = np.arange(len(frame))
    columns: list[Any] = []
    for name, cells in frame.items():
        if name in copied:
            columns.append(cells_of(cells, np.append(observed, sources)))
        elif name in own:
            columns.append(_extended(cells, own[name]))
        else:
            columns.append(labels_at(cells, np.append(observed, np.full(len(sources), -1))))
    filled = pd.DataFrame({i: pd.Series(c, dtype=c.dtype) for i, c in enumerate(columns)})
    index = _extended_index(analyses, sources, labels)
    return filled.set_axis(frame.columns, axis="columns").set_axis(index)


def _own_cells(
    analyses: Analyses, filling: core.Filling, labels: list[str]
) -> dict[Hashable, NDArray[Any]]:
    frame, imputed, level = analyses.frame, filling.imputed, analyses.options.get("level")
    values = effect_columns(
        analyses.measure[imputed.owner], imputed.effect, imputed.variance, level, n=imputed.back_n
    )
    names = ["effect", "variance", "se"]
    if is_from_effects(frame) or is_pooled_result(frame):
        names += ["estimate", "ci_low", "ci_high"]
    cells: dict[Hashable, NDArray[Any]] = {name: np.asarray(values[name]) for name in names}
    cells["study"] = np.array(labels, object)
    if is_from_effects(frame):
        cells["computed_from"] = np.full(len(labels), FILLED, object)
        cells[STEPS_COLUMN] = np.full(len(labels), IMPUTE, object)
        cells["adjusted"] = np.zeros(len(labels), bool)
    return cells


def _extended(cells: "pd.Series[Any]", added: NDArray[Any]) -> Any:
    """The column with these cells at its end, in a dtype that holds both."""
    if cells.dtype.kind in "fiu" and added.dtype.kind == "f":
        return np.append(parse_numbers(cells)[0], added)
    if cells.dtype == added.dtype:
        return np.append(cells.to_numpy(), added)
    joined = np.append(cells.to_numpy(object), added)
    is_text = isinstance(cells.dtype, pd.StringDtype) and added.dtype.kind == "O"
    return pd.Series(joined, dtype=cells.dtype).array if is_text else joined


def _extended_index(analyses: Analyses, sources: Ints, labels: list[str]) -> "pd.Index[Any]":
    """Row numbers carry on. An index of several levels, or one in `by`, follows the source."""
    index = analyses.frame.index
    if not labels:
        return index
    if index.nlevels > 1 or index.name in analyses.groups.keys:
        return index.take(np.append(np.arange(len(index)), sources))
    if index.dtype.kind in "iu" and not index.hasnans:
        start = int(index.max()) + 1
        return index.append(pd.RangeIndex(start, start + len(sources), name=index.name))
    return index.astype(object).append(pd.Index(labels, name=index.name))
