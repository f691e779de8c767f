"""The checked options of one call, and the set of them that each kind of verb uses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from metapandas._errors import MetaError, listing, suggestion
from metapandas._measures.route import Conventions
from metapandas._measures.table import MEASURES
from metapandas._models.base import Model
from metapandas._models.dependent.cr2 import CR2
from metapandas._models.dependent.family import DEPENDENT
from metapandas._models.glmm.family import GLMM
from metapandas._models.settings import ModelName, Settings
from metapandas._models.standard_errors import errors_of_test
from metapandas._models.univariate.family import UNIVARIATE
from metapandas._options.presets import PRESETS
from metapandas._options.table import (
    OPTIONS,
    EffectOptions,
    ModelOptions,
    RowOptions,
    ZeroCellOptions,
)

__all__ = [
    "OPTIONS",
    "PRESETS",
    "Alternative",
    "DlCentre",
    "EffectOptions",
    "I2Source",
    "ModelOptions",
    "Options",
    "PredictionRule",
    "RowOptions",
    "Tau2Estimator",
    "Tau2Interval",
    "TestName",
    "ZeroCellOptions",
    "choose",
    "flag",
    "fraction",
    "number",
]

_SETTINGS = [field.name for field in fields(Settings) if field.name in OPTIONS]

ESTIMATION = frozenset(
    {"model", "method", "tau2", "mh_cells", "mh_rd_variance", "dl_centre", "errors", "preset"}
)
"""The options that decide a pooled mean and τ²."""
DEPENDENCE = frozenset({"random", "cluster", "r", "structure", "related"})
"""The options that describe how effects depend on each other."""
FAMILIES = DEPENDENCE | {"glmm"}
"""The options of a verb that serves every family of models. Any other verb refuses them."""
POOLED_ROW = ESTIMATION | FAMILIES | {"test", "prediction", "alternative", "null", "i2", "level"}
"""The options that decide a row of `pool`."""
REGRESSION = POOLED_ROW - {"mh_cells", "mh_rd_variance", "dl_centre", "prediction", "i2"}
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
        options = cls(given)
        if options.is_glmm:
            options._check_glmm()
        return options

    def _check_glmm(self) -> None:
        if self.is_dependent:
            raise MetaError(
                '``method="GLMM"`` takes the studies as independent, so it cannot go with random, '
                "cluster or r. Merge each study's counts with collapse, or drop the method."
            )
        if isinstance(tau2 := self.given.get("tau2"), str) and tau2 != "ML":
            raise MetaError(
                f'``method="GLMM"`` estimates τ² by maximum likelihood, not by ``tau2={tau2!r}``. '
                'Leave tau2 out, or pass ``tau2="ML"`` or a number.'
            )
        if (test := self.given.get("test", "z")) not in ("z", "t"):
            raise MetaError(
                f'``test={test!r}`` needs weights, which ``method="GLMM"`` does not have. '
                'For few studies, use ``test="t"``.'
            )

    def refuse_unhonoured(self, verb: str, uses: Collection[str]) -> None:
        """A verb must never answer for another family of models than the one asked for."""
        asked = [name for name in ("random", "cluster", "r", "related") if name in self.given]
        if unused := [name for name in asked if name not in uses]:
            raise MetaError(
                f"{verb} takes the effects as independent, so it cannot honour {listing(unused)}. "
                "Merge each study's effects with composite first, or use a verb that fits that "
                "model, such as pool, or fit, whose components are its variances."
            )
        if self.is_glmm and "glmm" not in uses:
            raise MetaError(
                f"{verb} works on effects and their variances, so it cannot honour "
                '``method="GLMM"``. Drop the method, or use a verb that fits that model, such as '
                "pool, fit or leave_one_out."
            )

    @property
    def inert(self) -> set[str]:
        """The options that count only beside another one, which is not given."""
        needs = {"glmm": self.is_glmm, "structure": self.is_dependent}
        return {name for name, met in needs.items() if not met}

    @property
    def is_glmm(self) -> bool:
        return self.given.get("method") == "GLMM"

    @property
    def is_dependent(self) -> bool:
        return not DEPENDENCE.isdisjoint(self.given.keys() - {"structure"})

    @property
    def study_column(self) -> str | None:
        """The column of the clusters, else of the outermost level of the first random term."""
        if not isinstance(random := self.given.get("random"), str) or "cluster" in self.given:
            return self.given.get("cluster")
        return random.partition("+")[0].rpartition("|")[2].partition("/")[0].strip()

    def get(self, name: str, measure: str | None = None) -> Any:
        if name in self.given:
            return self.given[name]
        entry = self.preset_entry(name)
        if isinstance(entry, dict):
            entry = entry.get(measure)
        return OPTIONS[name].default if entry is None else entry

    def preset_entry(self, name: str) -> Any:
        return PRESETS.get(self.given.get("preset", ""), {}).get(name)

    def replace(self, **keywords: object) -> "Options":
        return Options.parse({**self.given, **keywords})

    @cached_property
    def settings(self) -> Settings:
        """GLMM has no use for a preset's estimator of τ², nor for its Knapp-Hartung test."""
        named = self.given.keys() | PRESETS.get(self.given.get("preset", ""), {}).keys()
        chosen = {name: self.get(name) for name in _SETTINGS if name in named}
        if self.is_glmm:
            chosen |= {"tau2": self.given.get("tau2", "ML"), "test": self.given.get("test", "z")}
        weighted = self.preset_entry("weighted_harmonic_n") is not False
        return Settings(**chosen, weighted_harmonic_n=weighted)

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
        family = GLMM if self.is_glmm else DEPENDENT if self.is_dependent else UNIVARIATE
        model = Model(family, self.settings, CR2 if "cluster" in self.given else errors_of_test)
        return model if (name or self.model) == "random" else model.fixed()

    def conventions(self, measure: str) -> Conventions:
        chosen = {field.name: self.get(field.name, measure) for field in fields(Conventions)}
        offered = MEASURES[measure].variances
        if chosen["variance"] not in offered:
            chosen["variance"] = offered[0] if offered else None
        return Conventions(**chosen)
