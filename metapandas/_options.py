"""The options that many verbs share: their values, defaults and help, each stated once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict, get_args

from metapandas._arguments import flag, fraction, number
from metapandas._errors import MetaError, choose, suggestion
from metapandas._measures.route import Conventions
from metapandas._measures.table import MEASURES
from metapandas._models.base import Model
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
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._numerics.distributions import Alternative

Method = Literal["IV", "MH", "Peto"]
MhCells = Literal["raw", "corrected"]
MhRdVariance = Literal["sato", "greenland-robins"]
Correct = Literal["zero", "all", "none", "treatment-arm"]
DoubleZero = Literal["drop", "keep"]
OnError = Literal["warn", "raise"]
Preset = Literal["borenstein", "ncss", "ncss-legacy", "revman5", "metafor"]

Entry = str | bool | Mapping[str, str]
"""A value for every measure, or the values of some measures."""

_MANTEL_HAENSZEL = {"OR": "MH", "RR": "MH", "RD": "MH"}

PRESETS: dict[str, dict[str, Entry]] = {
    "borenstein": {"tau2": "DL", "tau2_interval": "test-based", "variance": {"ROM": "pooled"}},
    "ncss": {
        "tau2": "PM",
        "test": "knha",
        "method": _MANTEL_HAENSZEL,
        "mh_cells": "corrected",
        "mh_rd_variance": "greenland-robins",
    },
    "ncss-legacy": {"tau2": "DL", "correct": "all", "double_zero": "keep"},
    "revman5": {
        "tau2": "DL",
        "method": _MANTEL_HAENSZEL,
        "mh_cells": {"OR": "corrected", "RR": "corrected", "IRR": "corrected"},
        "mh_rd_variance": "greenland-robins",
        "dl_centre": "method",
        "variance": {"g": "revman"},
    },
    "metafor": {
        "i2": "tau2",
        "prediction": "test",
        "variance": {"g": "metafor"},
        "correct_effect": True,
        "double_zero": "keep",
        # Not a keyword: metafor leaves double-zero tables out of Q for the risk difference too.
        "double_zero_in_rd_q": False,
    },
}
"""Defaults that reproduce the numbers of other packages."""


def _not_negative(name: str, value: object) -> float:
    return number(name, value, lambda x: x >= 0, "a number of 0 or more")


@dataclass(frozen=True)
class Option:
    """Text must be one of `choices`, in any letter case; `parse` takes any other value."""

    default: str | float | bool | None
    help: str
    choices: tuple[str, ...] = ()
    parse: Callable[[str, object], float | bool] | None = None

    def read(self, name: str, value: object) -> str | float | bool:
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
        "How the fixed row is pooled: inverse variance, Mantel-Haenszel or Peto. "
        "Q is taken about its estimate.",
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
    convert: bool


class ModelOptions(TypedDict, total=False):
    model: ModelName | None
    method: Method
    tau2: Tau2Estimator | float
    test: TestName
    prediction: PredictionRule
    alternative: Alternative
    mh_cells: MhCells
    mh_rd_variance: MhRdVariance
    dl_centre: DlCentre
    i2: I2Source
    tau2_interval: Tau2Interval
    level: float
    errors: OnError
    preset: Preset | None


ESTIMATION = frozenset(
    {"model", "method", "tau2", "mh_cells", "mh_rd_variance", "dl_centre", "errors", "preset"}
)
"""The options that decide a pooled mean and τ²."""
POOLED_ROW = ESTIMATION | {"test", "prediction", "alternative", "i2", "level"}
"""The options that decide a row of `pool`."""
REGRESSION = frozenset({"model", "tau2", "test", "alternative", "level", "errors", "preset"})
"""The options that decide the coefficients of a regression and their tests."""


@dataclass(frozen=True)
class Options:
    """The checked keywords of one call. Each falls back on the preset, then on its default."""

    given: Mapping[str, Any]

    @classmethod
    def parse(cls, keywords: Mapping[str, object]) -> "Options":
        """A keyword of None counts as not given."""
        given = {}
        for name, value in keywords.items():
            if name not in OPTIONS:
                raise MetaError(f"Unknown option {name!r}.{suggestion(name, OPTIONS)}")
            if value is not None:
                given[name] = OPTIONS[name].read(name, value)
        return cls(given)

    def get(self, name: str, measure: str | None = None) -> Any:
        if name in self.given:
            return self.given[name]
        entry = self.preset_entry(name)
        if isinstance(entry, Mapping):
            entry = entry.get(measure)
        return OPTIONS[name].default if entry is None else entry

    def preset_entry(self, name: str) -> Any:
        return PRESETS.get(self.given.get("preset", ""), {}).get(name)

    def replace(self, **keywords: object) -> "Options":
        return Options.parse({**self.given, **keywords})

    @property
    def settings(self) -> Settings:
        return Settings(**{field.name: self.get(field.name) for field in fields(Settings)})

    @property
    def model(self) -> ModelName:
        """The model of a verb that gives one."""
        return "fixed" if self.given.get("model") == "fixed" else "random"

    @property
    def models(self) -> list[ModelName]:
        """The models of a verb that gives both by default."""
        return [self.model] if "model" in self.given else ["fixed", "random"]

    def build_model(self, name: ModelName | None = None) -> Model:
        """The model that the options ask for, or its namesake. The family is chosen here alone."""
        model = Model(UNIVARIATE, self.settings)
        return model if (name or self.model) == "random" else model.fixed()

    def conventions(self, measure: str) -> Conventions:
        chosen = {field.name: self.get(field.name, measure) for field in fields(Conventions)}
        offered = MEASURES[measure].variances
        if chosen["variance"] not in offered:
            chosen["variance"] = offered[0] if offered else None
        return Conventions(**chosen)
