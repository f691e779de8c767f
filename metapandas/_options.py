"""The options that many verbs share: their values, defaults and help, each stated once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypedDict

from metapandas._arguments import flag, fraction, number
from metapandas._errors import MetaError, choose, suggestion
from metapandas._measures.route import Conventions
from metapandas._measures.table import MEASURES
from metapandas._models.settings import Settings
from metapandas._models.univariate.tau2 import ESTIMATORS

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
        ("fixed", "random"),
    ),
    "method": Option(
        "IV",
        "How the fixed row is pooled: inverse variance, Mantel-Haenszel or Peto. "
        "Q is taken about its estimate.",
        ("IV", "MH", "Peto"),
    ),
    "tau2": Option(
        Settings.tau2,
        "The estimator of the between-study variance, or its value.",
        tuple(ESTIMATORS),
        _not_negative,
    ),
    "test": Option(
        Settings.test,
        "The test and interval of a random row: normal, Knapp-Hartung, Knapp-Hartung with an SE "
        "never below the unadjusted one, or t.",
        ("z", "knha", "knha_floor", "t"),
    ),
    "prediction": Option(
        Settings.prediction,
        "The distribution of the prediction interval: t on k - 2 or k - 1 df, normal, or that of "
        "the test.",
        ("k-2", "k-1", "z", "test"),
    ),
    "alternative": Option(
        Settings.alternative,
        "The alternative hypothesis of `p_value`. Intervals stay two-sided.",
        ("two-sided", "greater", "less"),
    ),
    "mh_cells": Option(
        "raw", "Whether Mantel-Haenszel uses the zero-cell corrections.", ("raw", "corrected")
    ),
    "mh_rd_variance": Option(
        "sato", "The variance of a Mantel-Haenszel risk difference.", ("sato", "greenland-robins")
    ),
    "dl_centre": Option(
        Settings.dl_centre,
        "The Q inside DerSimonian-Laird: about the inverse-variance mean, or that of `method`.",
        ("iv", "method"),
    ),
    "i2": Option(Settings.i2, "Whether I² and H² come from Q or from τ².", ("q", "tau2")),
    "tau2_interval": Option(
        Settings.tau2_interval,
        "The method of the interval of τ².",
        ("q-profile", "test-based", "profile-likelihood"),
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
        ("zero", "all", "none", "treatment-arm"),
    ),
    "correct_effect": Option(
        Conventions.correct_effect,
        "Correct an RD or a raw proportion itself, not only its variance.",
        parse=flag,
    ),
    "double_zero": Option(
        Conventions.double_zero,
        "What a ratio does with a table that has no events, or only events, in both arms.",
        ("drop", "keep"),
    ),
    "convert": Option(
        False, "Also use rows of another family, converted among OR, d, g and r.", parse=flag
    ),
    "level": Option(Settings.level, "The coverage of every interval.", parse=fraction),
    "errors": Option(
        "warn", "Whether a row that cannot be used gives a warning or an error.", ("warn", "raise")
    ),
    "preset": Option(
        None,
        "Defaults that reproduce another package's numbers. An explicit keyword wins over them.",
        tuple(PRESETS),
    ),
}


class RowOptions(TypedDict, total=False):
    level: float
    errors: str


class ZeroCellOptions(TypedDict, total=False):
    correction: float
    correct: str
    correct_effect: bool
    double_zero: str
    preset: str | None


class EffectOptions(ZeroCellOptions, RowOptions, total=False):
    variance: str | None
    convert: bool


class ModelOptions(TypedDict, total=False):
    model: str | None
    method: str
    tau2: str | float
    test: str
    prediction: str
    alternative: str
    mh_cells: str
    mh_rd_variance: str
    dl_centre: str
    i2: str
    tau2_interval: str
    level: float
    errors: str
    preset: str | None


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
    def model(self) -> str:
        """The model of a verb that gives one."""
        return str(self.get("model") or "random")

    @property
    def models(self) -> list[str]:
        """The models of a verb that gives both by default."""
        return [self.model] if "model" in self.given else ["fixed", "random"]

    def conventions(self, measure: str) -> Conventions:
        chosen = {field.name: self.get(field.name, measure) for field in fields(Conventions)}
        offered = MEASURES[measure].variances
        if chosen["variance"] not in offered:
            chosen["variance"] = offered[0] if offered else None
        return Conventions(**chosen)
