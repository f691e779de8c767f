"""Cuts each analysis by the levels of a column, for `subgroups`, `anova` and `contrasts`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from metapandas._arguments import flag
from metapandas._errors import MetaError
from metapandas._frames.columns import is_blank
from metapandas._frames.design.moderators import missing_moderator
from metapandas._frames.fitting import explain_failures
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By, key_columns, labels_at, sorted_codes
from metapandas._frames.tidy import Column, Columns, stack
from metapandas._models.settings import ModelName
from metapandas._models.subgroups.base import Subgroups
from metapandas._models.subgroups.joint import JointSubgroups
from metapandas._models.subgroups.separate import SeparateSubgroups
from metapandas._numerics.arrays import Ints, Labels, stable_order
from metapandas._numerics.segments import Split
from metapandas._options import Options

LEVELS_HELP = {
    "levels": """\
column : str
    Its levels are the subgroups. Rows that lack it are left out, with a warning.
pooled_tau2 : bool, default False
    Give all subgroups one τ², which is wise when they have few studies. Dependent effects
    always come from one model, with the column as its moderator."""
}


@dataclass(frozen=True)
class Levels:
    analyses: Analyses
    split: Split
    pooled: bool
    cells: "pd.Series[Any]"

    def under(self, name: ModelName, compared: bool = False) -> Subgroups:
        """`compared` says that the differences between the subgroups will be tested."""
        studies, options = self.analyses.studies, self.analyses.options
        model = options.build_model(name)
        # In an exact likelihood, the error of a shared τ² makes the means covary.
        covary = compared and self.pooled and model.random and options.is_glmm
        if model.family.fit_sharing_tau2 is None or covary:
            joint = JointSubgroups(studies, self.split, model, compared)
            if name == options.models[-1]:
                explain_failures(self.analyses, joint.within, partial(self._terms, compared))
            return joint
        return SeparateSubgroups(studies, self.split, model, self.pooled)

    def _terms(self, compared: bool, owner: Ints, column: Ints) -> Labels:
        """The names of coefficients of `JointSubgroups`, for a warning."""
        first = self.split.analyses.starts[owner]
        names = [
            f"{name} against {reference}" if compared and place else f"the subgroup {name}"
            for name, reference, place in zip(
                self.names(first + column), self.names(first), column, strict=True
            )
        ]
        return Labels(np.arange(len(names)), names)

    @property
    def owner(self) -> Ints:
        """The analysis of each part."""
        return self.split.analyses.owner

    def names(self, parts: Any) -> Any:
        """The level of each of these parts; missing for a part of -1."""
        rows = self.analyses.rows[self.split.order[self.split.parts.starts]]
        return labels_at(self.cells, np.append(rows, -1)[parts])

    def result(self, tables: Sequence[tuple[Mapping[str, Column], Ints]]) -> pd.DataFrame:
        """Each analysis's rows of these tables, given with the analysis of every row.

        The tables hold parts in `subgroup` and `reference`, and the result their levels.
        """
        owner = np.concatenate([owner for _, owner in tables])
        order = stable_order(owner)
        columns: Columns = stack([table for table, _ in tables], order)
        for name in {"subgroup", "reference"} & columns.keys():
            columns[name] = self.names(columns[name])
        return self.analyses.result(columns, owner[order])


def cut_by_levels(
    frame: pd.DataFrame, column: str, pooled: bool, by: By, options: Options
) -> Levels:
    if column is None or isinstance(column, list | tuple):
        raise MetaError(
            f"Subgroups are the levels of one column, not of {column!r}. Join several columns "
            "into one, or use ``by=`` or regress."
        )
    ((name, cells),) = key_columns(frame, column, "The subgroup analysis").items()
    analyses = prepare(
        frame, by, options, [missing_moderator(name, is_blank(cells))], labels=[name]
    )
    split = Split.of(analyses.studies, sorted_codes(cells)[analyses.rows])
    return Levels(analyses, split, flag("pooled_tau2", pooled), cells)
