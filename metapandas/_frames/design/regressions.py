"""Turns a frame and a formula into the batch of regressions that the core can fit."""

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
    scale: "Regressions | None" = None
    """The regression of log τ² on the same studies, in a location-scale model."""

    @property
    def studies(self) -> Batch:
        return self.analyses.studies

    def listed(self, kept: Bools, status: Labels) -> tuple[Ints, Ints]:
        """The analysis and column of each row of coefficients.

        They are the columns kept, or all where the model could not be fitted.
        """
        every = np.arange(len(self.design.matrix)) < np.maximum(self.design.width, 1)[:, None]
        owner, column = np.nonzero(np.where(status.among("ok")[:, None], kept, every))
        return owner, column


def prepare_regressions(
    frame: pd.DataFrame,
    formula: FormulaLike,
    by: By,
    options: Options,
    scale: FormulaLike | None = None,
) -> Regressions:
    """Without `by=`, a model that cannot be fitted is an error."""
    if options.given.get("method") in ("MH", "Peto"):
        raise MetaError(
            "A regression uses inverse-variance weights, not "
            f'``method="{options.get("method")}"``. subgroups, anova and contrasts offer that '
            'method; for a regression on the counts themselves, use ``method="GLMM"``.'
        )
    options = options if options.is_glmm else options.replace(method="IV")
    formulas = [
        read_formula(frame, one) for one in ([formula] if scale is None else [formula, scale])
    ]
    moderators = [read_moderators(frame, one) for one in formulas]
    factors = [
        one.columns[str(name)]
        for one, cells in zip(formulas, moderators, strict=True)
        for name in cells.select_dtypes("category")
    ]
    missing = [gap for cells in moderators for gap in gaps(cells)]
    analyses = prepare(frame, by, options, missing, labels=factors)
    studies = analyses.studies
    designs = [
        build_design(one, cells.take(analyses.rows), studies)
        for one, cells in zip(formulas, moderators, strict=True)
    ]
    for design in designs if not analyses.groups.keys else ():
        _refuse_unfit(analyses, design)
    status = status_of(len(studies), *(one for d in designs for one in _problems(studies, d)))
    if not (usable := studies.broadcast(status.among("ok"))).all():
        analyses = replace(analyses, studies=studies.where(usable), rows=analyses.rows[usable])
        designs = [replace(design, matrix=design.matrix[:, usable]) for design in designs]
    mean, *others = (
        Regressions(analyses, one, design, studies.k, status)
        for one, design in zip(formulas, designs, strict=True)
    )
    return replace(mean, scale=others[0]) if others else mean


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
