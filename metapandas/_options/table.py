"""The options that many verbs share: their values, defaults and help, each stated once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypedDict, get_args

import pandas as pd

from metapandas._arguments import flag, fraction, number
from metapandas._errors import choose
from metapandas._measures.route import Conventions
from metapandas._measures.table import MEASURES
from metapandas._models.dependent.structures import StructureName
from metapandas._models.settings import (
    DlCentre,
    I2Source,
    ModelName,
    PredictionRule,
    Settings,
    Tau2Estimator,
    Tau2Interval,
    TestName,
)
from metapandas._numerics.distributions import Alternative

Method = Literal["IV", "MH", "Peto", "GLMM"]
GlmmKind = Literal["conditional", "fixed-study"]

MhCells = Literal["raw", "corrected"]
MhRdVariance = Literal["sato", "greenland-robins"]
Correct = Literal["zero", "all", "none", "treatment-arm"]
DoubleZero = Literal["drop", "keep"]
FiveNumberSd = Literal["wan", "shi"]
OnError = Literal["warn", "raise"]
Preset = Literal["borenstein", "ncss", "ncss-legacy", "revman5", "metafor", "stata"]


def _not_negative(name: str, value: object) -> float:
    return number(name, value, lambda x: x >= 0, "a number of 0 or more")


def _any_number(name: str, value: object) -> float:
    return number(name, value, lambda _: True, "a number")


def _as_given(name: str, value: object) -> object:
    """For an option that only the frame can tell right from wrong."""
    return value


@dataclass(frozen=True)
class Option:
    """Text must be one of `choices`, in any letter case; `parse` takes any other value."""

    default: str | float | bool | None
    help: str
    choices: tuple[str, ...] = ()
    parse: Callable[[str, object], object] | None = None
    kind: str = "float"
    """What `parse` takes, in the words of a docstring."""

    def read(self, name: str, value: object) -> object:
        if self.parse is None or (self.choices and isinstance(value, str)):
            return choose(name, value, self.choices)
        return self.parse(name, value)


_VARIANCES = tuple(dict.fromkeys(v for measure in MEASURES.values() for v in measure.variances))

OPTIONS = {
    "model": Option(
        None,
        "By default `pool` and `subgroups` give both models, and other verbs the random one.",
        get_args(ModelName),
    ),
    "method": Option(
        "IV",
        "How the fixed row is pooled: inverse variance, Mantel-Haenszel or Peto. Q is taken about "
        "its estimate. GLMM fits both rows by the exact likelihood of the counts.",
        get_args(Method),
    ),
    "tau2": Option(
        Settings.tau2,
        "The estimator of the between-study variance, or its value.",
        get_args(Tau2Estimator),
        _not_negative,
    ),
    "test": Option(
        Settings.test,
        "The test and interval of a random row: normal, Knapp-Hartung, Knapp-Hartung with an SE "
        "never below the unadjusted one, or t.",
        get_args(TestName),
    ),
    "prediction": Option(
        Settings.prediction,
        "The distribution of the prediction interval: t on k - 2 or k - 1 df, normal, or that of "
        "the test.",
        get_args(PredictionRule),
    ),
    "alternative": Option(
        Settings.alternative,
        "The alternative hypothesis of `p_value`. Intervals stay two-sided.",
        get_args(Alternative),
    ),
    "null": Option(
        None,
        "What `p_value` tests against, on the reporting scale. By default it is 0 on the analysis "
        "scale, which for a comparison means no effect.",
        parse=_any_number,
    ),
    "random": Option(
        None,
        'The random effects of dependent rows: nested levels (``"study/id"``), crossed terms '
        '(``"study/id + species"``), or correlated outcomes (``"outcome | study"``).',
        parse=_as_given,
        kind="str",
    ),
    "cluster": Option(
        None,
        "The column of independent clusters, for robust (CR2) errors with small-sample df.",
        parse=_as_given,
        kind="str",
    ),
    "r": Option(
        None,
        "The correlation of sampling errors within a cluster: a number, a column, a matrix "
        'labelled by the outcomes, or ``"shared-control"``.',
        parse=_as_given,
        kind="float, str or DataFrame",
    ),
    "structure": Option(
        "unstructured",
        "The covariance of the true effects of a term ``outcome | study``.",
        get_args(StructureName),
    ),
    "related": Option(
        None,
        "Maps a term of `random` to a known, labelled correlation matrix, such as a phylogeny's.",
        parse=_as_given,
        kind="dict of DataFrame",
    ),
    "glmm": Option(
        "conditional",
        "The likelihood of an odds ratio under GLMM: noncentral hypergeometric, or two binomials "
        "with an intercept for each study.",
        get_args(GlmmKind),
    ),
    "mh_cells": Option(
        "raw", "Whether Mantel-Haenszel uses the zero-cell corrections.", get_args(MhCells)
    ),
    "mh_rd_variance": Option(
        "sato", "The variance of a Mantel-Haenszel risk difference.", get_args(MhRdVariance)
    ),
    "dl_centre": Option(
        Settings.dl_centre,
        "The Q inside DerSimonian-Laird: about the inverse-variance mean, or that of `method`.",
        get_args(DlCentre),
    ),
    "i2": Option(Settings.i2, "Whether I² and H² come from Q or from τ².", get_args(I2Source)),
    "tau2_interval": Option(
        Settings.tau2_interval,
        "The method of the interval of τ².",
        get_args(Tau2Interval),
    ),
    "variance": Option(
        None,
        "The variance formula. MD and ROM: unpooled (the default) or pooled. g: borenstein (the "
        "default), metafor or revman. r_raw: at its own r (the default) or the average r.",
        _VARIANCES,
    ),
    "correction": Option(
        Conventions.correction, "The number added to the cells of a table.", parse=_not_negative
    ),
    "correct": Option(
        Conventions.correct,
        "Which tables are corrected: those with a zero cell, all, none, or those with a zero cell "
        "in proportion to the size of each arm.",
        get_args(Correct),
    ),
    "correct_effect": Option(
        Conventions.correct_effect,
        "Correct an RD or a raw proportion itself, not only its variance.",
        parse=flag,
    ),
    "double_zero": Option(
        Conventions.double_zero,
        "What a ratio does with a table that has no events, or only events, in both arms.",
        get_args(DoubleZero),
    ),
    "five_number_sd": Option(
        "wan",
        "How the SD is estimated from a median with its quartiles and range: as by Wan et al. "
        "(2014), or by Shi et al. (2020).",
        get_args(FiveNumberSd),
    ),
    "convert": Option(
        False, "Also use rows of another family, converted among OR, d, g and r.", parse=flag
    ),
    "level": Option(Settings.level, "The coverage of every interval.", parse=fraction),
    "errors": Option(
        "warn", "Whether a row that cannot be used gives a warning or an error.", get_args(OnError)
    ),
    "preset": Option(
        None,
        "Defaults that reproduce another package's numbers. An explicit keyword wins over them.",
        get_args(Preset),
    ),
}


class RowOptions(TypedDict, total=False):
    level: float
    errors: OnError


class ZeroCellOptions(TypedDict, total=False):
    correction: float
    correct: Correct
    correct_effect: bool
    double_zero: DoubleZero
    preset: Preset | None


class EffectOptions(ZeroCellOptions, RowOptions, total=False):
    variance: str | None
    five_number_sd: FiveNumberSd
    convert: bool


class ModelOptions(TypedDict, total=False):
    model: ModelName | None
    method: Method
    tau2: Tau2Estimator | float
    test: TestName
    prediction: PredictionRule
    alternative: Alternative
    null: float | None
    random: str | None
    cluster: str | None
    r: float | str | pd.DataFrame | None
    structure: StructureName
    related: Mapping[str, pd.DataFrame] | None
    glmm: GlmmKind
    mh_cells: MhCells
    mh_rd_variance: MhRdVariance
    dl_centre: DlCentre
    i2: I2Source
    tau2_interval: Tau2Interval
    level: float
    errors: OnError
    preset: Preset | None
