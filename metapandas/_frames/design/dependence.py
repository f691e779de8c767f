"""Reads `random=`, `cluster=` and `r=`, and checks the options that go with them."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapandas._arguments import number
from metapandas._errors import MetaError, warn
from metapandas._frames.columns import is_blank
from metapandas._frames.groups import key_columns, sorted_codes
from metapandas._models.base import Model
from metapandas._models.dependent.cr2 import CR2
from metapandas._models.dependent.family import NESTED
from metapandas._models.dependent.fit import Structure
from metapandas._models.settings import Settings
from metapandas._numerics.arrays import Ints, Problem
from metapandas._options import Options

EACH_EFFECT = "effect"
"""The name of the inner level that `r` without `random` brings."""


@dataclass(frozen=True)
class NestedDesign:
    """What the user asked for, by the names of the columns."""

    levels: tuple[str, ...]
    cluster: str | None
    r: float | None
    implied: bool
    """Whether the levels are those of the correlated-and-hierarchical model, not the user's."""

    def model(self, settings: Settings) -> Model:
        return Model(NESTED, settings) if self.cluster is None else Model(NESTED, settings, CR2)

    def describe(self, model: str, test: str) -> list[str]:
        """The words for the model and the test in a heading, given those of the ordinary model."""
        if self.levels:
            model = model.replace("effects", f"effects of {'/'.join(self.levels)}")
        correlation = [] if self.r is None else [f"r={self.r:g}"]
        errors = test if self.cluster is None else f"CR2 errors clustered by {self.cluster}"
        return [model, *correlation, errors]


@dataclass(frozen=True)
class NestedColumns:
    design: NestedDesign
    cells: dict[str, "pd.Series[Any]"]

    def gaps(self) -> list[Problem]:
        return [(is_blank(cells), f"{name} is missing") for name, cells in self.cells.items()]

    def structure(self, rows: Ints) -> Structure:
        design = self.design
        codes = {name: sorted_codes(cells.take(rows)) for name, cells in self.cells.items()}
        levels = {name: codes.get(name, np.arange(len(rows))) for name in design.levels}
        clusters = None if design.cluster is None else codes[design.cluster]
        return Structure(levels, clusters, design.r or 0.0)


def read_nesting(
    frame: pd.DataFrame, random: object, cluster: object, r: object, options: Options
) -> NestedColumns:
    cells = _columns(frame, _level_names(frame, random), "random")
    levels = tuple(cells)
    if isinstance(cluster, list | tuple):
        raise MetaError(
            f"cluster takes one column, not {cluster!r}. Name the outermost one, or join them in a "
            "new column."
        )
    clusters = _columns(frame, [] if cluster is None else [cluster], "cluster")
    name, correlation = next(iter(clusters), None), _correlation(r, cluster)
    implied = r is not None and random is None and options.model == "random"
    design = NestedDesign(
        (str(name), EACH_EFFECT) if implied else levels, name, correlation, implied
    )
    _check_options(design, options)
    return NestedColumns(design, cells | clusters)


def _level_names(frame: pd.DataFrame, random: object) -> list[str]:
    if random is None:
        return []
    if isinstance(random, str) and random in frame.columns:
        return [random]
    names = [name.strip() for name in random.split("/")] if isinstance(random, str) else [""]
    if not all(name and (name in frame.columns or not set(name) & set("~|+")) for name in names):
        raise MetaError(
            "random takes nested columns from the outermost inwards, as in "
            f'``random="district/school"``, not {random!r}. Crossed effects and random slopes are '
            "not offered."
        )
    return names


def _columns(frame: pd.DataFrame, names: list[Any], asked_by: str) -> dict[str, "pd.Series[Any]"]:
    found: dict[Hashable, pd.Series[Any]] = key_columns(frame, names, asked_by)
    if len(found) < len(names):
        raise MetaError(
            f"{asked_by} names a column twice: {'/'.join(names)}. Name each level once."
        )
    if EACH_EFFECT in found:
        raise MetaError(f"{asked_by} takes columns of labels, not the effects themselves.")
    return {str(name): cells for name, cells in found.items()}


def _correlation(r: object, cluster: object) -> float | None:
    if r is None:
        return None
    if cluster is None:
        raise MetaError(
            "r is the correlation of sampling errors within a cluster, so it needs cluster, as in "
            'cluster="study".'
        )
    return number("r", r, lambda x: -1 < x < 1, "one number above -1 and below 1")


def _check_options(design: NestedDesign, options: Options) -> None:
    if design.levels and options.model == "fixed":
        raise MetaError('``model="fixed"`` has no random effects. Drop either it or random.')
    if design.levels and (tau2 := options.get("tau2")) not in ("REML", "ML"):
        source = "" if "tau2" in options.given else f" of ``preset={options.get('preset')!r}``"
        raise MetaError(
            f"Nested random effects{' (from r)' if design.implied else ''} are estimated by "
            f'REML or ML, not by ``tau2={tau2!r}``{source}. Pass ``tau2="REML"`` or ``tau2="ML"``.'
        )
    if design.cluster is not None and options.given.get("test", "t") != "t":
        warn(
            f"``test={options.get('test')!r}`` is not used: with cluster, each test is a robust "
            "t or F test on its own degrees of freedom."
        )
