"""An axis of effects: its scale, its ticks and its label."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from metapandas import _format
from metapandas._numerics.arrays import Floats
from metapandas._plots.drawing.text import Font
from metapandas._plots.drawing.wording import capitalised
from metapandas._verbs.pooling.plotted import NamedMeasure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class EffectAxis:
    """Coordinates are on the reporting scale, and ratios are spaced by their logarithms.

    `symmetric` spaces every measure by its analysis scale, on which funnels and normal curves are
    symmetric. The arcsine scales end at 0 and 1, so such an axis shows their angles instead.
    `linear` spaces even a rate evenly, so that it can show 0. `per` multiplies the coordinates.
    """

    measure: NamedMeasure
    symmetric: bool = False
    linear: bool = False
    per: float = 1

    @property
    def scale(self) -> str:
        name = self.measure.facts.scale.name
        return name if (name == "log" and not self.linear) or self.symmetric else "identity"

    @property
    def reach(self) -> float | None:
        """The largest effect that a curved axis can place; None if the axis is evenly spaced."""
        return None if self.scale == "identity" else self.measure.facts.scale.reach

    @property
    def shows_angles(self) -> bool:
        return self.reach is None and self.scale != "identity"

    @property
    def analysis_name(self) -> str:
        """What the effect is called on its analysis scale, such as "log odds ratio"."""
        return self.measure.facts.scale.phrase.format(title=self.measure.facts.title)

    @property
    def label(self) -> str:
        if self.shows_angles:
            return capitalised(self.analysis_name)
        facts = self.measure.facts
        title = self._in_units(capitalised(facts.title))
        if self.per != 1:
            title += " subjects" if facts.outcome == "risk" else " units of time"
        return title if self.scale == "identity" else f"{title} ({self.scale} scale)"

    @property
    def heading(self) -> str:
        """The heading of a column of estimates."""
        return self._in_units(self.measure.facts.heading)

    def _in_units(self, name: str) -> str:
        facts = self.measure.facts
        counted = "Events" if facts.one_group and not facts.case_of else name
        return name if self.per == 1 else f"{counted} per {_format.count(self.per)}"

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = self.measure.facts.bounds
        return self.per * low, self.per * high

    @property
    def aside(self) -> str:
        """What must follow a number in the legend, where the axis is in other units."""
        return " (as a proportion)" if self.shows_angles else ""

    def place(self, effect: ArrayLike) -> Floats:
        """The coordinates of values on the analysis scale."""
        if self.shows_angles:
            return np.asarray(effect, float)
        reach = self.reach or np.inf
        return self.measure.to_reported(np.clip(np.asarray(effect, float), -reach, reach))

    def forward(self, coordinates: ArrayLike) -> Floats:
        """Values that are evenly spaced along the axis."""
        if self.reach is None:
            return np.asarray(coordinates, float)
        ends = self.place([-np.inf, np.inf])
        return self.measure.to_analysis(np.clip(np.asarray(coordinates), *ends))

    def inverse(self, even: ArrayLike) -> Floats:
        return self.place(even) if self.reach else np.asarray(even, float)

    def apply(self, ax: Axes, direction: str, font: Font | None = None) -> None:
        from metapandas._plots.drawing.ticks import use_round_ticks

        set_scale: Any = ax.set_xscale if direction == "x" else ax.set_yscale
        if self.scale == "log":
            set_scale("log")
        elif self.reach:
            set_scale("function", functions=(self.forward, self.inverse))
        use_round_ticks(ax.xaxis if direction == "x" else ax.yaxis, self.scale, font)
