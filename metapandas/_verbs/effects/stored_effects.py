"""What `effects` does with the effects that a frame already holds: it loses and relabels none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import read_labels, read_sheet
from metapandas._frames.exclusions import name_rows
from metapandas._frames.ready_made import is_from_effects, ready_made_problems, variance_of
from metapandas._frames.role_names import READY_MADE_ROLES
from metapandas._measures import conversion
from metapandas._measures.route import Effects
from metapandas._measures.routing import CONVERTED, Computed
from metapandas._measures.sheet import Sheet
from metapandas._measures.table import MEASURES
from metapandas._numerics.arrays import Bools, Labels

READY_MADE = "ready-made"
COMPOSITE = "composite"
DIFFERENCE = "difference"


class StoredEffects:
    def __init__(self, frame: pd.DataFrame, raw: Sheet, measure: Labels) -> None:
        self._frame, self._raw, self._measure = frame, raw, measure
        details = ["added1", "added2", "effect_df"] if is_from_effects(frame) else []
        self._sheet = read_sheet(frame, [*READY_MADE_ROLES, *details])
        self._origin = read_labels(frame, "computed_from")
        self._combined = self._origin.among(*self._origins_in({COMPOSITE, DIFFERENCE}))
        self.recomputable = self._origin.among(*self._origins_in(self._open_routes()))
        """The rows that an earlier call computed from columns which are still here."""
        self.given = ~self.recomputable & (self._any_value() | (self._origin.codes >= 0))
        """The rows whose stored effect is an input."""

    def _open_routes(self) -> set[str]:
        return {
            route.name
            for measure in MEASURES.values()
            for route in measure.routes
            if self._origin.names and all(role in self._raw for role in route.roles)
        }

    def _origins_in(self, routes: set[str]) -> list[str]:
        return [name for name in self._origin.names if name.partition(CONVERTED)[0] in routes]

    def _any_value(self) -> Bools:
        found = np.zeros(self._sheet.size, bool)
        for role in set(READY_MADE_ROLES) & set(self._sheet):
            found |= ~np.isnan(self._sheet[role]) | self._sheet.holds_text(role)[0]
        return found

    def final(self, measure: str) -> Bools:
        """The rows that raw data must not replace.

        Another verb has given them this measure, or they combine several effects, which the raw
        data left on the row do not describe.
        """
        settled = self.given & (self._origin.codes >= 0) & self._measure.among(measure)
        return settled | self._combined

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

    def carry_over(self, rows: Bools, target: str, convert: bool, computed: Computed) -> None:
        """Take the stored effects of these rows as ready-made."""
        if not rows.any():
            return
        foreign = rows & (self._measure.codes >= 0) & ~self._measure.among(target)
        foreign &= self._any_value()
        for source in self._measure[foreign].used():
            some = foreign & self._measure.among(source)
            if not (convert and {source, target} <= conversion.FAMILY.keys()):
                raise self._relabelling(some, source, target)
            self.convert(some, source, target, computed)
        same = rows & ~foreign
        for origin, name in [*self._origin.problems(), (self._origin.codes < 0, READY_MADE)]:
            if (some := same & origin).any():
                computed.record(some, name, self._read(some))

    def convert(self, rows: Bools, source: str, target: str, computed: Computed) -> None:
        names = [(~self._combined, f"converted from {source}")] + [
            (self._origin.among(*self._origins_in({verb})), f"{verb}{CONVERTED}{source})")
            for verb in (COMPOSITE, DIFFERENCE)
        ]
        for origin, name in names:
            if (some := rows & origin).any():
                stored, raw = self._read(some), self._raw.where(some)
                with np.errstate(all="ignore"):
                    computed.record(some, name, conversion.convert(stored, source, target, raw))

    def _read(self, rows: Bools) -> Effects:
        sheet = self._sheet.where(rows)
        variance = variance_of(self._frame[rows], sheet)
        effects = Effects(sheet["effect"], variance, ready_made_problems(sheet, variance))
        if not is_from_effects(self._frame):
            return effects
        earlier = read_labels(self._frame, "excluded")[rows].problems()
        effects = effects.unless(*((some & np.isnan(variance), why) for some, why in earlier))
        return replace(effects, df=sheet["effect_df"], added=[sheet["added1"], sheet["added2"]])

    def _relabelling(self, rows: Bools, source: str, target: str) -> MetaError:
        remedy = "Give them raw data, or drop them"
        if {source, target} <= conversion.FAMILY.keys():
            remedy = "Pass ``convert=True`` to convert them"
        elif MEASURES[source].is_generic:
            remedy = (
                f"If they are on the scale of {target}, say so with ``assign(measure={target!r})``"
            )
        return MetaError(
            f"Some rows hold an effect as {source}, and no data from which to compute {target}: "
            f"{name_rows(self._frame, rows)}. {remedy}. "
            f"Effects convert among {listing(conversion.FAMILY)} only."
        )
