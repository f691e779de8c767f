"""Sends each row of a sheet down the best route for which it has every value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from metapandas._measures.adjustments import adjustment_problems, design_effect, is_reversed
from metapandas._measures.computed import Computed
from metapandas._measures.conversion import CONVERSION_ROLES, FAMILY, convert
from metapandas._measures.correlations import correlation_variance
from metapandas._measures.route import Conventions, Effects, Route
from metapandas._measures.sheet import Sheet, blocks
from metapandas._measures.table import MEASURES, ROLE_RULES
from metapandas._measures.validity import invalid_values
from metapandas._numerics.arrays import Bools, Labels, Problem

CONVERTED = " (converted from "


@dataclass(frozen=True)
class Path:
    """A route of the measure `source`, then a conversion if `target` is another."""

    route: Route
    source: str
    target: str

    @property
    def name(self) -> str:
        suffix = "" if self.source == self.target else f"{CONVERTED}{self.source})"
        return self.route.name + suffix

    def open_to(self, sheet: Sheet) -> bool:
        return all(role in sheet for role in self.route.roles)

    def filled(self, sheet: Sheet, reported_measure: Labels) -> NDArray[np.int8]:
        """How many of the route's roles each row has."""
        count = np.zeros(sheet.size, np.int8)
        for role in self.route.roles:
            given = ~np.isnan(sheet[role])
            if role == "reported":
                given &= reported_measure.among(self.route.reports or self.source)
            count += given
        return count

    def barred(self, sheet: Sheet) -> list[Problem]:
        bar = self.route.not_for
        return [bar(sheet)] if bar is not None and "paired_r" in sheet else []

    def optional(self, sheet: Sheet) -> list[str]:
        """The further roles that it would read from this sheet."""
        roles = [*self.route.optional, *CONVERSION_ROLES * (self.source != self.target)]
        return [r for r in dict.fromkeys(roles) if r in sheet and r not in self.route.roles]

    def walk(self, sheet: Sheet, conventions: Conventions) -> Effects:
        """The effects of rows that have every role of the route."""
        optional = [role for role in self.route.optional if role in sheet]
        with np.errstate(all="ignore"):
            native = self.route.compute(sheet, conventions).unless(
                *(sheet.holds_text(role) for role in optional if role == "reported_level"),
                *invalid_values(sheet, [*self.route.roles, *optional], ROLE_RULES),
            )
            return _adjusted(convert(native, self.source, self.target, sheet), self.target, sheet)


@cache
def paths_to(target: str, across_families: bool) -> list[Path]:
    """Every way to the measure, the best first. d and g are one family, and so are r and r_raw.

    F and p come last, so that `direction` gives a sign only to a row that has no other.
    """
    ranked = [((False, i), route, target) for i, route in enumerate(MEASURES[target].routes)]
    for source in FAMILY if target in FAMILY else ():
        foreign = FAMILY[source] != FAMILY[target]
        if source != target and (across_families or not foreign):
            ranked += [
                ((foreign, i), route, source)
                for i, route in enumerate(MEASURES[source].routes)
                if (foreign and FAMILY[source] == source)
                or ("reported" in route.roles and route.reports is None)
            ]
    ranked.sort(key=lambda entry: (entry[1].is_unsigned, entry[0]))
    return [Path(route, source, target) for _, route, source in ranked]


@dataclass(frozen=True)
class Router:
    sheet: Sheet
    reported_measure: Labels
    conventions: Callable[[str], Conventions]
    computed: Computed

    def follow(self, paths: Sequence[Path], rows: Bools) -> Bools:
        """Compute these rows, and return those for which no path is complete."""
        left, paths = rows.copy(), [path for path in paths if path.open_to(self.sheet)]
        for block in blocks(self.sheet.size):
            reported = Labels(self.reported_measure.codes[block], self.reported_measure.names)
            part = Router(
                self.sheet.part(block), reported, self.conventions, self.computed.part(block)
            )
            part._follow(paths, left[block])
        return left

    def _follow(self, paths: Sequence[Path], left: Bools) -> None:
        sheet = self.sheet
        for path in paths:
            if not left.any():
                return
            taken = left & (path.filled(sheet, self.reported_measure) == len(path.route.roles))
            for barred, _ in path.barred(sheet):
                taken &= ~barred
            if taken.any():
                effects = path.walk(sheet.where(taken), self.conventions(path.source))
                inputs = " ".join([*path.route.roles, *path.optional(sheet)])
                self.computed.record(taken, path.name, effects, inputs)
                left &= ~taken

    def use_mean_correlation(self, rows: Bools, mean: float | None = None) -> float | None:
        """Give each correlation the variance at one mean: by default, their n-weighted mean."""
        rows = rows & ~np.isnan(self.computed.effect) & (self.sheet["n"] > 1)
        if rows.any():
            sheet = self.sheet.where(rows)
            if mean is None:
                mean = float(np.average(self.computed.effect[rows], weights=sheet["n"]))
            variance = correlation_variance(mean, sheet["n"])
            self.computed.variance[rows] = variance * design_effect(sheet)
        return mean

    def explain(self, paths: Sequence[Path], rows: Bools) -> None:
        """Exclude rows that have no complete path, naming what the nearest one lacks."""
        sheet, reported = self.sheet.where(rows), self.reported_measure[rows]
        paths = [path for path in paths if path.open_to(sheet)]
        if not paths:
            self.computed.exclude(rows, [(np.ones(sheet.size, bool), "no data for its measure")])
            return
        closeness = [2 * path.filled(sheet, reported) - len(path.route.roles) for path in paths]
        nearest = np.argmax(closeness, axis=0)
        usable = {path.route.reports or path.source for path in paths}
        problems = [
            (reported.among(name) & ~np.isnan(sheet["reported"]), _mismatch(name, paths[0].target))
            for name in reported.names
            if name not in usable
        ]
        for place in np.unique(nearest):
            path = paths[place]
            gaps = [*sheet.gaps(*path.route.roles), *path.barred(sheet)]
            problems += [(gap & (nearest == place), reason) for gap, reason in gaps]
        problems.append((np.ones(sheet.size, bool), "no complete set of values"))
        self.computed.exclude(rows, problems)


def _mismatch(reported: str, target: str) -> str:
    remedy = " (convert=True converts it)" if {reported, target} <= FAMILY.keys() else ""
    return f"reported holds {reported}, not {target}{remedy}"


def _adjusted(effects: Effects, measure: str, sheet: Sheet) -> Effects:
    problems = adjustment_problems(sheet)
    if not problems:
        return effects
    if not MEASURES[measure].reversible:
        problems.append((is_reversed(sheet), f"direction cannot reverse {measure}"))
    mirrored = 2 * MEASURES[measure].scale.centre - effects.effect
    effect = np.where(is_reversed(sheet), mirrored, effects.effect)
    variance = effects.variance * design_effect(sheet)
    return Effects(effect, variance, [*effects.problems, *problems], effects.df, effects.added)
