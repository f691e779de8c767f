"""The coordinates and curves that a plot needs and no other verb gives."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from metapandas._errors import MetaError, collecting
from metapandas._frames.gate import prepare
from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import egger_line
from metapandas._numerics.arrays import Floats
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.loess import loess
from metapandas._verbs.data.data_summary import data_summary
from metapandas._verbs.dependent.composite import composite
from metapandas._verbs.moderators.fit import fit
from metapandas._verbs.pooling.plotted import Plotted
from metapandas._verbs.sensitivity.leave_one_out import without_each
from metapandas._verbs.sensitivity.refits import units_of

_LEAST_FOR_TREND = {"egger": 3, "loess": 6}
TRENDS = tuple(_LEAST_FOR_TREND)
_UNIT = "number of the study"


def margin(level: float, se: Floats) -> Floats:
    """Half the width of the normal interval of a study with this standard error."""
    return normal_critical(level) * se


def funnel_trend(studies: Plotted, trend: str) -> tuple[Floats, Floats]:
    """Standard errors, and the effect at each on the line of Egger et al. (1997) or a loess."""
    se, effect = studies.studies["se"].to_numpy(), studies.studies["effect"].to_numpy()
    if len(se) < _LEAST_FOR_TREND[trend] or np.ptp(se) <= 1e-9 * se.max():
        raise MetaError(
            f'``trend="{trend}"`` needs {_LEAST_FOR_TREND[trend]} or more studies whose standard '
            "errors differ. Leave it out."
        )
    if trend == "loess":
        # Only at observed values: across a gap, a local line can swing far beyond every study.
        at = np.unique(np.quantile(se, np.linspace(0, 1, 60), method="nearest"))
        return at, loess(se, effect, at)
    at = np.array([0, se.max()])
    if studies.options.is_dependent:
        model = fit(studies.analysed.assign(se=se), "se", **studies.options.given)
        return at, model.predict({"se": at})["effect"].to_numpy()
    line = egger_line(Batch(np.array([len(se)]), effect, se**2))
    return at, line.intercept + line.slope * at


def radial_coordinates(studies: Plotted, tau2: float) -> tuple[Floats, Floats]:
    """One over each study's standard deviation, and its effect in those units (Galbraith, 1988)."""
    precision = np.asarray((studies.studies["variance"] + tau2) ** -0.5)
    return precision, studies.studies["effect"].to_numpy() * precision


def standardized_deviations(studies: Plotted, mean: float, tau2: float = 0) -> Floats:
    precision, standardized = radial_coordinates(studies, tau2)
    return standardized - mean * precision


def baujat_coordinates(studies: Plotted) -> tuple[Plotted, Floats, Floats]:
    """The studies, their squared standardized deviations and influences (Baujat et al., 2002).

    Where a study has several effects, its first row stands for it.
    """
    table, name = studies.studies, studies.options.study_column
    if len(table) < 2 or (name is not None and table["unit"].nunique() < 2):
        raise MetaError("A Baujat plot leaves out each study in turn, so it needs 2 or more.")
    mean = studies.mean()
    without = without_each(units_of(prepare(studies.analysed, None, studies.options)))
    deviation = table["q"].to_numpy()
    if studies.options.model == "random" or np.isnan(deviation).all():
        deviation = standardized_deviations(studies, mean["effect"], mean["tau2"]) ** 2
    influence = ((mean["effect"] - without["effect"]) ** 2 / without["variance"]).to_numpy()
    if name is None:
        return studies, deviation, influence
    codes, names = pd.factorize(studies.analysed[name])
    first = np.unique(codes, return_index=True)[1]
    rows = table.iloc[first].assign(label=names).reset_index(drop=True)
    each = replace(studies, frame=studies.analysed.iloc[first], table=rows)
    return (
        each,
        np.bincount(codes, deviation).astype(float),
        influence[pd.Index(without["study"]).get_indexer(names)],
    )


def study_means(studies: Plotted, places: Iterable[int]) -> pd.DataFrame:
    """A row for each study among these rows, by `unit`: its mean effect, `k` and summed weights.

    The mean is that of generalised least squares under the model's `r`, or else independence.
    """
    table, options = studies.table.iloc[list(places)], studies.options
    table = table[table["usable"]]
    rows = studies.frame.iloc[table.index].assign(**{_UNIT: table["unit"].to_numpy()})
    r = options.get("r")
    outcome = str(options.get("random")).partition("|")[0].strip()
    of = outcome if isinstance(r, pd.DataFrame) else None
    with collecting():
        means = composite(
            rows,
            _UNIT,
            r=0 if r is None else r,
            of=of,
            weights="inverse-variance",
            level=options.get("level"),
        )
    by_study = table.groupby("unit")
    sums = by_study[["weight", "weight_fixed", "weight_random"]].sum(min_count=1)
    limits = means.set_index(_UNIT)[["estimate", "ci_low", "ci_high"]]
    return limits.join(sums).assign(k=by_study.size())


def true_effect_curve(mean: float, tau: float, cut: float) -> tuple[Floats, Floats]:
    """Effects, `cut` among them if it is in reach, and their density as a share of its peak."""
    effects = mean + tau * np.linspace(-4, 4, 241)
    if effects[0] < cut < effects[-1]:
        effects = np.union1d(effects, [cut])
    return effects, np.exp(-0.5 * ((effects - mean) / tau) ** 2)


def arm_outcomes(studies: Plotted) -> tuple[str, Floats, Floats]:
    """What the two groups are compared on, and its uncorrected value in group 1 and in group 2."""
    rows = data_summary(studies.analysed).iloc[:-1]
    outcomes = {
        "risk": [rows["risk" + arm] for arm in "12"],
        "rate": [rows["events" + arm] / rows["time" + arm] for arm in "12"],
        "mean": [rows["mean" + arm] for arm in "12"],
    }
    complete = {name: int((one + two).notna().sum()) for name, (one, two) in outcomes.items()}
    own: str | None = studies.measure.facts.outcome if studies.measure.facts.first_arm else None
    name = own or max(complete, key=lambda name: complete[name])
    if not complete[name]:
        raise MetaError(
            "L'Abbé's plot needs each group's own result: events1, n1, events2 and n2; events with "
            "time1 and time2; or mean1 and mean2. No study has them, so draw a forest plot instead."
        )
    first, second = (outcome.to_numpy() for outcome in outcomes[name])
    return name, first, second
