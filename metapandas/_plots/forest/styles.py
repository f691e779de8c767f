"""The house styles of a forest plot. A style changes its look and wording, and never a number."""

from dataclasses import dataclass
from typing import Literal

from metapandas import _format

Part = Literal["data", "estimate", "weight", "statistic", "judgement"]
"""The kinds of column, which a style puts on one side of the intervals or the other."""


@dataclass(frozen=True)
class Style:
    left: tuple[Part, ...] = ("data",)
    right: tuple[Part, ...] = ("estimate", "weight", "statistic", "judgement")
    colours: tuple[str, ...] = ("#0072b2",)
    """Of the boxes and, if they differ, the diamonds."""
    box_shade: float = 0.5
    fixed_shade: float = 0
    """Of the inside of the fixed-effect diamond."""
    shows_centre: bool = True
    """Whether a dotted line runs up from the pooled estimate."""

    study: str = "Study"
    totals: tuple[str, str] | None = None
    """The names of the overall result and of a subgroup's, if not that of the model."""
    favours: str = "Favours"
    favours_above: bool = False
    brackets: tuple[str, str] = ("[", "]")
    between_limits: tuple[str, str] = (", ", ", ")
    """In a plot with no negative number, and in one with some."""

    heterogeneity: tuple[str, ...] = ("τ² = {tau2}", "I² = {i2}", "{q}")
    q: str = "Q"
    z: str = "z"
    overall_effect: str = "Overall effect"
    subgroup_effect: str = "Effect"
    between: str = "Between subgroups"
    p_form: str = ", p {}"
    leading_zero: bool = True

    def p(self, value: float) -> str:
        """A p-value, as it follows its statistic."""
        text = _format.p_equals(value).removeprefix("p ")
        return self.p_form.format(text if self.leading_zero else text.replace(" 0.", " ."))


STYLES = {
    "revman": Style(
        left=("data", "weight", "estimate", "statistic"),
        right=("judgement",),
        colours=("#1f3fd1", "black"),
        box_shade=0.85,
        fixed_shade=1,
        shows_centre=False,
        study="Study or Subgroup",
        totals=("Total", "Subtotal"),
        heterogeneity=("Tau² = {tau2}", "{q}", "I² = {i2}"),
        q="Chi²",
        z="Z",
        overall_effect="Test for overall effect",
        subgroup_effect="Test for overall effect",
        between="Test for subgroup differences",
        p_form=" (P {})",
    ),
    "jama": Style(
        left=("data", "estimate"),
        right=("weight", "statistic", "judgement"),
        colours=("#374e55", "#5b9bb5"),
        box_shade=1,
        study="Source",
        favours="Favors",
        favours_above=True,
        brackets=("(", ")"),
        between_limits=("-", " to "),
        heterogeneity=("τ² = {tau2}", "{q}", "I² = {i2}"),
        q="χ²",
        overall_effect="Test for overall effect",
        subgroup_effect="Test for effect",
        between="Test for subgroup differences",
        p_form=" (P {})",
        leading_zero=False,
    ),
}
