"""The object that `fit` returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, listing, suggestion
from metapandas._frames.design.formula import INTERCEPT
from metapandas._frames.design.regressions import Regressions
from metapandas._frames.tidy import Column, Columns, interleave
from metapandas._models.inference import EXACT_FIT
from metapandas._models.univariate.permutation import PermutationTest
from metapandas._models.univariate.pooling import OUT_OF_RANGE
from metapandas._models.univariate.regression import Regression, goodness_of_fit, residuals
from metapandas._numerics.arrays import Bools, Floats, Labels, missing
from metapandas._numerics.distributions import joint_test
from metapandas._numerics.layout import Results
from metapandas._verbs.moderators.model_display import as_html, as_text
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
        self, problem: Regressions, regression: Regression, permuted: PermutationTest | None
    ) -> None:
        self._problem, self._regression, self._permuted = problem, regression, permuted
        self._groups, self._design = problem.analyses.groups, problem.design
        overflowed = np.isnan(regression.tau2) & problem.status.among("ok")
        self._status = problem.status.overridden([(overflowed, OUT_OF_RANGE)])

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row per coefficient, all on the analysis scale.

        `term`, `estimate`, `se`, `ci_low`, `ci_high`, `statistic`, `df`, `p_value`,
        `permutation_p_value` and `status`.
        """
        owner, column = np.nonzero(self._listed)
        with np.errstate(all="ignore"):
            values = self._regression.estimates(owner, column)
        permuted = self._permuted
        columns: Columns = {
            "term": self._design.names(owner, column),
            "estimate": values["effect"],
            **{n: values[n] for n in ("se", "ci_low", "ci_high", "statistic", "df", "p_value")},
            "permutation_p_value": (
                missing(len(owner)) if permuted is None else permuted.coefficients[owner, column]
            ),
            "status": self._explained(self._status[owner], values["se"]),
        }
        return self._groups.result(columns, owner)

    @property
    def anova(self) -> pd.DataFrame:
        """The test of the moderators, and Q of the residuals and of all effects.

        `source`, `q`, `df`, `p_value`, `f`, `df2`, `permutation_p_value` and `status`. The row
        `model` uses the model's own weights; `residual` and `total` use fixed-effect weights.
        """
        size, fit = len(self._groups), self._goodness
        with np.errstate(all="ignore"):
            model = self._regression.joint(~self._design.chosen(INTERCEPT))
        total_df = np.where(np.isnan(fit["q_total"]), np.nan, self._problem.k - 1)
        tests = {
            "model": model,
            "residual": joint_test(fit["q_residual"], self._regression.residual_df, missing(size)),
            "total": joint_test(fit["q_total"], total_df, missing(size)),
        }
        permuted = {} if self._permuted is None else {"model": self._permuted.model}
        rows = [
            self._test_row("source", source, test, permuted.get(source, missing(size)))
            for source, test in tests.items()
        ]
        return self._groups.result(interleave(rows), self._groups.each(len(rows)))

    @property
    def summary(self) -> pd.DataFrame:
        """One row: `k`, `tau2`, `tau2_se`, `tau`, `i2`, `r2`, `loglik`, `aic`, `bic`, `status`."""
        fit, tau2 = self._goodness, self._regression.tau2
        return self._frame_of(
            {"k": self._problem.k.astype(np.int64), "tau2": tau2, "tau2_se": fit["tau2_se"]}
            | {"tau": np.sqrt(tau2)}
            | {name: fit[name] for name in ("i2", "r2", "loglik", "aic", "bic")}
            | {"status": self._status}
        )

    @property
    def components(self) -> pd.DataFrame:
        """A row per level of random effects: `level`, `variance`, `i2` and `status`."""
        names, variance, i2 = self._components()
        owner = self._groups.each(len(names))
        level = Labels(np.tile(np.arange(len(names)), len(self._groups)), names)
        values: Columns = {"level": level, "variance": variance.flatten(), "i2": i2.flatten()}
        return self._groups.result({**values, "status": self._status[owner]}, owner)

    @property
    def terms(self) -> pd.DataFrame:
        """A joint test of each term's coefficients, given all the others.

        `term`, `q`, `df`, `p_value`, `f`, `df2` and `status`.
        """
        names = [name for name in self._design.term_names() if name != INTERCEPT]
        rows = [self._test_row("term", name, self._joint([name])) for name in names or [INTERCEPT]]
        table = self._groups.result(interleave(rows), self._groups.each(len(rows)))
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
        return self._frame_of(self._test_row("term", ", ".join(names), self._joint(names)))

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients, indexed by the keys and `term`."""
        owner, column = np.nonzero(self._listed)
        names = self._design.names(owner, column)
        place = np.full(self._listed.shape, -1)
        place[owner, column] = names.codes
        matrix = missing((len(owner), len(names.names) + 1))
        rows = np.arange(len(owner))[:, None]
        matrix[rows, place[owner]] = self._regression.covariance()[owner, column]
        labels = self._groups.result({"term": names}, owner)
        index = labels.set_index(list(labels.columns)).index
        return pd.DataFrame(matrix[:, :-1], index, list(names.names))[names.used()]

    @property
    def residuals(self) -> pd.DataFrame:
        """A row per study used: `study`, `fitted`, `residual`, `standardized`, `weight`."""
        analyses = self._problem.analyses
        with np.errstate(all="ignore"):
            values = self._residuals()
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
        return predict(self._problem, self._regression, self._status, frame, self._explained)

    def __repr__(self) -> str:
        return as_text(self._heading(), self._shown())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._shown())

    def _heading(self) -> str:
        measures = listing(self._problem.analyses.measure.used())
        subject = f"{measures} (analysis scale) on {self._problem.formula.text}"
        return f"Meta-regression of {subject}: {', '.join(self._description())}"

    def _description(self) -> list[str]:
        """The model and the test, in words."""
        settings, model = self._regression.settings, self._problem.analyses.options.model
        how = "fixed effect" if model == "fixed" else f"random effects, tau2={settings.tau2}"
        return [how, f"test={settings.test}"]

    def _shown(self) -> dict[str, pd.DataFrame]:
        parts = {"Coefficients": self.coefficients, "ANOVA": self.anova, "Summary": self.summary}
        components = self.components
        return parts | ({"Components": components} if len(components) > len(self._groups) else {})

    def _components(self) -> tuple[list[str], Floats, Floats]:
        """The levels, and their variances and I² with a row per analysis."""
        return ["study"], self._regression.tau2[:, None], self._goodness["i2"][:, None]

    def _residuals(self) -> Results:
        return residuals(self._problem.studies, self._design.matrix, self._regression)

    def _status_of_tests(self, status: Labels, statistic: Floats) -> Labels:
        """With a reason where a model that was fitted cannot give this statistic."""
        return status

    def _explained(self, status: Labels, statistic: Floats) -> Labels:
        """What no kind of model explains for itself comes from Knapp-Hartung on an exact fit."""
        status = self._status_of_tests(status, statistic)
        return status.overridden([(np.isnan(statistic) & status.among("ok"), EXACT_FIT)])

    @cached_property
    def _goodness(self) -> Results:
        return goodness_of_fit(self._problem.studies, self._design.matrix, self._regression)

    @cached_property
    def _listed(self) -> Bools:
        """The columns that get a row: those kept, or all where the model could not be fitted."""
        every = np.arange(len(self._design.matrix)) < np.maximum(self._design.width, 1)[:, None]
        return np.where(self._status.among("ok")[:, None], self._regression.kept, every)

    def _joint(self, names: Sequence[str]) -> Results:
        with np.errstate(all="ignore"):
            return self._regression.joint(self._design.chosen(*names))

    def _test_row(
        self, kind: str, name: str, test: Results, permuted: Floats | None = None
    ) -> Columns:
        extra = {} if permuted is None else {"permutation_p_value": permuted}
        label = Labels.constant(name, len(self._groups))
        status = self._explained(self._status, test["q"])
        return {kind: label, **test, **extra, "status": status}

    def _frame_of(self, columns: Mapping[str, Column]) -> pd.DataFrame:
        """A row per analysis, sharing no memory with the model."""
        return self._groups.result(columns).copy()
