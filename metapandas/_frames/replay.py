"""Computes effects again from a frame's present inputs, by the steps that its rows record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._frames.columns import read_sheet
from metapandas._frames.history import History
from metapandas._frames.measure_names import filled, read_measures, same_measure
from metapandas._measures import steps as verbs
from metapandas._measures.artifacts import ARTIFACT_ROLES, disattenuated
from metapandas._measures.computed import Computed
from metapandas._measures.conversion import FAMILY, convert
from metapandas._measures.route import Effects
from metapandas._measures.routing import Path, Router, paths_to
from metapandas._measures.sheet import Sheet
from metapandas._measures.steps import Step, Steps
from metapandas._measures.table import MEASURES, roles_for
from metapandas._numerics.arrays import Bools, Labels
from metapandas._options import OPTIONS, Options

_NOTES = {
    verbs.REVERSE: ["direction"],
    verbs.DESIGN_EFFECT: ["icc", "cluster_size"],
    verbs.EXCLUDE: [],
}
"""Steps that `effects` takes of itself, with the columns that they need."""


@dataclass(frozen=True)
class Replay:
    """A call of `effects`, and the verbs that followed it."""

    first: str
    paths: list[Path]
    options: Options
    later: Steps = ()
    mean_r: float | None = None
    hidden: tuple[str, ...] = ()
    """Roles that the call did not read."""

    @property
    def measure(self) -> str:
        """The measure after the last step."""
        return str([self.first, *(s.options["to"] for s in self.later if "to" in s.options)][-1])

    @property
    def knows_variance(self) -> bool:
        """Without the mean r that `variance="average"` used, only the effect can be compared."""
        return self.mean_r is not None or self.options.get("variance") != "average"

    def read(self, frame: pd.DataFrame) -> tuple[Sheet, Labels]:
        """The inputs, and the measure that each row's `reported` holds."""
        roles = [*roles_for([self.first]), *ARTIFACT_ROLES * bool(self.later)]
        sheet = read_sheet(frame, [role for role in roles if role not in self.hidden])
        own = same_measure(self.first, len(frame))
        if "reported" not in sheet:
            return sheet, own
        return sheet, filled(read_measures(frame, "reported_measure"), own)

    def at_present_mean(self, sheet: Sheet, reported: Labels) -> "Replay":
        """Under `variance="average"`, the same steps at the mean of these rows' correlations."""
        if self.mean_r is None:
            return self
        router = self._routed(sheet, reported)
        return replace(self, mean_r=router.use_mean_correlation(np.ones(sheet.size, bool)))

    def _routed(self, sheet: Sheet, reported: Labels) -> Router:
        router = Router(sheet, reported, self.options.conventions, Computed.empty(sheet.size))
        left = router.follow(self.paths, np.ones(sheet.size, bool))
        if left.any():
            router.explain(self.paths, left)
        return router

    def __call__(self, sheet: Sheet, reported: Labels) -> Computed:
        router = self._routed(sheet, reported)
        computed, measure = router.computed, self.first
        if self.mean_r is not None:
            router.use_mean_correlation(np.ones(sheet.size, bool), self.mean_r)
        for step in self.later:
            usable = ~np.isnan(computed.effect)
            effects, inputs = (
                Effects(computed.effect[usable], computed.variance[usable]),
                sheet.where(usable),
            )
            with np.errstate(all="ignore"):
                if step.verb == verbs.CONVERT:
                    effects = convert(effects, measure, step.options["to"], inputs)
                    measure = step.options["to"]
                else:
                    effects = disattenuated(effects, inputs)
            computed.record(usable, step.verb, effects)
        return computed


def replays(frame: pd.DataFrame, history: History) -> Iterator[tuple[Bools, Replay]]:
    """The rows whose every step can be taken again, from columns that are still in the frame."""
    columns = set(frame.columns.tolist())
    places: dict[Steps, list[int]] = {}
    for place, chain in enumerate(history.chains):
        calls, inputs = _calls_and_inputs(chain)
        if inputs <= columns:
            places.setdefault(calls, []).append(place)
    for calls, some in places.items():
        if (replay := _replay_of(calls)) is not None:
            chosen = np.zeros(len(history.chains), bool)
            chosen[some] = True
            if (rows := chosen[history.codes]).any():
                yield rows, replay


@lru_cache(maxsize=512)
def _calls_and_inputs(chain: Steps) -> tuple[Steps, frozenset[str]]:
    inputs = {role for step in chain for role in (*step.inputs, *_NOTES.get(step.verb, ()))}
    if "reported" in inputs:
        inputs.add("reported_measure")
    calls = (s for s in chain if s.verb not in _NOTES and "single" not in s.options)
    return tuple(Step.of(step.verb, **step.options) for step in calls), frozenset(inputs)


@lru_cache(maxsize=512)
def _replay_of(calls: Steps) -> Replay | None:
    """None for an effect that the user gave or edited, or that merges several rows."""
    if not calls or calls[0].verb != verbs.EFFECTS:
        return None
    keywords, later = calls[0].options, calls[1:]
    measure, mean_r = keywords.pop("measure", None), keywords.pop("mean_r", None)
    known = all(
        step.verb == verbs.DISATTENUATE
        or (step.verb == verbs.CONVERT and step.options.get("to") in FAMILY)
        for step in later
    )
    if not known or measure not in MEASURES or isinstance(mean_r, str):
        return None
    try:
        options = Options.parse(keywords)
    except MetaError:  # A later version may have written it.
        return None
    return Replay(measure, paths_to(measure, options.get("convert")), options, later, mean_r)


def possible_replays(sheet: Sheet, route: str, measure: str) -> list[Replay]:
    """Every call by which version 0.1, which kept no record, could have taken this route.

    It read no optional role but `reported_level`, and took matched groups for independent ones.
    `sheet` holds the rows' inputs, with `added1` and `added2`.
    """
    paths = [p for p in paths_to(measure, True) if p.name == route and p.open_to(sheet)]
    if not paths:
        return []
    hidden = {*paths[0].route.optional, *["paired_r"] * bool(paths[0].route.not_for)}
    hidden -= {"reported_level", *paths[0].route.roles}
    added = np.where(
        np.isnan(sheet["added2"]), sheet["added1"], (sheet["added1"] + sheet["added2"]) / 2
    )
    choices: dict[str, Sequence[object]] = {"variance": MEASURES[measure].variances or [None]}
    if any("events" in role for role in paths[0].route.roles):
        sizes = np.unique(added[added > 0].round(12))[:3].tolist()
        choices |= {
            "correction": sizes or [None],
            "correct": OPTIONS["correct"].choices,
            "correct_effect": [False, True],
            "double_zero": ["keep"],
        }
    return [
        Replay(
            measure,
            paths,
            Options.parse(dict(zip(choices, values, strict=True))),
            hidden=tuple(hidden),
        )
        for values in product(*choices.values())
    ]
