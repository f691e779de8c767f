"""What `effects` does with the effects that a frame already holds: it loses and relabels none."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.exclusions import name_rows
from metapandas._frames.history import CORRECTED, FILLED, READY_MADE, read_history
from metapandas._frames.ready_made import (
    is_from_effects,
    ready_made_problems,
    stored_reasons,
    variance_of,
)
from metapandas._frames.replay import replays
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._frames.study_columns import effect_df
from metapandas._measures import steps as verbs
from metapandas._measures.computed import Computed
from metapandas._measures.conversion import CONVERSION_ROLES, FAMILY, convert
from metapandas._measures.route import Effects
from metapandas._measures.routing import CONVERTED
from metapandas._measures.sheet import Sheet
from metapandas._measures.steps import COMPOSITE, DIFFERENCE, Step
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Bools, Labels

_BEYOND_RAW_DATA = (COMPOSITE, DIFFERENCE, verbs.DISATTENUATE, verbs.IMPUTE)
"""After these steps, an effect is not simply that of the raw data left on its row."""


class StoredEffects:
    """The effects, measures and history that a frame comes with."""

    def __init__(self, frame: pd.DataFrame, raw: Sheet, measure: Labels) -> None:
        self._frame, self._raw, self._measure = frame, raw, measure
        details = ["added1", "added2"] if is_from_effects(frame) else []
        self._sheet = read_sheet(frame, [*READY_MADE_ROLES, *details])
        self._origin = read_labels(frame, "computed_from")
        self._refreshed = Computed.empty(0)
        self.history = self.before = read_history(frame, self._origin)
        """The steps of each row: `history` grows as effects are carried over."""
        self._protected = self.before.has(*_BEYOND_RAW_DATA) & (self._origin.codes >= 0)
        self.recomputable = self._from_present_columns() & ~self._protected
        """The rows that an earlier call computed from columns which are still here."""
        self.given = ~self.recomputable & (self._any_value() | (self._origin.codes >= 0))
        """The rows whose stored effect is an input."""

    def _from_present_columns(self) -> Bools:
        if not self._origin.names:
            return np.zeros(self._sheet.size, bool)
        routes = {
            route.name
            for measure in MEASURES.values()
            for route in measure.routes
            if all(role in self._frame.columns for role in route.roles)
        }
        direct = self._origin.among(
            *(n for n in self._origin.names if n.partition(CONVERTED)[0] in routes)
        )
        converted = self.before.where(
            lambda chain: (
                chain[:1]
                and chain[0].inputs
                and all(r in self._frame.columns for r in chain[0].inputs)
            )
        )
        converted &= self.before.has(verbs.CONVERT) & ~self.before.has(verbs.EDIT)
        return direct | (converted & (self._origin.codes >= 0))

    def _any_value(self) -> Bools:
        found = np.zeros(self._sheet.size, bool)
        for role in set(READY_MADE_ROLES) & set(self._sheet):
            found |= ~np.isnan(self._sheet[role]) | self._sheet.holds_text(role)[0]
        return found

    def final(self, measure: str) -> Bools:
        """The rows that raw data must not replace: another verb has given them this measure."""
        settled = self.given & (self._origin.codes >= 0) & self._measure.among(measure)
        # Version 0.1 did not record what `convert` started from, so any raw data are preferred.
        unrecorded = self.before.where(
            lambda chain: chain[:2] == (Step(verbs.EFFECTS), Step(verbs.CONVERT))
        )
        return (settled & ~unrecorded) | self._protected

    def was_converted(self, measure: str) -> Bools:
        """The rows that went through `convert`, or came to this measure by `convert=True`."""
        by_keyword = self.before.where(lambda chain: chain and chain[0].options.get("convert"))
        return self.before.has(verbs.CONVERT) | (by_keyword & self._measure.among(measure))

    def refresh(self) -> None:
        """Take again, from the present inputs, the steps of rows that raw data must not replace."""
        if not self._protected.any():
            return
        self._refreshed = Computed.empty(self._sheet.size)
        for rows, replay in replays(self._frame, self.before):
            rows = rows & self._protected & self._measure.among(replay.measure)
            if rows.any():
                sheet, reported = replay.read(self._frame)
                inputs = sheet.where(rows), reported[rows]
                present = replay.at_present_mean(*inputs)
                fresh = present(*inputs)
                if present.mean_r is not None:
                    self.history = self.history.amended(rows, mean_r=present.mean_r)
                problems = fresh.excluded.problems()
                self._refreshed.record(rows, "", Effects(fresh.effect, fresh.variance, problems))
                self.history = self.history.adjusted(rows, sheet)

    def restart(
        self, rows: Bools, inputs: Labels, sheet: Sheet, keywords: Mapping[str, Any]
    ) -> None:
        """These rows have just been computed from the raw data, so their history begins again."""
        read = Labels(np.where(rows, inputs.codes + 1, -1), ["", *inputs.names])
        self.history = self.history.rewritten(
            read, lambda _, using: (Step.of(verbs.EFFECTS, **keywords, using=using),)
        ).adjusted(rows, sheet)

    def refuse_replacing(self, routed: Bools, computed: Computed) -> None:
        """The user's own values may be replaced only by the same ones, to four decimals."""
        own = routed & self.given & (self._origin.codes < 0)
        if not own.any():
            return
        sheet, variance = self._sheet.where(own), computed.variance[own]
        fresh = {"effect": computed.effect[own], "variance": variance, "se": np.sqrt(variance)}
        for role, values in fresh.items():
            same = np.isclose(sheet[role], values, rtol=1e-6, atol=5e-5) | np.isnan(sheet[role])
            if (differ := ~same | sheet.holds_text(role)[0]).any():
                own[own] = differ
                raise MetaError(
                    f"effects would overwrite your own column {role!r} with other values, computed "
                    f"from the raw data of: {name_rows(self._frame, own)}. Rename it first, as in "
                    f"``df.rename(columns={{{role!r}: 'own_{role}'}})``, or blank the raw data of "
                    f"the rows whose ready-made effect should be used."
                )

    def refuse_unlabelled(self, unnamed: Bools) -> None:
        if (lost := unnamed & self._any_value()).any():
            raise MetaError(
                f"Some rows have an effect but no measure: {name_rows(self._frame, lost)}. "
                'Fill in the column measure, or name one, as in ``effects("g")``.'
            )

    def carry_over(self, rows: Bools, target: str, converts: bool, computed: Computed) -> None:
        """Take the stored effects of these rows as ready-made."""
        if not rows.any():
            return
        foreign = rows & (self._measure.codes >= 0) & ~self._measure.among(target)
        foreign &= self._any_value() | self._protected | converts & self._measure.among(*FAMILY)
        for source in self._measure[foreign].used():
            some = foreign & self._measure.among(source)
            # A corrected correlation can reach Fisher's z only by conversion.
            allowed = converts or (
                FAMILY.get(source) == FAMILY.get(target) and self._corrected(some)
            )
            if not (allowed and {source, target} <= FAMILY.keys()):
                raise self._relabelling(some, source, target)
            self._convert(some, source, target, computed)
        same = rows & ~foreign
        for origin, name in [*self._origin.problems(), (self._origin.codes < 0, READY_MADE)]:
            if (some := same & origin).any():
                computed.record(some, name, self.read(some))
        self.history = self.history.then(verbs.READY_MADE, same & ~self.history.where(len))

    def _corrected(self, rows: Bools) -> bool:
        return bool(self.before.has(verbs.DISATTENUATE)[rows].all())

    def _convert(self, rows: Bools, source: str, target: str, computed: Computed) -> None:
        for origin, name in [*self._origin.problems(), (self._origin.codes < 0, "")]:
            if (some := rows & origin).any():
                before = name.partition(CONVERTED)[0]
                is_named = before in (COMPOSITE, DIFFERENCE, CORRECTED, FILLED)
                route = f"{before}{CONVERTED}{source})" if is_named else f"converted from {source}"
                with np.errstate(all="ignore"):
                    effects = convert(self.read(some), source, target, self._raw.where(some))
                computed.record(some, route, effects)
        using = " ".join(role for role in CONVERSION_ROLES if role in self._raw)
        self.history = self.history.then(verbs.CONVERT, rows, to=target, using=using)

    def read(self, rows: Bools) -> Effects:
        """The effects of these rows as they stand, or as `refresh` found them."""
        sheet, earlier = self._sheet.where(rows), stored_reasons(self._frame)[rows]
        effect, variance = sheet["effect"], variance_of(self._frame[rows], sheet)
        problems = ready_made_problems(sheet, variance)
        if is_from_effects(self._frame):
            problems[:0] = [(some & np.isnan(variance), why) for some, why in earlier.problems()]
        if self._refreshed.route.names:
            fresh, is_new = self._refreshed, self._refreshed.route.codes[rows] >= 0
            effect = np.where(is_new, fresh.effect[rows], effect)
            variance = np.where(is_new, fresh.variance[rows], variance)
            problems = [
                *fresh.excluded[rows].problems(),
                *((bad & ~is_new, why) for bad, why in problems),
            ]
        added = [sheet["added1"], sheet["added2"]]
        return Effects(effect, variance, problems, effect_df(self._frame)[rows], added)

    def _relabelling(self, rows: Bools, source: str, target: str) -> MetaError:
        remedy = "Give them raw data, or drop them"
        if (rows & self._protected).any():
            remedy = "Start again from the sheet that they were made from"
        if {source, target} <= FAMILY.keys():
            remedy = "Pass ``convert=True`` to convert them"
        elif MEASURES[source].is_generic:
            remedy = (
                f"If they are on the scale of {target}, say so with ``assign(measure={target!r})``"
            )
        return MetaError(
            f"Some rows hold an effect as {source}, and no data from which to compute {target}: "
            f"{name_rows(self._frame, rows)}. {remedy}. "
            f"Effects convert among {listing(FAMILY)} only."
        )
