"""Turns a frame and a formula into the batch of regressions that the core can fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, plural
from metapandas._frames.design.formula import Formula, FormulaLike, read_formula
from metapandas._frames.design.matrix import Design, build_design
from metapandas._frames.design.moderators import gaps, read_moderators
from metapandas._frames.exclusions import name_rows_at
from metapandas._frames.gate import Analyses, prepare
from metapandas._frames.groups import By
from metapandas._models.base import NO_STUDIES
from metapandas._models.batch import Batch
from metapandas._models.settings import Settings
from metapandas._numerics.arrays import Bools, Ints, Labels, Problem, status_of
from metapandas._options import Options


@dataclass(frozen=True)
class Regressions:
    """In `analyses` and `design`, an analysis that cannot be fitted has no studies left."""

    analyses: Analyses
    formula: Formula
    design: Design
    k: Ints
    """The studies that each analysis had."""
    status: Labels

    @property
    def studies(self) -> Batch:
        return self.analyses.studies

    @property
    def settings(self) -> Settings:
        return self.analyses.options.build_model().settings


def prepare_regressions(
    frame: pd.DataFrame,
    formula: FormulaLike,
    by: By,
    options: Options,
    leave_out: Sequence[Problem] = (),
) -> Regressions:
    """Without `by=`, a model that cannot be fitted is an error."""
    if options.given.get("method", "IV") != "IV":
        raise MetaError(
            f'A regression uses inverse-variance weights, not method="{options.get("method")}". '
            "subgroups, anova and contrasts offer Mantel-Haenszel and Peto."
        )
    parsed = read_formula(frame, formula)
    moderators = read_moderators(frame, parsed)
    analyses = prepare(frame, by, options.replace(method="IV"), [*gaps(moderators), *leave_out])
    studies = analyses.studies
    design = build_design(parsed, moderators.take(analyses.rows), studies)
    if not analyses.groups.keys:
        _refuse_unfit(analyses, design)
    status = status_of(len(studies), *_problems(studies, design))
    if not (usable := studies.broadcast(status.among("ok"))).all():
        analyses = replace(analyses, studies=studies.where(usable), rows=analyses.rows[usable])
        design = replace(design, matrix=design.matrix[:, usable])
    return Regressions(analyses, parsed, design, studies.k, status)


def _not_finite(design: Design) -> Bools:
    return np.asarray(~np.isfinite(design.matrix).all(axis=0))


def _problems(studies: Batch, design: Design) -> list[Problem]:
    failures = {coding.failure: None for coding in design.codings if coding.failure}
    failure = np.array([coding.failure for coding in design.codings], object)
    return [
        (studies.k == 0, NO_STUDIES),
        *(
            ((failure == why)[design.coding], f"cannot build the formula: {why}")
            for why in failures
        ),
        (design.width > studies.k, "more coefficients than studies"),
        (studies.count(_not_finite(design)) > 0, "a transformed moderator is not finite"),
    ]


def _refuse_unfit(analyses: Analyses, design: Design) -> None:
    k, columns = len(analyses.rows), design.codings[0].columns
    if len(columns) > k > 0:
        raise MetaError(
            f"The model has more coefficients than studies: {plural(len(columns), 'coefficient')} "
            f"and {plural(k, 'study', 'studies')}. Use fewer moderators, or merge some levels."
        )
    if (faulty := _not_finite(design)).any():
        name = columns[int(np.isfinite(design.matrix).all(axis=1).argmin())]
        rows = analyses.rows[faulty]
        raise MetaError(
            f"{name} is not a finite number for: {name_rows_at(analyses.frame, rows)}. "
            "Use another transform, or drop these rows."
        )
