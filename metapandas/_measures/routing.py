"""Sends each row of a sheet down the best route for which it has every value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from metapandas._measures.adjustments import adjustment_problems, design_effect, is_reversed
from metapandas._measures.conversion import FAMILY, convert
from metapandas._measures.correlations import correlation_variance
from metapandas._measures.route import Conventions, Effects, Route
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES
from metapandas._measures.validity import invalid_values, unusable_result
from metapandas._numerics.arrays import Bools, Ints, Labels, Problem, missing

CONVERTED = " (converted from "
_PAIRED_TEST = "with paired_r, the test is of matched means (convert=True converts it)"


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

    def filled(self, sheet: Sheet, reported_measure: Labels) -> Ints:
        """How many of the route's roles each row has."""
        count = np.zeros(sheet.size, np.intp)
        for role in self.route.roles:
            given = ~np.isnan(sheet[role])
            if role == "reported":
                given &= reported_measure.among(self.route.reports or self.source)
            count += given
        return count

    def barred(self, sheet: Sheet) -> Bools:
        if self.route.for_pairs:
            return np.zeros(sheet.size, bool)
        return ~np.isnan(sheet["paired_r"])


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


class Computed:
    """The effects of a sheet, filled in as the routes are taken."""

    def __init__(self, size: int) -> None:
        self.effect, self.variance, self.df = missing(size), missing(size), missing(size)
        self.added = missing((2, size))
        self.route = self.excluded = Labels.blank(size)

    def record(self, rows: Bools, name: str, effects: Effects) -> None:
        self.effect[rows], self.variance[rows] = effects.effect, effects.variance
        self.df[rows] = np.nan if effects.df is None else effects.df
        for arm, added in enumerate(effects.added):
            self.added[arm, rows] = added
        self.route = self.route.overridden([(rows, name)])
        self.exclude(rows, [*effects.problems, *unusable_result(effects.effect, effects.variance)])

    def exclude(self, rows: Bools, problems: Sequence[Problem]) -> None:
        """Blank the faulty rows, and note why. `problems` run over the chosen rows alone."""
        widened = []
        for faulty, reason in problems:
            if faulty.any():
                among_all = rows.copy()
                among_all[rows] = faulty
                widened.append((among_all, reason))
        if widened:
            self.excluded = self.excluded.overridden(widened)
            lost = self.excluded.codes >= 0
            self.effect[lost] = self.variance[lost] = self.df[lost] = self.added[:, lost] = np.nan


@dataclass(frozen=True)
class Router:
    sheet: Sheet
    reported_measure: Labels
    conventions: Callable[[str], Conventions]
    computed: Computed

    def follow(self, paths: Sequence[Path], rows: Bools) -> Bools:
        """Compute these rows, and return those for which no path is complete."""
        left = rows.copy()
        for path in paths:
            if left.any() and path.open_to(self.sheet):
                complete = path.filled(self.sheet, self.reported_measure) == len(path.route.roles)
                taken = left & complete & ~path.barred(self.sheet)
                if taken.any():
                    self.computed.record(
                        taken, path.name, self._walk(path, self.sheet.where(taken))
                    )
                    left &= ~taken
        return left

    def _walk(self, path: Path, sheet: Sheet) -> Effects:
        roles = path.route.roles
        optional = ["reported_level"] if "reported_low" in roles else []
        with np.errstate(all="ignore"):
            native = path.route.compute(sheet, self.conventions(path.source))
            native = native.unless(
                *map(sheet.holds_text, optional), *invalid_values(sheet, [*roles, *optional])
            )
            return _adjusted(convert(native, path.source, path.target, sheet), path.target, sheet)

    def use_mean_correlation(self, rows: Bools) -> None:
        """Give each correlation the variance that it would have at their n-weighted mean."""
        rows = rows & ~np.isnan(self.computed.effect) & (self.sheet["n"] > 1)
        if rows.any():
            sheet = self.sheet.where(rows)
            mean = float(np.average(self.computed.effect[rows], weights=sheet["n"]))
            self.computed.variance[rows] = correlation_variance(mean, sheet["n"]) * design_effect(
                sheet
            )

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
            gaps = [*sheet.gaps(*path.route.roles), (path.barred(sheet), _PAIRED_TEST)]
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
    mirrored = 2 * MEASURES[measure].scale.centre - effects.effect
    effect = np.where(is_reversed(sheet), mirrored, effects.effect)
    variance = effects.variance * design_effect(sheet)
    return Effects(effect, variance, [*effects.problems, *problems], effects.df, effects.added)
