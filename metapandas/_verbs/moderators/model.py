"""The object that `fit` returns."""

from collections.abc import Sequence
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._format import cell
from metapandas._frames.design.formula import INTERCEPT
from metapandas._frames.design.regressions import Regressions
from metapandas._frames.tidy import Columns
from metapandas._models.base import ModelFit
from metapandas._models.results import FitStatistics, JointTest
from metapandas._models.univariate.permutation import PermutationTest
from metapandas._numerics.arrays import Bools, Floats, missing
from metapandas._verbs.moderators.prediction import NewData, predict


class MetaRegression:
    """A fitted meta-regression. Each part is a new frame, led by the keys of `by=`.

    Examples
    --------
    >>> model = mp.load("tutoring").meta.fit("group", tau2="DL")
    >>> model.summary[["k", "tau2", "r2"]].round(3)
        k  tau2      r2
    0  10  0.01  67.454
    """

    __module__ = "metapandas"

    def __init__(
        self,
        problem: Regressions,
        fit: ModelFit,
        words: list[str],
        permuted: PermutationTest | None,
    ) -> None:
        self._problem, self._fit, self._words, self._permuted = problem, fit, words, permuted
        self._groups, self._design = problem.analyses.groups, problem.design
        self._status = problem.status.otherwise(fit.status)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row per coefficient, all on the analysis scale.

        `term`, `estimate`, `se`, `ci_low`, `ci_high`, `statistic`, `df`, `p_value`,
        `permutation_p_value` and `status`.
        """
        owner, column = np.nonzero(self._listed)
        with np.errstate(all="ignore"):
            found, permuted = self._fit.coefficient(owner, column), self._permuted
        columns: Columns = {
            "term": self._design.names(owner, column),
            "estimate": found.effect,
            **found.columns("se", "ci_low", "ci_high", "statistic", "df", "p_value"),
            "permutation_p_value": (
                missing(len(owner)) if permuted is None else permuted.coefficients[owner, column]
            ),
            "status": self._fit.explained(self._status[owner], found.se),
        }
        return self._groups.result(columns, owner)

    @property
    def anova(self) -> pd.DataFrame:
        """The test of the moderators, and Q of the residuals and of all effects.

        `source`, `q`, `df`, `p_value`, `f`, `df2`, `permutation_p_value` and `status`. The row
        `model` uses the model's own weights; `residual` and `total` use fixed-effect weights.
        """
        q_total, residual = self._statistics.q_total, self._fit.homogeneity
        blank = self._blank_where_unfit
        with np.errstate(all="ignore"):
            tests = {
                "model": self._fit.errors.joint(~self._design.chosen(INTERCEPT)),
                "residual": JointTest.of(blank(residual.q), blank(residual.df)),
                "total": JointTest.of(q_total, blank(self._problem.k.astype(float) - 1)),
            }
        none = missing(len(self._groups))
        permuted = {} if self._permuted is None else {"model": self._permuted.model}
        rows = {
            name: self._test_row(test, permuted.get(name, none)) for name, test in tests.items()
        }
        return self._groups.named_rows("source", rows)

    @property
    def summary(self) -> pd.DataFrame:
        """One row: `k`, `tau2`, `tau2_se`, `tau`, `i2`, `r2`, `loglik`, `aic`, `bic`, `status`."""
        found, tau2 = self._statistics, self._fit.tau2
        with np.errstate(all="ignore"):
            columns: Columns = {
                **{"k": self._problem.k.astype(np.int64), "tau2": tau2, "tau2_se": found.tau2_se},
                **{"tau": np.sqrt(tau2), "i2": self._blank_where_unfit(self._fit.i2())},
                **{"r2": found.r2, "loglik": found.loglik, "aic": found.aic, "bic": found.bic},
            }
        return self._groups.result(columns | {"status": self._status}).copy()

    @property
    def components(self) -> pd.DataFrame:
        """A row per level of random effects: `level`, `variance`, `i2` and `status`."""
        with np.errstate(all="ignore"):
            found = self._fit.components()
        rows: dict[str, Columns] = {
            level: {"variance": variance, "i2": self._blank_where_unfit(i2), "status": self._status}
            for level, variance, i2 in zip(found.levels, found.variance.T, found.i2.T, strict=True)
        }
        return self._groups.named_rows("level", rows).copy()

    @property
    def terms(self) -> pd.DataFrame:
        """A joint test of each term's coefficients, given all the others.

        `term`, `q`, `df`, `p_value`, `f`, `df2` and `status`.
        """
        names = [name for name in self._design.term_names() if name != INTERCEPT]
        rows = {name: self._test_row(self._joint([name])) for name in names or [INTERCEPT]}
        table = self._groups.named_rows("term", rows)
        return table if names else table.iloc[:0]

    def test(self, terms: str | Sequence[str]) -> pd.DataFrame:
        """Test that several coefficients are all zero.

        Parameters
        ----------
        terms : str or list of str
            Names from `terms` or from `coefficients`.

        Returns
        -------
        DataFrame
            One row: `term`, `q`, `df`, `p_value`, `f`, `df2` and `status`.
        """
        names = list(terms) if pd.api.types.is_list_like(terms) else [str(terms)]
        columns = [name for coding in self._design.codings for name in coding.columns]
        known = list(dict.fromkeys([*self._design.term_names(), *columns]))
        for name in names or [""]:
            if name not in known and known:
                raise MetaError(
                    f"The model has no term {name!r}.{suggestion(name, known)} "
                    f"It has: {listing(known, 20)}."
                )
        return self._groups.named_rows(
            "term", {", ".join(names): self._test_row(self._joint(names))}
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients, indexed by the keys and `term`."""
        owner, column = np.nonzero(self._listed)
        names = self._design.names(owner, column)
        place = np.full(self._listed.shape, -1)
        place[owner, column] = names.codes
        matrix = missing((len(owner), len(names.names) + 1))
        rows = np.arange(len(owner))[:, None]
        matrix[rows, place[owner]] = self._fit.errors.covariance()[owner, column]
        labels = self._groups.result({"term": names}, owner)
        index = labels.set_index(list(labels.columns)).index
        return pd.DataFrame(matrix[:, :-1], index, list(names.names))[names.used()]

    @property
    def residuals(self) -> pd.DataFrame:
        """A row per study used: `study`, `fitted`, `residual`, `standardized`, `weight`."""
        analyses, fit = self._problem.analyses, self._fit
        with np.errstate(all="ignore"):
            values = {
                "fitted": fit.fitted(fit.studies.owner, fit.design_rows()),
                "residual": fit.residuals(),
                "standardized": fit.standardized_residuals(),
                "weight": fit.studies.share(fit.weights()),
            }
        return analyses.result({"study": analyses.labels(), **values}, analyses.studies.owner)

    def predict(self, frame: NewData) -> pd.DataFrame:
        """Estimate the mean effect, and the range of true effects, at given moderators.

        Parameters
        ----------
        frame : DataFrame or dict
            The moderators. Under `by=`, a row is predicted by the analysis that its keys name, or
            by every analysis if the frame has no keys.

        Returns
        -------
        DataFrame
            The moderators; `measure`; `effect`, `se` and `variance` on the analysis scale;
            `estimate`, `ci_low`, `ci_high`, `pi_low`, `pi_high` on the reporting scale; `status`.
        """
        return predict(self._problem, self._fit, self._status, frame)

    def __repr__(self) -> str:
        shown = [
            f"{title}\n{table.to_string(index=False, na_rep='', max_rows=30)}"
            for title, table in self._shown().items()
        ]
        return "\n\n".join([self._heading(), *shown])

    def _repr_html_(self) -> str:
        shown = [
            f"<p><b>{title}</b></p>{table.to_html(index=False, na_rep='', max_rows=30)}"
            for title, table in self._shown().items()
        ]
        return f"<div><p>{escape(self._heading())}</p>{''.join(shown)}</div>"

    def _heading(self) -> str:
        measures = listing(self._problem.analyses.measure.used())
        subject = f"{measures} (analysis scale) on {self._problem.formula.text}"
        return f"Meta-regression of {subject}: {', '.join(self._words)}"

    def _shown(self) -> dict[str, pd.DataFrame]:
        parts = {"Coefficients": self.coefficients, "ANOVA": self.anova, "Summary": self.summary}
        if len(components := self.components) > len(self._groups):
            parts["Components"] = components
        return {title: _for_display(table) for title, table in parts.items()}

    @cached_property
    def _statistics(self) -> FitStatistics:
        with np.errstate(all="ignore"):
            return self._fit.statistics()

    @cached_property
    def _listed(self) -> Bools:
        """The columns that get a row: those kept, or all where the model could not be fitted."""
        every = np.arange(len(self._design.matrix)) < np.maximum(self._design.width, 1)[:, None]
        return np.where(self._status.among("ok")[:, None], self._fit.kept, every)

    def _blank_where_unfit(self, values: Floats) -> Floats:
        return np.where(self._status.among("ok"), values, np.nan)

    def _joint(self, names: Sequence[str]) -> JointTest:
        with np.errstate(all="ignore"):
            return self._fit.errors.joint(self._design.chosen(*names))

    def _test_row(self, test: JointTest, permuted: Floats | None = None) -> Columns:
        extra = {} if permuted is None else {"permutation_p_value": permuted}
        return {**test.columns(), **extra, "status": self._fit.explained(self._status, test.q)}


def _for_display(table: pd.DataFrame) -> pd.DataFrame:
    """Four significant digits, without the columns that say nothing."""
    shown = table.dropna(axis=1, how="all") if len(table) else table
    if (table["status"] == "ok").all():
        shown = shown.drop(columns="status")
    numbers = shown.select_dtypes("float")
    return shown.assign(**{str(n): [cell(v, n) for v in x] for n, x in numbers.items()})
