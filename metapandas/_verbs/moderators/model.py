"""The object that `fit` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.design.formula import INTERCEPT
from metapandas._frames.design.regressions import Regressions
from metapandas._frames.tidy import Columns
from metapandas._models.base import ModelFit
from metapandas._models.dependent.location_scale import LocationScaleFit
from metapandas._models.results import Estimate, FitStatistics, JointTest
from metapandas._models.univariate.permutation import PermutationTest
from metapandas._numerics.arrays import Floats, Ints, Labels, missing
from metapandas._verbs.moderators.model_display import as_html, as_text, heading
from metapandas._verbs.moderators.prediction import NewData, null_of_intercept, predict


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
        self, problem: Regressions, fit: ModelFit, permuted: PermutationTest | None
    ) -> None:
        self._problem, self._fit, self._permuted = problem, fit, permuted
        self._groups, self._design = problem.analyses.groups, problem.design
        self._status = problem.status.otherwise(fit.status)
        self._null = null_of_intercept(problem, fit)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row per coefficient, all on the analysis scale.

        `term`, `estimate`, `se`, `ci_low`, `ci_high`, `statistic`, `df`, `p_value`,
        `permutation_p_value` and `status`.
        """
        owner, column = self._problem.listed(self._fit.kept, self._status)
        with np.errstate(all="ignore"):
            found = self._fit.coefficient(owner, column)
        found = replace(
            found, null=self._null[owner] * self._design.chosen(INTERCEPT)[owner, column]
        )
        permuted = None if self._permuted is None else self._permuted.coefficients[owner, column]
        status = self._fit.explained(self._status[owner], found.se)
        return _coefficient_table(self._problem, (owner, column), found, status, permuted)

    @property
    def scale(self) -> pd.DataFrame:
        """The coefficients of log τ², in the columns of `coefficients`.

        It has no rows unless the model was given `scale`. A coefficient that runs to minus
        infinity is missing, and `status` says so.
        """
        fit, problem = self._fit, self._problem.scale
        if problem is None or not isinstance(fit, LocationScaleFit):
            return self.coefficients.iloc[:0]
        owner, column = problem.listed(fit.scale_kept, self._status)
        with np.errstate(all="ignore"):
            found, status = fit.scale_coefficient(owner, column)
        return _coefficient_table(
            problem, (owner, column), found, self._status[owner].otherwise(status)
        )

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
        """A row per level of random effects.

        `level`, `variance`, `i2`, `status`, and the limits `variance_low` and `variance_high`.
        Those come from the profile likelihood, or from the Q-profile if τ² is a moment estimate.
        """
        with np.errstate(all="ignore"):
            found, (low, high) = self._fit.components(), self._fit.component_limits()
        values = {"variance": found.variance, "i2": found.i2}
        return self._rows_of_each(
            {"level": found.levels}, values | {"variance_low": low, "variance_high": high}
        )

    @property
    def correlations(self) -> pd.DataFrame:
        """A row per pair of outcomes of a term ``outcome | study``.

        `level`, `other`, `correlation` and `status`. Both names are missing where one correlation
        holds for all pairs, and a correlation is missing where one of its variances is 0.
        """
        with np.errstate(all="ignore"):
            found = self._fit.correlations()
        names = {"level": found.level, "other": found.other}
        return self._rows_of_each(names, {"correlation": found.correlation})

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
        owner, column = self._problem.listed(self._fit.kept, self._status)
        names = self._design.names(owner, column)
        place = np.full(self._fit.kept.shape, -1)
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

    def predict(self, frame: NewData | None = None) -> pd.DataFrame:
        """Estimate the mean effect, and the range of true effects, at given moderators.

        Parameters
        ----------
        frame : DataFrame or dict, optional
            The moderators. Under `by=`, a row is predicted by the analysis that its keys name, or
            by every analysis if the frame has no keys. A model without moderators needs none.

        Returns
        -------
        DataFrame
            The moderators; `measure`; `effect`, `se` and `variance` on the analysis scale;
            `estimate`, `ci_low`, `ci_high`, `pi_low`, `pi_high` on the reporting scale; `status`.
        """
        return predict(self._problem, self._fit, self._status, frame)

    def __repr__(self) -> str:
        return as_text(heading(self._problem, self._fit.model), self._shown())

    def _repr_html_(self) -> str:
        return as_html(heading(self._problem, self._fit.model), self._shown())

    def _shown(self) -> dict[str, pd.DataFrame]:
        parts = {"Coefficients": self.coefficients, "Scale": self.scale}
        parts |= {"ANOVA": self.anova, "Summary": self.summary}
        if self._problem.analyses.options.is_dependent and self._fit.model.random:
            parts |= {"Components": self.components, "Correlations": self.correlations}
        return {title: table for title, table in parts.items() if len(table)}

    def _rows_of_each(
        self, names: Mapping[str, Sequence[str | None]], values: Mapping[str, Floats]
    ) -> pd.DataFrame:
        """The same named rows for every analysis. The values have a column per such row."""
        count = len(names["level"])
        owner, place = self._groups.each(count), np.tile(np.arange(count), len(self._groups))
        status, columns = self._status[owner], Columns()
        for title, texts in names.items():
            blank = np.array([text is None for text in texts], bool)[place]
            columns[title] = Labels(np.where(blank, -1, place), [text or "" for text in texts])
        columns |= {
            name: np.where(status.among("ok"), x.ravel(), np.nan) for name, x in values.items()
        }
        return self._groups.result(columns | {"status": status}, owner)

    @cached_property
    def _statistics(self) -> FitStatistics:
        with np.errstate(all="ignore"):
            return self._fit.statistics()

    def _blank_where_unfit(self, values: Floats) -> Floats:
        return np.where(self._status.among("ok"), values, np.nan)

    def _joint(self, names: Sequence[str]) -> JointTest:
        with np.errstate(all="ignore"):
            return self._fit.errors.joint(self._design.chosen(*names))

    def _test_row(self, test: JointTest, permuted: Floats | None = None) -> Columns:
        extra = {} if permuted is None else {"permutation_p_value": permuted}
        return {**test.columns(), **extra, "status": self._fit.explained(self._status, test.q)}


def _coefficient_table(
    problem: Regressions,
    listed: tuple[Ints, Ints],
    found: Estimate,
    status: Labels,
    permuted: Floats | None = None,
) -> pd.DataFrame:
    columns: Columns = {
        "term": problem.design.names(*listed),
        "estimate": found.effect,
        **found.columns("se", "ci_low", "ci_high", "statistic", "df", "p_value"),
        "permutation_p_value": missing(len(status)) if permuted is None else permuted,
        "status": status,
    }
    return problem.analyses.result(columns, listed[0])
