"""What `explain` and `report` are asked for, beside the model."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from metapandas._errors import MetaError
from metapandas._plots.drawing.wording import pair_of_names

PARTS_HELP = {
    "parts": """\
arms : list of str, optional
    The names of group 1 and group 2, such as ("vaccine", "placebo").
favours : list of str, optional
    What an effect below the null value favours, and what one above it does.
subgroup : str, optional
    Also compare the subgroups of this column.
compare : str, optional
    Another name for `subgroup`, as `accuracy` calls the column of tests.
pooled_tau2 : bool, default False
    Whether the subgroups share one τ².
formula : str, optional
    Also describe a meta-regression on these moderators, as in `regress`.
thresholds : float or list of float, optional
    Also give the share of true effects above each, under the random-effects model.
prevalence : float or list of float, optional
    For a table of `tp`, `fp`, `fn` and `tn`: the share of people who have the condition. The
    text then says how many in 1,000 the test would miss, and how many it would falsely alarm."""
}


def either(subgroup: str | None, compare: str | None) -> str | None:
    if subgroup is not None and compare is not None:
        raise MetaError("subgroup and compare mean the same here. Pass one of them.")
    return compare if subgroup is None else subgroup


@dataclass(frozen=True)
class Request:
    """The parts that `explain` or `report` was asked for, and the words to use."""

    arms: Sequence[str] | None = None
    favours: Sequence[str] | None = None
    subgroup: str | None = None
    pooled_tau2: bool = False
    formula: str | None = None
    thresholds: float | Sequence[float] | None = None
    prevalence: float | Sequence[float] | None = None
    baseline: float | Sequence[float] | None = None
    risk_of_bias: Sequence[str] | Mapping[str, str] | None = None
    plots: bool = False

    def __post_init__(self) -> None:
        for option in ("arms", "favours"):
            if (given := getattr(self, option)) is not None:
                names = pair_of_names(option, given, '("vaccine", "placebo")')
                object.__setattr__(self, option, names)

    def naming_arms(self, text: str) -> str:
        """The text with the user's names for "group 1" and "group 2"."""
        if (arms := self.arms) is None:
            return text
        return re.sub(r"\b[Gg]roup ([12])\b", lambda n: _group(arms[int(n[1]) - 1]), text)


def _group(arm: str) -> str:
    """Such as "the placebo group"."""
    name = arm if arm.lower().endswith(("group", "arm")) else f"{arm} group"
    return name if name.lower().startswith("the ") else f"the {name}"
