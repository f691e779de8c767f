"""The coordinates and curves that a plot needs and no other verb gives."""

import numpy as np
import pandas as pd

from metapandas._errors import MetaError
from metapandas._models.batch import Batch
from metapandas._models.bias.asymmetry import egger_line
from metapandas._numerics.arrays import Floats
from metapandas._numerics.distributions import normal_critical
from metapandas._numerics.loess import loess
from metapandas._verbs.data.data_summary import data_summary
from metapandas._verbs.pooling.plotted import Plotted
from metapandas._verbs.sensitivity.leave_one_out import leave_one_out

_LEAST_FOR_TREND = {"egger": 3, "loess": 6}
TRENDS = tuple(_LEAST_FOR_TREND)


def margin(level: float, se: Floats) -> Floats:
    """Half the width of the normal interval of a study with this standard error."""
    return normal_critical(level) * se


def funnel_trend(studies: pd.DataFrame, trend: str) -> tuple[Floats, Floats]:
    """Standard errors, and the effect at each on the line of Egger et al. (1997) or a loess."""
    se, effect = studies["se"].to_numpy(), studies["effect"].to_numpy()
    if len(se) < _LEAST_FOR_TREND[trend] or np.ptp(se) <= 1e-9 * se.max():
        raise MetaError(
            f'``trend="{trend}"`` needs {_LEAST_FOR_TREND[trend]} or more studies whose standard '
            "errors differ. Leave it out."
        )
    if trend == "loess":
        # Only at observed values: across a gap, a local line can swing far beyond every study.
        at = np.unique(np.quantile(se, np.linspace(0, 1, 60), method="nearest"))
        return at, loess(se, effect, at)
    line, at = egger_line(Batch(np.array([len(se)]), effect, se**2)), np.array([0, se.max()])
    return at, line.intercept + line.slope * at


def radial_coordinates(studies: Plotted, tau2: float) -> tuple[Floats, Floats]:
    """One over each study's standard deviation, and its effect in those units (Galbraith, 1988)."""
    precision = np.asarray((studies.studies["variance"] + tau2) ** -0.5)
    return precision, studies.studies["effect"].to_numpy() * precision


def standardized_deviations(studies: Plotted, mean: float, tau2: float = 0) -> Floats:
    precision, standardized = radial_coordinates(studies, tau2)
    return standardized - mean * precision


def baujat_coordinates(studies: Plotted) -> tuple[Floats, Floats]:
    """Each study's squared standardized deviation, and its influence (Baujat et al., 2002)."""
    if len(studies.studies) < 2:
        raise MetaError("A Baujat plot leaves out each study in turn, so it needs 2 or more.")
    mean, without = studies.mean(), leave_one_out(studies.analysed, None, **studies.options.given)
    deviation = studies.studies["q"].to_numpy()
    if studies.options.model == "random":
        deviation = standardized_deviations(studies, mean["effect"], mean["tau2"]) ** 2
    influence = (mean["effect"] - without["effect"]) ** 2 / without["variance"]
    return deviation, influence.to_numpy()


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
