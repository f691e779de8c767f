"""A regression along one moderator, with the others held constant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing
from metapandas._frames.columns import find_column
from metapandas._frames.design.formula import read_formula
from metapandas._frames.design.moderators import gaps, read_moderators
from metapandas._options import Options
from metapandas._verbs.moderators.fit import fit
from metapandas._verbs.pooling.plotted import Plotted, plotted

_STEPS = 101


@dataclass(frozen=True)
class PartialFit:
    """`values` and `residuals` are those of the usable studies; `curve` is `predict` at `along`."""

    studies: Plotted
    name: str
    values: "pd.Series[Any]"
    residuals: pd.DataFrame
    along: "pd.Index[Any]"
    held: dict[str, Any]
    curve: pd.DataFrame
    has_levels: bool


def partial_fit(
    frame: pd.DataFrame,
    moderator: str,
    formula: str | None,
    at: Mapping[str, object] | None,
    options: Options,
) -> PartialFit:
    found = find_column(frame, moderator, "The moderator")
    terms = [moderator] if formula is None else formula
    parsed = read_formula(frame, terms)
    name = next((name for name, column in parsed.columns.items() if column == found), None)
    if name is None:
        raise MetaError(
            f"The formula {formula!r} does not use {moderator!r}, so its line would be flat. "
            f"Add it, or plot one of: {listing(parsed.columns)}."
        )
    moderators = read_moderators(frame, parsed)
    studies = plotted(frame, options, gaps(moderators))
    moderators = moderators[studies.table["usable"]]
    model = fit(studies.analysed, terms, **options.given)
    levelled = {
        other: other in parsed.declared_categorical or cells.dtype.kind != "f"
        for other, cells in ((str(other), cells) for other, cells in moderators.items())
    }
    held = {n: _typical(moderators[n], levelled[n]) for n in levelled if n != name}
    held |= _given_values(at, list(held))
    values = moderators[name]
    along = pd.Index(
        values.drop_duplicates().sort_values().tolist()
        if levelled[name]
        else np.unique(np.linspace(values.min(), values.max(), _STEPS))
    )
    curve = model.predict({name: list(along), **held})
    if curve["effect"].isna().all():
        raise MetaError(f"The regression gives no line here: {curve['status'].iloc[0]}.")
    return PartialFit(studies, name, values, model.residuals, along, held, curve, levelled[name])


def _typical(cells: "pd.Series[Any]", has_levels: bool) -> Any:
    return cells.mode().iloc[0] if has_levels else float(cells.mean())


def _given_values(at: Mapping[str, object] | None, others: list[str]) -> Mapping[str, object]:
    at = {} if at is None else at
    if not isinstance(at, Mapping) or not all(
        name in others and pd.api.types.is_scalar(value) for name, value in at.items()
    ):
        raise MetaError(
            f"at maps the formula's other moderators ({listing(others) or 'there are none'}) to "
            f"one value each; it cannot take {at!r}."
        )
    return at
